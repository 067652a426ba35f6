package eventstore

import (
	"time"

	"github.com/ClickHouse/ch-go/proto"
	"github.com/google/uuid"
)

// receipt is a row of receipt_rows.
type receipt struct {
	Span
	entries []*Entry
	counts  [Rejected + 1]uint32
}

func receiptsOf(batch *Batch) []*receipt {
	receipts := make([]*receipt, len(batch.Spans))
	byStream := make(map[uint64]*receipt, len(batch.Spans))
	for i, span := range batch.Spans {
		receipts[i] = &receipt{Span: span}
		byStream[span.Stream.ID] = receipts[i]
	}
	for i := range batch.Entries {
		entry := &batch.Entries[i]
		if r := byStream[entry.Stream.ID]; r != nil {
			r.entries = append(r.entries, entry)
			r.counts[entry.receiptOutcome]++
		}
	}
	return receipts
}

func (s *Sink) receiptTable() *table[*receipt] {
	entries := func(r *receipt) []*Entry { return r.entries }
	return &table[*receipt]{"receipt_rows", []column[*receipt]{
		uint64s("stream", func(r *receipt) uint64 { return r.Stream.ID }),
		uint64s("first", func(r *receipt) uint64 { return r.First }),
		uint64s("next", func(r *receipt) uint64 { return r.Next }),
		label("source", func(r *receipt) string { return r.Stream.Source }),
		uint32s("partition", func(r *receipt) uint32 { return r.Stream.Partition }),
		uint32s("stored", func(r *receipt) uint32 { return r.counts[Stored] }),
		uint32s("duplicate", func(r *receipt) uint32 { return r.counts[Duplicate] }),
		uint32s("rejected", func(r *receipt) uint32 { return r.counts[Rejected] }),
		uint64s("lost", func(r *receipt) uint64 { return r.Lost }),
		array("positions", new(proto.ColUInt64), entries, func(e *Entry) uint64 { return e.Position }),
		array("outcomes", retyped[int8]{new(proto.ColInt8), outcomeType}, entries, func(e *Entry) int8 { return int8(e.receiptOutcome) }),
		array("ids", new(proto.ColUUID), entries, func(e *Entry) uuid.UUID { return uuid.UUID(e.receiptID) }),
		uint64s("write_id", func(*receipt) uint64 { return s.writeID }),
		clock("written_at", func(*receipt) time.Time { return s.now }),
	}}
}
