package uic

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/adler32"
	"io"
	"sync"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/zlib"
)

// inflater is reused, since a new one costs far more than inflating a ticket.
type inflater struct {
	source bytes.Reader
	stream io.Reader
	buffer [MaxInflatedSize + 1]byte
}

var inflaters = sync.Pool{New: func() any {
	z := new(inflater)
	z.stream = flate.NewReader(&z.source)
	return z
}}

// isZlibHeader checks for deflate without a preset dictionary (RFC 1950, 2.2).
func isZlibHeader(data []byte) bool {
	return len(data) >= 2 && data[0]&0x0F == 8 && data[1]&0x20 == 0 && binary.BigEndian.Uint16(data)%31 == 0
}

// inflate reads the zlib envelope itself: that lets a missing checksum pass, and allocates nothing.
func (b *Barcode) inflate(compressed []byte) ([]byte, error) {
	if !isZlibHeader(compressed) {
		return nil, fmt.Errorf("%w: the content is not compressed as the standard says", ErrUnknownFormat)
	}
	z := inflaters.Get().(*inflater)
	defer inflaters.Put(z)
	content, checksum, err := z.unpack(compressed[2:])
	if err != nil {
		return nil, err
	}
	// Bytes that a scanner inserts push part of the checksum out of the frame. The rest still tells.
	var want [adler32.Size]byte
	binary.BigEndian.PutUint32(want[:], adler32.Checksum(content))
	if !bytes.HasPrefix(want[:], checksum[:min(len(checksum), len(want))]) {
		return nil, errors.New("the compressed content is damaged: wrong checksum")
	}
	if len(checksum) < len(want) {
		b.warn("the compressed content has no checksum")
	}
	return bytes.Clone(content), nil
}

// unpack returns the content, which lies in z's buffer, and what follows the stream.
func (z *inflater) unpack(stream []byte) (content, rest []byte, err error) {
	z.source.Reset(stream)
	err = z.stream.(flate.Resetter).Reset(&z.source, nil)
	size := 0
	for err == nil && size <= MaxInflatedSize {
		var n int
		n, err = z.stream.Read(z.buffer[size:])
		size += n
	}
	if size > MaxInflatedSize {
		return nil, nil, fmt.Errorf("%w: the content inflates to over %d bytes", ErrTooLarge, MaxInflatedSize)
	}
	if !errors.Is(err, io.EOF) {
		return nil, nil, fmt.Errorf("the compressed content is damaged: %w", err)
	}
	return z.buffer[:size], stream[len(stream)-z.source.Len():], nil
}

var deflaters = sync.Pool{New: func() any { return zlib.NewWriter(nil) }}

func deflate(content []byte) []byte {
	var compressed bytes.Buffer
	z := deflaters.Get().(*zlib.Writer)
	defer deflaters.Put(z)
	z.Reset(&compressed)
	_, _ = z.Write(content) // writing to memory cannot fail
	_ = z.Close()
	return compressed.Bytes()
}
