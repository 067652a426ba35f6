package kafkaconn

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/klauspost/compress/snappy/xerial"
	"github.com/klauspost/compress/zstd"
	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	// maxZstdWindow is the largest that zstd's own decoder accepts by default, and so a broker.
	maxZstdWindow = 128 << 20
	// maxSnappyRatio follows from the format: three bytes repeat at most 64.
	maxSnappyRatio = 22
	// A record's headers are kept up to this number and size, and the rest passed over.
	maxHeaders     = 256
	maxHeaderBytes = 1 << 10
)

// recordReader reads a batch as a stream, so that memory depends on the limit for one record and
// not on what the batch inflates to. It remembers its first failure.
type recordReader struct {
	*bufio.Reader
	err                error
	key, value, header []byte
	snappy             []byte
	zstd               *zstd.Decoder
}

var recordReaders = sync.Pool{New: func() any { return &recordReader{Reader: bufio.NewReaderSize(nil, 32<<10)} }}

func readRecords(b *kmsg.RecordBatch, limit int, each func(*kafka.Message) error) error {
	r := recordReaders.Get().(*recordReader)
	defer recordReaders.Put(r)
	source, err := r.inflate(protocol.Attributes(b.Attributes).Compression(), b.Records)
	if err != nil {
		return fmt.Errorf("inflate the batch at offset %d: %w", b.FirstOffset, err)
	}
	defer source.Close()
	r.Reset(source)
	r.err = nil
	var m kafka.Message
	for range b.NumRecords {
		r.number() // the length
		r.skip(1)  // attributes
		r.number() // the time
		m.Offset = b.FirstOffset + r.number()
		m.Key, m.Value = r.bytes(&r.key, limit), r.bytes(&r.value, limit)
		if m.Headers = r.headers(); r.err != nil {
			return fmt.Errorf("read the batch at offset %d: %w", b.FirstOffset, r.err)
		}
		if err := each(&m); err != nil {
			return err
		}
	}
	return nil
}

func (r *recordReader) inflate(compression kafka.Compression, data []byte) (_ io.ReadCloser, err error) {
	switch compression {
	case 0:
		return io.NopCloser(bytes.NewReader(data)), nil
	case kafka.Gzip, kafka.Lz4:
		return compression.Codec().NewReader(bytes.NewReader(data)), nil
	case kafka.Zstd:
		if r.zstd == nil {
			if r.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow)); err != nil {
				return nil, err
			}
		}
		return io.NopCloser(r.zstd), r.zstd.Reset(bytes.NewReader(data))
	case kafka.Snappy: // it has no stream: librdkafka makes one block of a whole batch
		var plain []byte
		for _, ratio := range []int{4, maxSnappyRatio} {
			r.snappy = slices.Grow(r.snappy[:0], ratio*len(data))
			if plain, err = xerial.DecodeCapped(r.snappy, data); !errors.Is(err, xerial.ErrDstTooSmall) {
				break
			}
		}
		return io.NopCloser(bytes.NewReader(plain)), err
	}
	return nil, fmt.Errorf("compression %d is unknown", compression)
}

func (r *recordReader) number() (value int64) {
	if r.err == nil {
		value, r.err = binary.ReadVarint(r.Reader)
	}
	return value
}

func (r *recordReader) skip(count int64) {
	if r.err == nil && count > 0 {
		_, r.err = r.Discard(int(count))
	}
}

// bytes reads the first limit bytes of a field into the buffer. Null is nil.
func (r *recordReader) bytes(buffer *[]byte, limit int) []byte {
	size := r.number()
	if size < 0 || r.err != nil {
		return nil
	}
	kept := int(min(size, int64(limit)))
	*buffer = slices.Grow((*buffer)[:0], kept+1)[:kept] // never nil
	_, r.err = io.ReadFull(r.Reader, *buffer)
	r.skip(size - int64(kept))
	return *buffer
}

func (r *recordReader) headers() (headers []kafka.Header) {
	for count := r.number(); count > 0 && r.err == nil; count-- {
		key := string(r.bytes(&r.header, maxHeaderBytes))
		if value := r.bytes(&r.header, maxHeaderBytes); len(headers) < maxHeaders && len(key)+len(value) < maxHeaderBytes {
			headers = append(headers, kafka.Header{Key: key, Value: bytes.Clone(value)})
		}
	}
	return headers
}
