package engine

import (
	"fmt"
	"strconv"
	"strings"
	"syscall"

	"kontrollwerk/internal/store/chdb"
	"kontrollwerk/internal/store/sqltext"
)

// spareBytes leaves room for what others write between our look at the disk and the engine's write.
const spareBytes = 16 << 20

// checkSpace refuses to write a definition to a disk that is nearly full. The engine (26.7)
// would leave an empty file, report success, and never start on this directory again.
func (e *Engine) checkSpace(q *request) error {
	if !q.writesDefinition() {
		return nil
	}
	var disk syscall.Statfs_t
	if err := syscall.Statfs(e.tables, &disk); err != nil {
		return fmt.Errorf("look for free space in %s: %w", e.tables, err)
	}
	// Some network file systems report no size at all.
	if free := disk.Bavail * uint64(disk.Bsize); disk.Blocks > 0 && free < spareBytes {
		return chdb.Exception(fmt.Sprintf("Code: 243. DB::Exception: The disk of %s has less than %d MiB free. (NOT_ENOUGH_SPACE)", e.tables, spareBytes>>20))
	}
	return nil
}

const failedWritesSQL = "SELECT sum(value) FROM system.events WHERE event = 'WriteBufferFromFileDescriptorWriteFailed'"

// checkingWrites fails an insert during which any write to a file failed. The engine only
// counts those and reports success, on which a consumer would commit its offsets.
func (e *Engine) checkingWrites(s *session, insert func() error) error {
	before := e.failedWrites.Load()
	if err := insert(); err != nil {
		return err
	}
	answer, err := s.conn.Query(chdb.Statement{SQL: failedWritesSQL, Format: "TabSeparated"})
	if err != nil {
		return err
	}
	after, err := strconv.ParseUint(strings.TrimSpace(string(answer)), 10, 64)
	if err != nil || after <= before {
		return err
	}
	e.failedWrites.Store(after)
	// The code of CORRUPTED_DATA, which is not retried.
	return chdb.Exception(fmt.Sprintf("Code: 246. DB::Exception: A write to %s failed, and may have left a damaged part. "+
		"Free space, restart every command on this store, and run `ingest reconcile`. (CORRUPTED_DATA)", e.tables))
}

// writesDefinition leaves out what changes only rows, since that is how space is freed.
func (q *request) writesDefinition() bool {
	switch sqltext.Verb(q.SQL) {
	case "CREATE", "ATTACH", "REPLACE", "RENAME", "EXCHANGE", "RESTORE":
		return true
	case "ALTER":
		return !sqltext.HasPhrase(q.SQL, "DROP", "PARTITION") && !sqltext.HasPhrase(q.SQL, "DELETE", "WHERE")
	}
	return false
}
