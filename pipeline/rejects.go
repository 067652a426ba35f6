package pipeline

import (
	"context"

	"kontrollwerk/pipeline/internal/eventformat"
	"kontrollwerk/sinks/eventstore"
)

// ReplayRejects reads the stored rejects again, and stores those that are events now. The
// others, and those whose bytes have expired, stay as they are and count as Rejected.
func (p *Pipeline) ReplayRejects(ctx context.Context) (counts Counts, err error) {
	var b batch
	err = p.sink.ReadRejects(ctx, func(page []eventstore.StoredReject) error {
		b.reset()
		for _, reject := range page {
			if reject.Expired {
				counts.Received, counts.Rejected = counts.Received+1, counts.Rejected+1
				continue
			}
			message := eventformat.NewMessage(reject.Position, reject.Content)
			b.addMessage(reject.Stream, &message)
			b.Entries[len(b.Entries)-1].Original = keptBytes(reject.Content)
		}
		if err := p.judgeBatch(ctx, &b); err != nil {
			return err
		}
		if err := p.sink.Write(ctx, &b.Batch); err != nil {
			return err
		}
		counts.add(b.Entries)
		return nil
	})
	return counts, err
}

// keptBytes are a reject's bytes, by which the sink knows it again.
type keptBytes []byte

func (k keptBytes) Standalone() []byte { return k }
