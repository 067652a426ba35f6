package tariffs_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/tariffs"
)

func TestWatchPicksUpNewVersions(t *testing.T) {
	db := storetest.Open(t)
	register := tariffs.In(db)
	load := func(kind tariffs.Kind, content string, flags ...string) error {
		path := filepath.Join(t.TempDir(), "data.csv")
		written := os.WriteFile(path, []byte(content), 0o600)
		_, err := register.Import(t.Context(), kind, append(flags, path)...)
		return errors.Join(written, err)
	}
	if load("rooms and more", "") == nil || load(tariffs.Areas, "pv,room,zones\n70,1,580\n", "--as-of=2026-11-01") == nil {
		t.Error("an unknown kind, or another kind's flag, was taken")
	}
	if err := load(tariffs.Revocations, "key,revoked_from\nuic:1:1,always\n"); err != nil {
		t.Fatal(err)
	}
	first, err := register.Snapshot(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if same, err := register.Refresh(t.Context(), first); same != first || err != nil {
		t.Errorf("a new snapshot without an import: %v", err)
	}
	loaded := load(tariffs.Areas, "pv,room,zones\n70,1,580\n")
	if _, err := importer.AddVersion(t.Context(), db, "replay", ""); err != nil || loaded != nil {
		t.Fatal(err, loaded)
	}

	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	defer stop()
	next := first
	register.Watch(ctx, first, time.Millisecond, zerolog.Nop(), func(s *tariffs.Snapshot) { next = s; stop() })
	_, knownBefore := first.Room(70, 1, time.Now())
	_, known := next.Room(70, 1, time.Now())
	if knownBefore || !known || next.Version() != 3 || next.Keyring() != first.Keyring() {
		t.Errorf("version %d: room known before %t, now %t", next.Version(), knownBefore, known)
	}
}
