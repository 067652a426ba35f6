package engine

import (
	"fmt"
	"math"
	"syscall"

	"kontrollwerk/internal/store/chdb"
)

// ReserveBytes is the free space that inserts, merges and temporary files leave alone.
const ReserveBytes = 256 << 20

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

// noSpace has the code of a server whose disk is full, so callers wait and try again.
func noSpace(format string, values ...any) chdb.Exception {
	return chdb.Exception("Code: 243. DB::Exception: " + fmt.Sprintf(format, values...) + ". (NOT_ENOUGH_SPACE)")
}
