package pipelinebench

import (
	"bytes"
	"context"
	"errors"
	"io"
	"syscall"

	"kontrollwerk/internal/lab/bench"
	"kontrollwerk/pipeline"
)

const (
	storedControls = 300_000
	// A small batch is what five events a second bring in the default FLUSH_INTERVAL.
	smallBatchEvents = 10
	// smallBatches are enough for many rounds of merges.
	smallBatches = 200
)

// quietStream writes small batches into an empty month, and then into a full one.
func quietStream(ctx context.Context) (result bench.Result, err error) {
	if result.Baseline, _, err = smallBatchesAfter(ctx, 0, smallBatches/4); err == nil {
		result.Work, result.WrittenMiB, err = smallBatchesAfter(ctx, storedControls, smallBatches)
	}
	return result, err
}

func smallBatchesAfter(ctx context.Context, stored, batches int) (sample bench.Sample, mibEach float64, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	load, err := NewLoad(ctx, knownBarcodes)
	if err != nil {
		return sample, 0, err
	}
	defer load.Close()
	p, _, err := load.openPipeline(ctx)
	if err != nil {
		return sample, 0, err
	}
	// Each batch waits for its merges, as a slow stream's does. Hurried ones would share them.
	write := func(events int) (bench.Sample, error) {
		var lines bytes.Buffer
		if err := WriteJSON(&lines, events, load.Mixed); err != nil {
			return bench.Sample{}, err
		}
		return load.measure(ctx, events, func() (pipeline.Counts, error) { return p.RunFiles(ctx, standardInput(&lines)) })
	}
	if stored > 0 {
		_, err := write(stored)
		// One large part, as a month has in the end, is the most that a merge can rewrite.
		if err := errors.Join(err, load.DB.Exec(ctx, "OPTIMIZE TABLE control_rows FINAL")); err != nil {
			return sample, 0, err
		}
	}
	before, err := load.writtenBytes(ctx)
	for i := 0; i < batches && err == nil; i++ {
		var batch bench.Sample
		batch, err = write(smallBatchEvents)
		sample = sample.Plus(bench.Sample{Operations: 1, Time: batch.Time})
	}
	after, afterErr := load.writtenBytes(ctx)
	return sample, float64(max(after.byEngine-before.byEngine, after.toDisk-before.toDisk)) / float64(batches) / (1 << 20), errors.Join(err, afterErr)
}

func standardInput(lines io.Reader) pipeline.Files {
	return pipeline.Files{Paths: []string{pipeline.StandardInput}, Stdin: lines}
}

// written has two counts. The kernel's is the higher, since it has whole blocks and folders, but
// is 0 on some file systems.
type written struct{ byEngine, toDisk uint64 }

func (l *Load) writtenBytes(ctx context.Context) (w written, err error) {
	const query = "SELECT sum(value) FROM system.events WHERE event = 'WriteBufferFromFileDescriptorWriteBytes'"
	var usage syscall.Rusage
	err = errors.Join(l.DB.QueryRow(ctx, query).Scan(&w.byEngine), syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	w.toDisk = uint64(usage.Oublock) * 512
	return w, err
}
