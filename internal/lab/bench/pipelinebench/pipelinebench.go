// Package pipelinebench measures the way from a file or from Kafka to stored rows, the embedded
// engine included.
package pipelinebench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/app/heap"
	"kontrollwerk/internal/lab/bench"
	"kontrollwerk/pipeline"
)

// Rows are the comparisons.
func Rows() []bench.Row {
	return []bench.Row{
		{Work: "`ingest file` to stored rows, distinct DSA-1024 barcodes", Baseline: "`openssl speed dsa1024`, verify", Target: 1.25, Measure: fromFile},
		{Work: "Kafka to stored rows, TXEBER and barcodes seen before", Baseline: "fetching and inserting the bytes", Target: 1.0 / 3, Measure: fromKafka},
		{Work: "Small batches into a stored month of 300,000 controls", Baseline: "into an empty month", MostWrittenMiB: 1.5, Measure: quietStream},
	}
}

func (l *Load) openPipeline(ctx context.Context) (*pipeline.Pipeline, pipeline.Settings, error) {
	settings, err := config.Load[pipeline.Settings](ctx)
	if err != nil {
		return nil, settings, err
	}
	heap.UseBudget(ctx)
	p, err := pipeline.Open(ctx, l.DB, settings, zerolog.Nop())
	return p, settings, err
}

// measure fails unless every event became a new, valid control.
func (l *Load) measure(ctx context.Context, events int, run func() (pipeline.Counts, error)) (bench.Sample, error) {
	var counts pipeline.Counts
	sample, err := l.withMerges(ctx, events, func() (err error) {
		counts, err = run()
		return err
	})
	if err == nil && counts.Valid != uint64(events) {
		err = fmt.Errorf("want %d valid controls, got %+v", events, counts)
	}
	return sample, err
}

// withMerges counts the merges that work sets off, which would otherwise fall to what runs next.
func (l *Load) withMerges(ctx context.Context, events int, work func() error) (sample bench.Sample, err error) {
	sample = bench.CPU(events, func() {
		err = work()
		for merges := uint64(1); err == nil && merges > 0; {
			time.Sleep(300 * time.Millisecond)
			err = l.DB.QueryRow(ctx, "SELECT count() FROM system.merges").Scan(&merges)
		}
	})
	return sample, err
}

func fromFile(ctx context.Context) (result bench.Result, err error) {
	const events = 600_000 // enough batches for their parts to be merged
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	load, err := NewLoad(ctx, events)
	if err != nil {
		return result, err
	}
	defer load.Close()
	file, err := os.Create(filepath.Join(load.Dir, "events.jsonl"))
	if err != nil {
		return result, err
	}
	if err := errors.Join(WriteJSON(file, events, load.Scan), file.Close()); err != nil {
		return result, err
	}
	load.barcodes = nil
	p, _, err := load.openPipeline(ctx)
	if err != nil {
		return result, err
	}
	before, beforeErr := opensslVerify(ctx)
	result.Work, err = load.measure(ctx, events, func() (pipeline.Counts, error) { return p.RunFiles(ctx, pipeline.Files{Paths: []string{file.Name()}}) })
	after, afterErr := opensslVerify(ctx)
	result.Baseline = before.Plus(after)
	return result, errors.Join(err, beforeErr, afterErr)
}

// The last number of this line is the verifications in a second of CPU time.
var opensslResult = regexp.MustCompile(`(?m)^\+F3:\d+:1024:[\d.]+:(\d+)`)

func opensslVerify(ctx context.Context) (bench.Sample, error) {
	output, err := exec.CommandContext(ctx, "openssl", "speed", "-mr", "-seconds", "2", "dsa1024").Output()
	match := opensslResult.FindSubmatch(output)
	if err != nil || match == nil {
		return bench.Sample{}, errors.Join(errors.New("`openssl speed dsa1024` gave no rate"), err)
	}
	rate, err := strconv.Atoi(string(match[1]))
	return bench.Sample{Operations: rate, Time: time.Second}, err
}
