package kafkaconn

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"slices"
	"testing"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kmsg"
)

func encode(b kmsg.RecordBatch, records ...kmsg.Record) []byte {
	for _, record := range records {
		b.Records, b.NumRecords = record.AppendTo(b.Records), b.NumRecords+1
	}
	b.Magic = currentMagic
	b.Length = int32(len(b.AppendTo(nil)) - lengthEnd)
	b.CRC = int32(crc32.Checksum(b.AppendTo(nil)[checksumEnd:], castagnoli))
	return b.AppendTo(nil)
}

// records is a batch that once reached from first to last, and still has these offsets.
func records(producer, first, last int64, offsets ...int64) []byte {
	b := kmsg.RecordBatch{FirstOffset: first, LastOffsetDelta: int32(last - first), ProducerID: producer}
	if producer > 0 {
		b.Attributes = int16(protocol.Transactional)
	}
	var all []kmsg.Record
	for _, offset := range offsets {
		all = append(all, kmsg.Record{OffsetDelta: int32(offset - first), Value: []byte("{}")})
	}
	return encode(b, all...)
}

func marker(producer, offset int64, kinds ...byte) []byte {
	var all []kmsg.Record
	for _, kind := range kinds {
		all = append(all, kmsg.Record{Key: []byte{0, 0, 0, kind}, Value: make([]byte, 6)})
	}
	return encode(kmsg.RecordBatch{FirstOffset: offset, ProducerID: producer, Attributes: int16(protocol.Transactional | protocol.Control)}, all...)
}

func legacy(offset int64) []byte {
	return encodeLegacy(kmsg.MessageV1{Offset: offset, Value: []byte("{}")})
}

// packed is an old batch, which bears the offset of its last message.
func packed(last int64, messages ...[]byte) []byte {
	var value bytes.Buffer
	w := kafka.Gzip.Codec().NewWriter(&value)
	for _, message := range messages {
		_, _ = w.Write(message)
	}
	w.Close()
	return encodeLegacy(kmsg.MessageV1{Offset: last, Attributes: int8(kafka.Gzip), Value: value.Bytes()})
}

func encodeLegacy(message kmsg.MessageV1) []byte {
	message.Magic = 1
	whole := message.AppendTo(nil)
	binary.BigEndian.PutUint32(whole[lengthAt:], uint32(len(whole)-lengthEnd))
	binary.BigEndian.PutUint32(whole[lengthEnd:], crc32.ChecksumIEEE(whole[magicAt:]))
	return whole
}

func delivered(from int64, data []byte, aborted []abortedTransaction) string {
	batches, err := splitBatches(data)
	if err != nil {
		return err.Error()
	}
	var offsets []int64
	next, err := (&Fetched{from: from, batches: batches, aborted: aborted}).Each(100, func(m *kafka.Message) error {
		offsets = append(offsets, m.Offset)
		return nil
	})
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(offsets, " next ", next)
}

func TestWhatAFetchDelivers(t *testing.T) {
	const abort, commit = 0, 1
	altered := bytes.Replace(records(0, 11, 11, 11), []byte("{}"), []byte("[]"), 1)
	for name, c := range map[string]struct {
		from    int64
		batches [][]byte
		aborted []abortedTransaction
		want    string
	}{
		"within a batch":      {11, [][]byte{records(0, 10, 14, 10, 11, 14)}, nil, "[11 14] next 15"},
		"emptied batches":     {10, [][]byte{records(0, 10, 19), records(0, 20, 29), records(0, 30, 39)}, nil, "[] next 40"},
		"emptied end":         {12, [][]byte{records(0, 10, 17, 10)}, nil, "[] next 18"},
		"an emptied marker":   {10, [][]byte{marker(1, 10)}, nil, "[] next 11"},
		"a cut batch":         {10, [][]byte{records(0, 10, 10, 10), records(0, 11, 11, 11)[:62]}, nil, "[10] next 11"},
		"before a wrong CRC":  {10, [][]byte{records(0, 10, 10, 10), altered}, nil, "[10] next 11"},
		"a wrong CRC":         {11, [][]byte{altered}, nil, "the batch at offset 11 does not match its checksum"},
		"too few records":     {0, [][]byte{encode(kmsg.RecordBatch{NumRecords: 1<<31 - 1})}, nil, "read the batch at offset 0: EOF"},
		"from before Kafka 1": {9, [][]byte{legacy(8), legacy(9), records(0, 10, 10, 10)}, nil, "[9 10] next 11"},
		"old and compressed":  {9, [][]byte{packed(10, legacy(0), legacy(1), legacy(2))}, nil, "[9 10] next 11"},
		"old and too large": {9, [][]byte{packed(9, slices.Repeat([][]byte{make([]byte, 1<<20)}, 65)...)}, nil,
			"read the batch at offset 9: it has a format from before Kafka 0.11, and inflates to more than 64 MiB"},
		"aborted, committed, aborted": {10, [][]byte{
			records(1, 10, 10, 10), records(2, 11, 11, 11), marker(1, 12, abort), records(1, 13, 13, 13), marker(1, 14, commit), records(1, 15, 15, 15), records(0, 16, 16, 16),
		}, []abortedTransaction{{ProducerID: 1, FirstOffset: 15}, {ProducerID: 1, FirstOffset: 3}}, "[11 13 16] next 17"},
	} {
		if got := delivered(c.from, slices.Concat(c.batches...), c.aborted); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

// FuzzBatch gives the checksum right, so that the bytes reach the record reader and each inflater.
func FuzzBatch(f *testing.F) {
	for compression := range int16(6) {
		f.Add(compression, int32(2), records(0, 0, 1, 0, 1)[61:])
	}
	f.Fuzz(func(_ *testing.T, attributes int16, count int32, content []byte) {
		delivered(0, encode(kmsg.RecordBatch{Attributes: attributes, NumRecords: count, Records: content}), nil)
	})
}
