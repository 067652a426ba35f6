package kafkaconn

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// Places in a batch, by "Message Format" in Kafka's documentation.
const (
	lengthAt     = 8
	lengthEnd    = 12
	magicAt      = 16
	checksumEnd  = 21
	currentMagic = 2
)

const maxLegacyBytes = 64 << 20

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	// abortKey is the key of a marker that aborts a transaction: version 0, type 0.
	abortKey = []byte{0, 0, 0, 0}
)

type batch struct {
	kmsg.RecordBatch
	legacy []byte // the whole message, if it has a format from before Kafka 0.11
}

// splitBatches leaves out a last batch that the size limit has cut.
func splitBatches(data []byte) (batches []batch, err error) {
	for len(data) > magicAt {
		size := lengthEnd + int64(binary.BigEndian.Uint32(data[lengthAt:]))
		if size > int64(len(data)) {
			break
		}
		var b batch
		switch whole := data[:size]; {
		case size > magicAt && whole[magicAt] < currentMagic:
			b.legacy = whole
		case b.ReadFrom(whole) != nil || b.Magic != currentMagic || uint32(b.CRC) != crc32.Checksum(whole[checksumEnd:], castagnoli):
			if len(batches) > 0 {
				return batches, nil // the next fetch starts with it
			}
			return nil, fmt.Errorf("the batch at offset %d does not match its checksum", binary.BigEndian.Uint64(data))
		}
		batches, data = append(batches, b), data[size:]
	}
	return batches, nil
}

// Each hands over the records from the offset that was asked for, except markers and aborted
// transactions, which a broker only lists and leaves to the client to drop. Keys and values are
// cut after limit bytes, and valid until each returns. next is the offset to fetch then.
func (f *Fetched) Each(limit int, each func(*kafka.Message) error) (next int64, err error) {
	next = f.from
	deliver := func(m *kafka.Message) error {
		if m.Offset < next { // a batch comes whole, also if the wanted offset lies within it
			return nil
		}
		next = m.Offset + 1
		return each(m)
	}
	ahead := slices.SortedFunc(slices.Values(f.aborted), func(a, b abortedTransaction) int { return cmp.Compare(a.FirstOffset, b.FirstOffset) })
	aborting := map[int64]bool{} // by producer
	for _, b := range f.batches {
		for ; len(ahead) > 0 && ahead[0].FirstOffset <= b.FirstOffset; ahead = ahead[1:] {
			aborting[ahead[0].ProducerID] = true
		}
		switch attributes := protocol.Attributes(b.Attributes); {
		case b.legacy != nil:
			err = readLegacy(b.legacy, limit, deliver)
		case attributes.Control():
			err = readRecords(&b.RecordBatch, len(abortKey), func(marker *kafka.Message) error {
				if bytes.Equal(marker.Key, abortKey) {
					delete(aborting, b.ProducerID)
				}
				return nil
			})
		case !attributes.Transactional() || !aborting[b.ProducerID]:
			err = readRecords(&b.RecordBatch, limit, deliver)
		}
		if err != nil {
			return next, err
		}
		if b.legacy == nil { // compaction may have removed its last records
			next = max(next, b.FirstOffset+int64(b.LastOffsetDelta)+1)
		}
	}
	return next, nil
}

// checkLegacySize inflates a message of an old format without keeping it.
func checkLegacySize(message []byte) error {
	var v0 kmsg.MessageV0
	var v1 kmsg.MessageV1
	err := v0.ReadFrom(message)
	value := v0.Value
	if message[magicAt] == 1 {
		err = v1.ReadFrom(message)
		value = v1.Value
	}
	if err != nil {
		return err
	}
	r := recordReaders.Get().(*recordReader)
	defer recordReaders.Put(r)
	source, err := r.inflate(protocol.Attributes(message[magicAt+1]).Compression(), value)
	if err != nil {
		return err
	}
	defer source.Close()
	size, err := io.Copy(io.Discard, io.LimitReader(source, maxLegacyBytes+1))
	if size > maxLegacyBytes {
		return fmt.Errorf("it has a format from before Kafka 0.11, and inflates to more than %d MiB", maxLegacyBytes>>20)
	}
	return err
}

// readLegacy leaves the old formats to kafka-go, which inflates them whole. Brokers store what
// producers send now in the current format.
func readLegacy(message []byte, limit int, each func(*kafka.Message) error) error {
	if err := checkLegacySize(message); err != nil {
		return fmt.Errorf("read the batch at offset %d: %w", binary.BigEndian.Uint64(message), err)
	}
	var set protocol.RecordSet
	sized := append(binary.BigEndian.AppendUint32(nil, uint32(len(message))), message...)
	if _, err := set.ReadFrom(bytes.NewBuffer(sized)); err != nil || set.Records == nil {
		return err
	}
	for {
		record, err := set.Records.ReadRecord()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		key, keyErr := protocol.ReadAll(record.Key)
		value, valueErr := protocol.ReadAll(record.Value)
		if err := errors.Join(keyErr, valueErr); err != nil {
			return err
		}
		if err := each(&kafka.Message{Offset: record.Offset, Key: key[:min(len(key), limit)], Value: value[:min(len(value), limit)]}); err != nil {
			return err
		}
	}
}
