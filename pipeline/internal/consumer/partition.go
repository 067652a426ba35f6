package consumer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"

	"kontrollwerk/internal/platform/kafkaconn"
	"kontrollwerk/pipeline/internal/eventformat"
	"kontrollwerk/pipeline/internal/feed"
	"kontrollwerk/sinks/eventstore"
)

const fetchWait = 500 * time.Millisecond

// partition reads one partition.
type partition struct {
	group      *Group
	stream     *eventstore.Stream
	committed  int64 // negative if the group has no offset
	fetchBytes int32
	log        zerolog.Logger

	stored, end atomic.Int64
	failing     atomic.Bool
}

func (p *partition) read(ctx context.Context, out chan<- feed.Chunk) error {
	cutter, err := p.start(ctx, out)
	if err == nil {
		p.stored.Store(int64(cutter.Next()))
		err = p.readFrom(ctx, cutter)
	}
	if err != nil {
		return fmt.Errorf("topic %s, partition %d: %w", p.stream.Source, p.stream.Partition, err)
	}
	return nil
}

// start compares the group's offset with the store's receipts. A commit follows its receipt,
// so one that is ahead means that the store lacks events.
func (p *partition) start(ctx context.Context, out chan<- feed.Chunk) (*feed.Cutter, error) {
	readUpTo, err := p.group.ReadUpTo(ctx, p.stream)
	offset := uint64(p.committed)
	switch {
	case err != nil:
		return nil, err
	case p.committed < 0: // a new group, or one whose offsets have expired
		first, _, err := p.bounds(ctx)
		return feed.NewCutter(out, p.stream, min(uint64(first), cmp.Or(readUpTo, math.MaxUint64))), err
	case offset <= readUpTo:
	case readUpTo == 0:
		p.log.Warn().Uint64("offset", offset).Msg("the group starts here, but this store has no receipt of the offsets before: another --group reads them")
	case !p.group.SkipLost:
		return nil, fmt.Errorf("the group is at offset %d, but the store's receipts end at %d, as after a restore: "+
			"start with another --group to read it all again, which stores nothing twice", offset, readUpTo)
	default:
		cutter := feed.NewCutter(out, p.stream, readUpTo)
		p.skip(cutter, offset)
		return cutter, cutter.Flush(ctx)
	}
	return feed.NewCutter(out, p.stream, offset), nil
}

func (p *partition) skip(cutter *feed.Cutter, next uint64) {
	p.log.Error().Uint64("first", cutter.Next()).Uint64("last", next-1).Msg("skipping offsets that were never stored")
	cutter.Lose(next)
}

func (p *partition) readFrom(ctx context.Context, cutter *feed.Cutter) error {
	goal := uint64(math.MaxUint64)
	for wait := time.Duration(0); cutter.Next() < goal; wait = fetchWait {
		fetched, err := p.fetch(ctx, int64(cutter.Next()), wait)
		switch {
		case err != nil:
		case fetched == nil:
			err = p.outOfRange(ctx, cutter)
		default:
			p.end.Store(fetched.End)
			if p.group.UntilCaughtUp {
				goal = min(goal, uint64(fetched.StableEnd))
			}
			err = deliver(ctx, fetched, cutter)
		}
		if err == nil {
			err = cutter.Flush(ctx)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// deliver keeps one byte too many of a message that is too large, by which the parser knows it.
func deliver(ctx context.Context, fetched *kafkaconn.Fetched, cutter *feed.Cutter) error {
	next, err := fetched.Each(eventformat.MaxMessageBytes+1, func(m *kafka.Message) error {
		var value []byte
		if m.Value != nil {
			value = cutter.Buffer(len(m.Value))
			copy(value, m.Value)
		}
		return cutter.Add(ctx, eventformat.NewMessage(uint64(m.Offset), value, m.Headers...))
	})
	cutter.Pass(uint64(next))
	return err
}

func (p *partition) retry(ctx context.Context, do func() error) error {
	return kafkaconn.Retry(ctx, p.log, func() error {
		err := do()
		p.failing.Store(err != nil)
		return err
	})
}

// fetch returns nil if the offset is out of range.
func (p *partition) fetch(ctx context.Context, offset int64, wait time.Duration) (fetched *kafkaconn.Fetched, err error) {
	request := kafkaconn.FetchRequest{Topic: p.stream.Source, Partition: int(p.stream.Partition), Offset: offset, MaxBytes: p.fetchBytes, Wait: wait}
	err = p.retry(ctx, func() (err error) {
		if fetched, err = p.group.cluster.Fetch(ctx, request); errors.Is(err, kafka.OffsetOutOfRange) {
			return nil
		}
		return err
	})
	return fetched, err
}

// bounds are the partition's first offset and the one after its last.
func (p *partition) bounds(ctx context.Context) (first, end int64, err error) {
	topic, number := p.stream.Source, int(p.stream.Partition)
	request := &kafka.ListOffsetsRequest{Topics: map[string][]kafka.OffsetRequest{topic: {kafka.FirstOffsetOf(number), kafka.LastOffsetOf(number)}}}
	err = p.retry(ctx, func() error {
		response, err := p.group.cluster.Client.ListOffsets(ctx, request)
		if err != nil {
			return err
		}
		for _, offsets := range response.Topics[topic] {
			if first, end = offsets.FirstOffset, offsets.LastOffset; offsets.Error != nil || first >= 0 && end >= 0 {
				return offsets.Error
			}
		}
		return errors.New("the broker names no offsets")
	})
	return first, end, err
}

// outOfRange never skips unasked: events that are gone are missing from the revenue's counts.
func (p *partition) outOfRange(ctx context.Context, cutter *feed.Cutter) error {
	first, end, err := p.bounds(ctx)
	switch offset := int64(cutter.Next()); {
	case err != nil:
		return err
	case offset > end:
		return fmt.Errorf("the group is at offset %d, but the partition ends at %d, so it was truncated or made anew: "+
			"start with another --group to read it all again, which stores nothing twice", offset, end)
	case offset >= first: // a leader that has just changed
		time.Sleep(fetchWait)
	case !p.group.SkipLost:
		return fmt.Errorf("offsets %d to %d were deleted before they were read: "+
			"have those events sent again or load them with `ingest file`, then start once with --skip-lost-offsets", offset, first-1)
	default:
		p.skip(cutter, uint64(first))
	}
	return nil
}
