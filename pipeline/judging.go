package pipeline

import (
	"context"
	"runtime"
	"runtime/debug"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"kontrollwerk/internal/platform/outage"
	"kontrollwerk/pipeline/internal/eventformat"
	"kontrollwerk/pipeline/internal/judge"
	"kontrollwerk/sinks/eventstore"
	"kontrollwerk/tariffs"
)

// codeInternal rejects an event that a fault of ours keeps from being judged.
const codeInternal = "internal"

// inParallel calls do for 0 to count-1 on all cores. It stops at the first error.
func inParallel(count int, do func(i int) error) error {
	const stride = 64
	var workers errgroup.Group
	var next atomic.Int64
	for range min(runtime.GOMAXPROCS(0), (count+stride-1)/stride) {
		workers.Go(func() error {
			for start := int(next.Add(stride)) - stride; start < count; start = int(next.Add(stride)) - stride {
				for i := start; i < min(start+stride, count); i++ {
					if err := do(i); err != nil {
						next.Store(int64(count))
						return err
					}
				}
			}
			return nil
		})
	}
	return workers.Wait()
}

// judgeBatch gives each entry its event and judgement, or its reason for a reject.
func (p *Pipeline) judgeBatch(ctx context.Context, b *batch) error {
	defer p.monitor.stage(stageJudge)()
	if err := p.unpackShifts(ctx, b); err != nil {
		return err
	}
	current := p.judges.Current()
	return inParallel(len(b.Entries), func(i int) error {
		if p.judgeEntry(ctx, current, b.messages[i], &b.Entries[i]) == nil {
			return nil
		}
		return outage.Retry(ctx, p.log, "the schema registry", func(error) bool { return true }, func() error {
			return p.judgeEntry(ctx, current, b.messages[i], &b.Entries[i])
		})
	})
}

func (p *Pipeline) judgeEntry(ctx context.Context, current *judge.Judge, message *eventformat.Message, entry *eventstore.Entry) error {
	defer p.rejectOnPanic(entry)
	problem, err := p.parser.Parse(ctx, entry.Stream.Source, message, &entry.Event)
	if problem == nil {
		p.warnAbout(entry.Stream.Source, message)
	}
	switch event := &entry.Event; {
	case err != nil:
		return err
	case problem != nil:
		entry.RejectCode, entry.RejectReason = string(problem.Code), problem.Reason
	case event.Issuance != nil:
		event.Issuance.Tariff = tariffs.TariffOf(event.Issuance.Product)
	case event.Return == nil && event.Record == nil:
		current.Control(&event.Control, &entry.Judgement)
	}
	return nil
}

// rejectOnPanic keeps one message from crashing every consumer that gets its partition.
func (p *Pipeline) rejectOnPanic(entry *eventstore.Entry) {
	if recover() != nil {
		entry.RejectCode, entry.RejectReason = codeInternal, "a fault in Kontrollwerk: report the stack trace from the log, and replay after an upgrade"
		p.rejectLog.Error().Str("source", entry.Stream.Source).Uint64("position", entry.Position).Bytes("stack", debug.Stack()).Msg("panic")
	}
}
