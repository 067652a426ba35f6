package wire

import (
	"encoding/binary"
	"fmt"
)

// Writer builds big-endian bytes and remembers its first failure. The zero value is ready.
type Writer struct {
	data []byte
	err  error
}

// Result is the bytes written, or the first failure.
func (w *Writer) Result() ([]byte, error) {
	if w.err != nil {
		return nil, w.err
	}
	return w.data, nil
}

// Len is the number of bytes written.
func (w *Writer) Len() int { return len(w.data) }

// Fail records err, unless there is a failure already.
func (w *Writer) Fail(err error) {
	if w.err == nil {
		w.err = err
	}
}

// Bytes writes data as it is.
func (w *Writer) Bytes(data []byte) { w.data = append(w.data, data...) }

// Encoded writes the result of another encoder.
func (w *Writer) Encoded(data []byte, err error) {
	w.Fail(err)
	w.Bytes(data)
}

// Zeros writes n zero bytes, and none if n is negative.
func (w *Writer) Zeros(n int) { w.data = append(w.data, make([]byte, max(n, 0))...) }

// Uint8 writes one byte.
func (w *Writer) Uint8(value uint8) { w.data = append(w.data, value) }

// Uint16 writes two bytes.
func (w *Writer) Uint16(value uint16) { w.data = binary.BigEndian.AppendUint16(w.data, value) }

// Uint24 writes three bytes and fails on a value that needs more.
func (w *Writer) Uint24(value uint32) { w.Uint(value, 3) }

// Uint32 writes four bytes.
func (w *Writer) Uint32(value uint32) { w.data = binary.BigEndian.AppendUint32(w.data, value) }

// Uint writes size bytes and fails on a value that needs more.
func (w *Writer) Uint(value uint32, size int) {
	if uint64(value)>>(8*size) != 0 {
		w.Fail(fmt.Errorf("%d does not fit into %d bytes", value, size))
	}
	for i := size - 1; i >= 0; i-- {
		w.Uint8(uint8(value >> (8 * i)))
	}
}

// Element writes a tag, the shortest BER length and the value.
func (w *Writer) Element(tag uint16, value []byte) {
	if tag > 0xFF {
		w.Uint8(uint8(tag >> 8))
	}
	w.Uint8(uint8(tag))
	switch length := uint32(len(value)); {
	case length < 0x80:
		w.Uint(length, 1)
	case length <= 0xFF:
		w.Uint8(0x81)
		w.Uint(length, 1)
	default:
		w.Uint8(0x82)
		w.Uint(length, 2)
	}
	w.Bytes(value)
}

// Nested writes an element whose value is what fill writes to w.
func (w *Writer) Nested(tag uint16, fill func()) {
	outer := w.data
	w.data = nil
	fill()
	value := w.data
	w.data = outer
	w.Element(tag, value)
}

// Optional writes an element unless its value is empty.
func (w *Writer) Optional(tag uint16, value []byte) {
	if len(value) > 0 {
		w.Element(tag, value)
	}
}
