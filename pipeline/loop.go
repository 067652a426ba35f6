package pipeline

import (
	"context"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"kontrollwerk/internal/store"
	"kontrollwerk/pipeline/internal/feed"
	"kontrollwerk/sinks/eventstore"
)

// batchesInHand bounds memory: one is judged while the other is written.
const batchesInHand = 2

// source sends chunks until it has no more or its context ends.
type source func(ctx context.Context, out chan<- feed.Chunk) error

// acknowledge tells a source that a batch is stored.
type acknowledge func(ctx context.Context, written *eventstore.Batch) error

// loop stores all that the source sends, also what came before an error of the source. When
// ctx ends it stops reading and finishes the batches in hand.
func (p *Pipeline) loop(ctx context.Context, read source, stored acknowledge, counts *Counts) error {
	draining, stop := p.drainContext(ctx)
	defer stop()
	stages, working := errgroup.WithContext(draining)
	reading, stopReading := context.WithCancel(ctx)
	defer stopReading()
	context.AfterFunc(working, stopReading)

	// Nobody waits for the source once reading has ended: it may hang on a pipe.
	chunks, readErr := make(chan feed.Chunk, 4), make(chan error, 1)
	go func() {
		readErr <- read(reading, chunks)
		close(chunks)
	}()
	free, judged := make(chan *batch, batchesInHand), make(chan *batch, batchesInHand)
	for i := range p.batches {
		free <- &p.batches[i]
	}
	in := &intake{chunks: chunks, stopped: reading.Done(), settings: p.settings}
	stages.Go(func() error {
		defer close(judged)
		return p.judgeBatches(working, in, free, judged)
	})
	stages.Go(func() error {
		for b := range judged {
			if err := p.write(working, b, stored, counts); err != nil {
				return err
			}
			free <- b
		}
		return nil
	})
	if err := stages.Wait(); err != nil {
		if draining.Err() != nil {
			p.log.Warn().Err(err).Msg("gave up the batches in hand; they will be delivered again")
		}
		return err
	}
	if !in.exhausted {
		return context.Cause(ctx)
	}
	return <-readErr
}

// drainContext ends DrainTimeout after ctx.
func (p *Pipeline) drainContext(ctx context.Context) (context.Context, func()) {
	draining, cancel := context.WithCancel(context.WithoutCancel(ctx))
	forget := context.AfterFunc(ctx, func() { time.AfterFunc(p.settings.DrainTimeout, cancel) })
	return draining, func() { forget(); cancel() }
}

func (p *Pipeline) judgeBatches(ctx context.Context, in *intake, free <-chan *batch, judged chan<- *batch) error {
	for {
		var b *batch
		select {
		case b = <-free:
		case <-ctx.Done():
			return ctx.Err()
		}
		if in.fill(b); len(b.Spans) == 0 {
			return nil
		}
		if err := p.judgeBatch(ctx, b); err != nil {
			return err
		}
		judged <- b
	}
}

func (p *Pipeline) write(ctx context.Context, b *batch, stored acknowledge, counts *Counts) error {
	done := p.monitor.stage(stageWrite)
	if err := p.sink.Write(ctx, &b.Batch); err != nil {
		return fmt.Errorf("store %d events: %w", len(b.Entries), err)
	}
	if err := p.rewriteOutdated(ctx, b.Entries); err != nil {
		return err
	}
	done()
	counts.add(b.Entries)
	p.monitor.count(b.Entries)
	p.logRejects(b.Entries)
	// A crash here delivers the batch again, and its events are then found to be duplicates.
	return stored(ctx, &b.Batch)
}

// rewriteOutdated handles events that another consumer judged with newer master data. It loads
// that and judges again, or our better reports would lose to their rows.
func (p *Pipeline) rewriteOutdated(ctx context.Context, entries []eventstore.Entry) error {
	var again eventstore.Batch
	for i := range entries {
		if entries[i].Outdated {
			again.Entries = append(again.Entries, entries[i])
		}
	}
	if len(again.Entries) == 0 {
		return nil
	}
	err := store.Retry(ctx, p.log, func() error {
		_, err := p.judges.Refresh(ctx)
		return err
	})
	if err != nil {
		return err
	}
	current := p.judges.Current()
	for i := range again.Entries {
		current.Control(&again.Entries[i].Event.Control, &again.Entries[i].Judgement)
	}
	return p.sink.Write(ctx, &again)
}

func (p *Pipeline) logRejects(entries []eventstore.Entry) {
	for i := range entries {
		if entry := &entries[i]; entry.Outcome == eventstore.Rejected {
			p.rejectLog.Warn().Str("source", entry.Stream.Source).Uint32("partition", entry.Stream.Partition).
				Uint64("position", entry.Position).Str("reason", entry.RejectReason).Msg("rejected")
		}
	}
}
