package engine

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// The engine (26.7) only counts a write that fails, and goes on as if it had succeeded. A merge
// then replaces good parts with a damaged one, and a minute later its sources are deleted. So we
// watch that count, and halt the engine when it rises. At the next start ClickHouse sets the
// damaged part aside and loads the sources.

const (
	failedWritesSQL = "SELECT sum(value) FROM system.events WHERE event = 'WriteBufferFromFileDescriptorWriteFailed'"
	watchInterval   = time.Second
	// fileTimeSlack allows for file systems whose times are coarser than the clock.
	fileTimeSlack = 2 * time.Second
)

//go:embed replaceable_parts.sql
var replaceablePartsSQL string

// knownFailedWrites have been dealt with. The count is the process's, and outlasts an engine.
var knownFailedWrites atomic.Uint64

type writeGuard struct {
	// marker is an empty file, which fits on a full disk. It tells the next start that a write
	// failed, and its time is the last at which none had.
	marker  string
	watcher sync.WaitGroup
	halted  context.Context
	halt    context.CancelCauseFunc

	mu      sync.Mutex
	soundAt time.Time
}

func newWriteGuard(dir string) *writeGuard {
	g := &writeGuard{marker: filepath.Join(dir, "failed-write"), soundAt: time.Now()}
	g.halted, g.halt = context.WithCancelCause(context.Background())
	return g
}

// Halted ends when a write has failed. The engine then takes no request, and must be closed.
func (e *Engine) Halted() context.Context { return e.guard.halted }

// watchWrites covers merges, which no request waits for.
func (e *Engine) watchWrites() {
	for {
		select {
		case <-e.aborted.Done():
			return
		case <-time.After(watchInterval):
			_ = e.checkWrites() // it halts the engine, or is asked again
		}
	}
}

// checkWrites returns nil if every write so far has succeeded.
func (e *Engine) checkWrites() error {
	g := e.guard
	g.mu.Lock()
	defer g.mu.Unlock()
	asked := time.Now()
	failed, err := e.askNumber(failedWritesSQL)
	switch {
	case err != nil:
		return err
	case knownFailedWrites.Swap(failed) == failed:
		g.soundAt = asked
	case g.halted.Err() == nil:
		e.halt()
	}
	return context.Cause(g.halted)
}

func (e *Engine) halt() {
	// Neither is needed if the engine closes in time, so their errors change nothing.
	_, _ = e.ask("SYSTEM STOP CLEANUP")
	_, _ = e.ask("SYSTEM STOP MERGES")
	// Without the marker, the damaged parts are reported although nothing is lost.
	if file, err := os.OpenFile(e.guard.marker, os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		file.Close()
		_ = os.Chtimes(e.guard.marker, time.Time{}, e.guard.soundAt.Add(-fileTimeSlack))
	}
	cause := noSpace("A write to %s failed, as on a full disk. The store goes on when there is room", e.tables)
	e.abort(cause)
	e.guard.halt(cause)
}

// dropPartsOfFailedWrite removes the broken parts that lose no acknowledged row. Any other
// broken part stays, and is reported as damage.
func (e *Engine) dropPartsOfFailedWrite() error {
	marker, err := os.Stat(e.guard.marker)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	parts, err := e.ask(replaceablePartsSQL)
	if err != nil {
		return fmt.Errorf("list the parts of a failed write: %w", err)
	}
	for path := range strings.Lines(parts) {
		if path = strings.TrimSuffix(path, "\n"); writtenSince(path, marker.ModTime()) {
			if err := os.RemoveAll(path); err != nil {
				return err
			}
		}
	}
	return os.Remove(e.guard.marker)
}

// writtenSince looks at a part's files, since setting it aside has changed its folder's time.
func writtenSince(part string, since time.Time) bool {
	files, _ := os.ReadDir(part) // a part that cannot be read stays
	for _, file := range files {
		if info, err := file.Info(); err == nil && info.ModTime().After(since) {
			return true
		}
	}
	return false
}
