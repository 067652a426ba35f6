package integrity_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/integrity"
	"kontrollwerk/internal/store/storetest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expectLoss(t *testing.T, db *store.Store, texts ...string) {
	t.Helper()
	err := integrity.Check(t.Context(), db)
	for _, text := range texts {
		if !errors.Is(err, integrity.ErrDamaged) || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want a loss of %s", err, text)
		}
	}
	for probe, deadline := new(integrity.Probe), time.Now().Add(time.Minute); !probe.Damaged(db); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the probe sees no damage")
		}
	}
	must(t, integrity.AcceptLoss(t.Context(), db))
	must(t, integrity.Check(t.Context(), db))
}

func TestLossesAreReportedUntilTheyAreAccepted(t *testing.T) {
	ctx, settings := t.Context(), storetest.Embedded(t.TempDir())
	db := storetest.OpenWith(t, settings)
	// Receipts overlap, and run ahead of the marks, as they do after a crash.
	must(t, db.Exec(ctx, `INSERT INTO receipt_rows (stream, source, first, next) VALUES
		(1, 'scans', 5, 10), (1, 'scans', 10, 30), (1, 'scans', 20, 40), (1, 'scans', 40, 47), (1, 'scans', 47, 50), (1, 'scans', 50, 60),
		(2, 'sales', 0, 9), (3, 'unmarked', 0, 4), (4, 'ahead', 0, 8)`))
	must(t, db.Exec(ctx, "INSERT INTO receipt_marks VALUES (1, 'scans', 0, 5, 30), (1, 'scans', 0, 20, 60), (2, 'sales', 0, 0, 9), (4, 'ahead', 0, 0, 3)"))
	must(t, integrity.Check(ctx, db))

	_, err := db.Delete(ctx, "receipt_rows", "stream = 2 OR first IN (5, 40, 50)")
	must(t, err)
	expectLoss(t, db, "22 positions of scans", "9 positions of sales")
	var lost uint64
	if must(t, db.QueryRow(ctx, "SELECT sum(lost) FROM receipt_rows").Scan(&lost)); lost != 22+9 {
		t.Errorf("%d positions are booked as skipped", lost)
	}

	var part string
	must(t, db.Exec(ctx, "INSERT INTO return_rows (ticket, time) VALUES ('vdv:901:1', '2026-11-03 12:00:00')"))
	must(t, db.QueryRow(ctx, "SELECT path FROM system.parts WHERE table = 'return_rows'").Scan(&part))
	must(t, db.Close())
	must(t, os.Truncate(filepath.Join(part, "data.bin"), 1))
	expectLoss(t, storetest.OpenWith(t, settings), "return_rows/broken-on-start_"+filepath.Base(part))
}
