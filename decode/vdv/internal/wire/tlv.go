// Package wire reads and writes the BER-TLV elements and BCD digits of VDV-KA data.
package wire

import (
	"bytes"
	"errors"
	"fmt"

	"kontrollwerk/decode/internal/cursor"
)

// Tag reads a BER tag of one or two bytes.
func Tag(c *cursor.Cursor) uint16 {
	tag := uint16(c.Uint8())
	if tag&0x1F == 0x1F {
		tag = tag<<8 | uint16(c.Uint8())
	}
	return tag
}

// Value reads a BER length of at most 65535 and that many bytes.
func Value(c *cursor.Cursor) []byte {
	length := int(c.Uint8())
	switch {
	case length == 0x81:
		length = int(c.Uint8())
	case length == 0x82:
		length = int(c.Uint16())
	case length >= 0x80:
		c.Fail(fmt.Errorf("unsupported length form %02X", length))
	}
	return c.Bytes(length)
}

// Next reads one element.
func Next(c *cursor.Cursor) (tag uint16, value []byte) {
	tag = Tag(c)
	return tag, Value(c)
}

// At reports whether the next element has the given tag.
func At(c *cursor.Cursor, tag uint16) bool {
	ahead := *c
	return ahead.Len() > 0 && Tag(&ahead) == tag
}

// Expect reads the value of an element that must have the given tag.
func Expect(c *cursor.Cursor, tag uint16) []byte {
	if c.Len() == 0 {
		c.Fail(Missing(tag))
	} else if !At(c, tag) {
		c.Fail(fmt.Errorf("want tag %02X, have %02X", tag, c.Peek()[0]))
	}
	Tag(c)
	return Value(c)
}

// Fixed returns a cursor over value, and fails c unless value has the given size.
func Fixed(c *cursor.Cursor, tag uint16, value []byte, size int) cursor.Cursor {
	if len(value) != size {
		c.Fail(fmt.Errorf("tag %02X has %d bytes, want %d", tag, len(value), size))
	}
	return cursor.New(value)
}

// Missing is the error for a mandatory element that is absent.
func Missing(tag uint16) error { return fmt.Errorf("tag %02X is missing", tag) }

// Repeated is the error for an element that may occur only once.
func Repeated(tag uint16) error { return fmt.Errorf("tag %02X occurs twice", tag) }

// End fails c if anything but zero fill is left.
func End(c *cursor.Cursor) {
	if FillStart(c.Peek()) > 0 {
		c.Fail(errors.New("unexpected bytes after the last element"))
	}
}

// FillStart is the offset from which data holds only zero bytes.
func FillStart(data []byte) int { return len(bytes.TrimRight(data, "\x00")) }

// Visitor takes one element and reports a fault in it by failing c.
type Visitor func(c *cursor.Cursor, tag uint16, value []byte)

// Each visits every element of data up to any zero fill.
func Each(data []byte, visit Visitor) error {
	c, end := cursor.New(data), FillStart(data)
	for c.Offset() < end && c.Err() == nil {
		if tag, value := Next(&c); c.Err() == nil {
			visit(&c, tag, value)
		}
	}
	return c.Err()
}

// Within visits the elements inside the value of a tag, and fails c on a fault.
func Within(c *cursor.Cursor, tag uint16, value []byte, visit Visitor) {
	if err := Each(value, visit); err != nil {
		c.Fail(fmt.Errorf("inside tag %02X: %w", tag, err))
	}
}

// Enter moves c, a cursor over data, into an element that only zero fill may follow.
// Offsets stay counted from the start of data.
func Enter(c *cursor.Cursor, data []byte, tag uint16) {
	size := len(Expect(c, tag))
	end := c.Offset()
	if End(c); c.Err() == nil {
		*c = cursor.New(data[:end])
		c.Bytes(end - size)
	}
}
