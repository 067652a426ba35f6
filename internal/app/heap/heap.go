// Package heap trades a fixed amount of memory for fewer garbage collections.
package heap

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	budget = 400 << 20
	// A small heap need not grow to the whole budget.
	growthPercent = 400
	interval      = 250 * time.Millisecond
)

// UseBudget lets the heap grow to 400 MiB between collections, until ctx ends. If the live
// data needs more, as a large block list does, the limit follows it, where a fixed one would
// have the collector run without pause. GOGC or GOMEMLIMIT turn it off.
func UseBudget(ctx context.Context) {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	oldPercent, oldLimit := debug.SetGCPercent(growthPercent), debug.SetMemoryLimit(budget)
	go func() {
		defer debug.SetGCPercent(oldPercent)
		defer debug.SetMemoryLimit(oldLimit)
		live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		for ticks := time.Tick(interval); ; {
			metrics.Read(live)
			debug.SetMemoryLimit(max(budget, int64(live[0].Value.Uint64())*3/2))
			select {
			case <-ticks:
			case <-ctx.Done():
				return
			}
		}
	}()
}
