package engine

import (
	"fmt"
	"math"
	"syscall"

	"kontrollwerk/internal/store/chdb"
)

const (
	// ReserveBytes is the free space that inserts, merges and temporary files leave alone.
	ReserveBytes = 256 << 20
	// spareBytes leaves room for what others write between our look at the disk and the engine's write.
	spareBytes = 16 << 20
)

// FreeBytes is the room on the disk that holds path.
func FreeBytes(path string) (uint64, error) {
	var disk syscall.Statfs_t
	if err := syscall.Statfs(path, &disk); err != nil {
		return 0, fmt.Errorf("look for free space in %s: %w", path, err)
	}
	if disk.Blocks == 0 { // some network file systems report no size at all
		return math.MaxUint64, nil
	}
	return disk.Bavail * uint64(disk.Bsize), nil
}

// checkSpace refuses to write a definition to a disk that is nearly full. The engine (26.7)
// would leave an empty file, report success, and never start on this directory again.
func (e *Engine) checkSpace(q *request) error {
	if !q.writesDefinition() {
		return nil
	}
	free, err := FreeBytes(e.tables)
	if err == nil && free < spareBytes {
		return noSpace("The disk of %s has less than %d MiB free", e.tables, spareBytes>>20)
	}
	return err
}

// noSpace has the code of a server whose disk is full, so callers wait and try again.
func noSpace(format string, values ...any) chdb.Exception {
	return chdb.Exception("Code: 243. DB::Exception: " + fmt.Sprintf(format, values...) + ". (NOT_ENOUGH_SPACE)")
}
