package backup

import (
	"context"
	"fmt"
	"io/fs"
	"syscall"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/engine"
)

// Each file of a part takes whole blocks of the disk, which bytes_on_disk leaves out.
const tableBytesSQL = `SELECT toUInt64(sum(bytes_on_disk + 4096 * files)) FROM system.parts WHERE active AND database = currentDatabase()`

// checkRoom refuses a backup that would take the room which the engine needs to go on writing.
// The tables are copied inside the data directory, and then packed into the folder target.
func checkRoom(ctx context.Context, db *store.Store, target string) error {
	var tables uint64
	if err := db.QueryRow(ctx, tableBytesSQL).Scan(&tables); err != nil {
		return fmt.Errorf("measure the tables: %w", err)
	}
	archive := tables
	err := walkFiles(ctx, db.DataDir(), storeFolders, func(_ string, info fs.FileInfo) error {
		archive += uint64(info.Size())
		return nil
	})
	if err != nil {
		return err
	}
	if sameDisk(db.DataDir(), target) {
		return need(db.DataDir(), tables+archive+engine.ReserveBytes, "a copy of the tables, the file, and the store's reserve")
	}
	if err := need(db.DataDir(), tables+engine.ReserveBytes, "a copy of the tables and the store's reserve"); err != nil {
		return err
	}
	return need(target, archive, "the file")
}

func need(dir string, bytes uint64, purpose string) error {
	free, err := engine.FreeBytes(dir)
	if err == nil && free < bytes {
		return fmt.Errorf("no room for a backup: the disk of %s has %d MiB free, and needs %d MiB for %s", dir, free>>20, bytes>>20+1, purpose)
	}
	return err
}

func sameDisk(a, b string) bool {
	var first, second syscall.Stat_t
	return syscall.Stat(a, &first) == nil && syscall.Stat(b, &second) == nil && first.Dev == second.Dev
}
