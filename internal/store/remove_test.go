package store_test

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/storetest"
)

func filesWith(t *testing.T, dir, text string) (paths []string) {
	t.Helper()
	err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, _ error) error {
		if entry != nil && entry.Type().IsRegular() {
			if content, _ := os.ReadFile(path); bytes.Contains(content, []byte(text)) {
				paths = append(paths, path)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return paths
}

func TestScrubLeavesNoFileWithWhatWasDeleted(t *testing.T) {
	const name = "Synthetic-Name-To-Forget"
	db := storetest.Open(t)
	if db.DataDir() == "" {
		t.Skip("a server's files are out of reach")
	}
	ctx := store.Bind(t.Context(), store.Params{"name": store.Text(name)})
	for table, partitioning := range map[string]string{"whole": "", "daily": "PARTITION BY day", "monthly": "PARTITION BY toYYYYMM(day)"} {
		for _, statement := range []string{
			"CREATE TABLE " + table + " (day Date, name String CODEC(NONE)) ENGINE = MergeTree " + partitioning + " ORDER BY name",
			"INSERT INTO " + table + " SELECT '1970-01-01', arrayJoin([{name:String}, 'kept'])",
			"INSERT INTO " + table + " SELECT '2026-11-01', {name:String}",
		} {
			if err := db.Exec(ctx, statement); err != nil {
				t.Fatal(err)
			}
		}
		if rows, err := db.Delete(ctx, table, "name = {name:String}"); rows != 2 || err != nil {
			t.Fatalf("%s: deleted %d rows, error %v", table, rows, err)
		}
	}
	if len(filesWith(t, db.DataDir(), name)) == 0 {
		t.Fatal("the search does not find the replaced files")
	}
	if err := db.Scrub(ctx, "whole", "daily", "monthly"); err != nil {
		t.Fatal(err)
	}
	if left := filesWith(t, db.DataDir(), name); len(left) > 0 {
		t.Errorf("still on disk: %v", left)
	}
	var kept uint64
	if err := db.QueryRow(ctx, "SELECT count() FROM merge('^(whole|daily|monthly)$')").Scan(&kept); kept != 3 || err != nil {
		t.Errorf("%d rows are left, want 3; error %v", kept, err)
	}
}
