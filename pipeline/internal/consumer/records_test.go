package consumer

import (
	"fmt"
	"testing"

	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/fetch"

	"kontrollwerk/pipeline/internal/feed"
)

func records(producer, base int64, offsets ...int64) *protocol.RecordBatch {
	var all []protocol.Record
	for _, offset := range offsets {
		all = append(all, protocol.Record{Offset: offset, Value: protocol.NewBytes([]byte("{}"))})
	}
	batch := &protocol.RecordBatch{BaseOffset: base, ProducerID: producer, Records: protocol.NewRecordReader(all...)}
	if producer > 0 {
		batch.Attributes = protocol.Transactional
	}
	return batch
}

func marker(producer, offset int64, markerType int16) *protocol.ControlBatch {
	batch := protocol.NewControlBatch(protocol.ControlRecord{Offset: offset, Type: markerType})
	batch.ProducerID, batch.BaseOffset = producer, offset
	return batch
}

func TestWhatAFetchDelivers(t *testing.T) {
	for name, c := range map[string]struct {
		from    uint64
		batches []protocol.RecordReader
		aborted []fetch.ResponseTransaction
		want    string
	}{
		"within a batch":    {11, []protocol.RecordReader{records(0, 10, 10, 11, 14)}, nil, "[11 14] next 15"},
		"emptied batches":   {10, []protocol.RecordReader{records(0, 10), records(0, 20), records(0, 30)}, nil, "[] next 30"},
		"one empty batch":   {10, []protocol.RecordReader{records(0, 10)}, nil, "[] next 11"},
		"emptied end":       {12, []protocol.RecordReader{records(0, 10, 10)}, nil, "[] next 13"},
		"an emptied marker": {10, []protocol.RecordReader{&protocol.ControlBatch{BaseOffset: 10, Records: protocol.NewRecordReader()}}, nil, "[] next 11"},
		"aborted, committed, aborted": {10, []protocol.RecordReader{
			records(1, 10, 10), records(2, 11, 11), marker(1, 12, abortMarker), records(1, 13, 13), marker(1, 14, 1), records(1, 15, 15), records(0, 16, 16),
		}, []fetch.ResponseTransaction{{ProducerID: 1, FirstOffset: 15}, {ProducerID: 1, FirstOffset: 3}}, "[11 13 16] next 17"},
	} {
		chunks := make(chan feed.Chunk, 1)
		cutter := feed.NewCutter(chunks, nil, c.from)
		response := &fetch.ResponsePartition{AbortedTransactions: c.aborted, RecordSet: protocol.RecordSet{Records: &protocol.RecordStream{Records: c.batches}}}
		if err := deliverCommitted(t.Context(), response, cutter); err != nil || cutter.Flush(t.Context()) != nil || len(chunks) == 0 {
			t.Fatalf("%s: no progress: %v", name, err)
		}
		chunk := <-chunks
		var offsets []uint64
		for _, message := range chunk.Messages {
			offsets = append(offsets, message.Position)
		}
		if got := fmt.Sprint(offsets, " next ", chunk.Next); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
