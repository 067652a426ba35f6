// Package cursor reads fixed-layout bytes with the bounds checked in one place.
package cursor

import "fmt"

// Cursor remembers its first failure. After it every read gives a zero value, so a
// decoder reads like its specification and checks Err once.
type Cursor struct {
	data   []byte
	offset int
	err    error
}

// New starts at the first byte of data.
func New(data []byte) Cursor { return Cursor{data: data} }

// Err is the first failure, with its offset.
func (c *Cursor) Err() error { return c.err }

// Offset is the number of bytes read.
func (c *Cursor) Offset() int { return c.offset }

// Len is the number of bytes left, and 0 after a failure.
func (c *Cursor) Len() int { return len(c.Peek()) }

// Peek returns the bytes left without consuming them.
func (c *Cursor) Peek() []byte {
	if c.err != nil {
		return nil
	}
	return c.data[c.offset:]
}

// Fail records a failure at the current offset, unless there is one already.
func (c *Cursor) Fail(cause error) {
	if c.err == nil {
		c.err = fmt.Errorf("at byte %d: %w", c.offset, cause)
	}
}

// Bytes returns the next n bytes without copying them.
func (c *Cursor) Bytes(n int) []byte {
	if c.err != nil {
		return nil
	}
	if n < 0 || n > c.Len() {
		c.Fail(fmt.Errorf("need %d bytes, have %d", n, c.Len()))
		return nil
	}
	c.offset += n
	return c.data[c.offset-n : c.offset : c.offset]
}

// Rest returns all bytes left.
func (c *Cursor) Rest() []byte { return c.Bytes(c.Len()) }

func (c *Cursor) bigEndian(n int) (value uint32) {
	for _, b := range c.Bytes(n) {
		value = value<<8 | uint32(b)
	}
	return value
}

// Uint8 reads one byte.
func (c *Cursor) Uint8() uint8 { return uint8(c.bigEndian(1)) }

// Uint16 reads two bytes, big-endian.
func (c *Cursor) Uint16() uint16 { return uint16(c.bigEndian(2)) }

// Uint24 reads three bytes, big-endian.
func (c *Cursor) Uint24() uint32 { return c.bigEndian(3) }

// Uint32 reads four bytes, big-endian.
func (c *Cursor) Uint32() uint32 { return c.bigEndian(4) }
