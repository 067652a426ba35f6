package eventstore

import (
	"time"

	"github.com/ClickHouse/ch-go/proto"
	"github.com/google/uuid"

	"kontrollwerk/sinks/eventstore/internal/column"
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

func (s *Sink) receiptTable() *column.Table[*receipt] {
	entries := func(r *receipt) []*Entry { return r.entries }
	return column.NewTable("receipt_rows", []column.Column[*receipt]{
		column.UInt64("stream", func(r *receipt) uint64 { return r.Stream.ID }),
		column.UInt64("first", func(r *receipt) uint64 { return r.First }),
		column.UInt64("next", func(r *receipt) uint64 { return r.Next }),
		column.Label("source", func(r *receipt) string { return r.Stream.Source }),
		column.UInt32("partition", func(r *receipt) uint32 { return r.Stream.Partition }),
		column.UInt32("stored", func(r *receipt) uint32 { return r.counts[Stored] }),
		column.UInt32("duplicate", func(r *receipt) uint32 { return r.counts[Duplicate] }),
		column.UInt32("rejected", func(r *receipt) uint32 { return r.counts[Rejected] }),
		column.UInt64("lost", func(r *receipt) uint64 { return r.Lost }),
		column.Array("positions", new(proto.ColUInt64), entries, func(e *Entry) uint64 { return e.Position }),
		column.Enums("outcomes", outcomeType, entries, func(e *Entry) int8 { return int8(e.receiptOutcome) }),
		column.Array("ids", new(proto.ColUUID), entries, func(e *Entry) uuid.UUID { return uuid.UUID(e.receiptID) }),
		column.Array("reports", new(proto.ColUInt32), entries, func(e *Entry) uint32 { return e.receiptReport }),
		column.UInt16("corrections", func(*receipt) uint16 { return s.seen.corrections }),
		column.UInt64("write_id", func(*receipt) uint64 { return s.writeID }),
		column.Clock("written_at", func(*receipt) time.Time { return s.now }),
	})
}
