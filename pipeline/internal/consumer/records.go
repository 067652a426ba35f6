package consumer

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/fetch"

	"kontrollwerk/pipeline/internal/eventformat"
	"kontrollwerk/pipeline/internal/feed"
)

const abortMarker = 0

// deliverCommitted passes on a response's records, except markers and aborted transactions,
// which a broker only lists and leaves to the client to drop.
func deliverCommitted(ctx context.Context, response *fetch.ResponsePartition, cutter *feed.Cutter) error {
	stream, _ := response.RecordSet.Records.(*protocol.RecordStream)
	if stream == nil {
		return nil
	}
	start := cutter.Next()
	aborted := newAbortedSet(response.AbortedTransactions)
	for _, batch := range stream.Records {
		var err error
		switch batch := batch.(type) {
		case *protocol.ControlBatch:
			err = aborted.readMarker(batch, cutter)
		case *protocol.RecordBatch:
			cutter.Pass(uint64(batch.BaseOffset))
			err = deliver(ctx, batch, cutter, aborted.holds(batch))
		default: // the old formats know no transactions
			err = deliver(ctx, batch, cutter, false)
		}
		if err != nil {
			return err
		}
	}
	// Compaction has emptied the rest of the batch, and kafka-go does not tell where it ends.
	if cutter.Next() == start && len(stream.Records) > 0 {
		cutter.Pass(start + 1)
	}
	return nil
}

func deliver(ctx context.Context, batch protocol.RecordReader, cutter *feed.Cutter, drop bool) error {
	for {
		record, err := batch.ReadRecord()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		// A batch comes whole, also if the wanted offset lies within it.
		if offset := uint64(record.Offset); drop || offset < cutter.Next() {
			cutter.Pass(offset + 1)
		} else {
			err = add(ctx, record, cutter)
		}
		for _, part := range []protocol.Bytes{record.Key, record.Value} {
			if part != nil {
				part.Close()
			}
		}
		if err != nil {
			return err
		}
	}
}

func add(ctx context.Context, record *protocol.Record, cutter *feed.Cutter) error {
	var value []byte
	if record.Value != nil {
		value = cutter.Buffer(min(record.Value.Len(), eventformat.MaxMessageBytes+1))
		if _, err := io.ReadFull(record.Value, value); err != nil {
			return err
		}
	}
	return cutter.Add(ctx, eventformat.NewMessage(uint64(record.Offset), value, record.Headers...))
}

// abortedSet follows which producers are within an aborted transaction, batch after batch.
type abortedSet struct {
	ahead     []fetch.ResponseTransaction
	producers map[int64]bool
}

func newAbortedSet(transactions []fetch.ResponseTransaction) *abortedSet {
	slices.SortFunc(transactions, func(a, b fetch.ResponseTransaction) int { return cmp.Compare(a.FirstOffset, b.FirstOffset) })
	return &abortedSet{ahead: transactions, producers: map[int64]bool{}}
}

func (a *abortedSet) reach(offset int64) {
	for ; len(a.ahead) > 0 && a.ahead[0].FirstOffset <= offset; a.ahead = a.ahead[1:] {
		a.producers[a.ahead[0].ProducerID] = true
	}
}

func (a *abortedSet) holds(batch *protocol.RecordBatch) bool {
	a.reach(batch.BaseOffset)
	return batch.Attributes.Transactional() && a.producers[batch.ProducerID]
}

func (a *abortedSet) readMarker(batch *protocol.ControlBatch, cutter *feed.Cutter) error {
	a.reach(batch.BaseOffset)
	cutter.Pass(uint64(batch.BaseOffset) + 1)
	record, err := batch.ReadRecord()
	if errors.Is(err, io.EOF) { // compacted away
		return nil
	} else if err != nil {
		return err
	}
	marker, err := protocol.ReadControlRecord(record)
	if err == nil && marker.Type == abortMarker {
		delete(a.producers, batch.ProducerID)
	}
	return err
}
