// Package uper reads and writes the unaligned packed encoding rules (ITU-T X.691)
// as far as UIC's modules use them.
package uper

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"strings"
)

// Limits on one message. The fullest real tickets stay far below them.
const (
	MaxDepth    = 32    // nested SEQUENCEs and CHOICEs
	MaxElements = 2048  // elements of all lists together
	MaxLength   = 16383 // bytes of a string: X.691 fragments longer ones
)

var (
	errTruncated = errors.New("the data ends early")
	errDepth     = fmt.Errorf("nested deeper than the limit of %d", MaxDepth)
	errElements  = fmt.Errorf("lists exceed the limit of %d elements", MaxElements)
	errLength    = fmt.Errorf("a length exceeds the limit of %d", MaxLength)
)

// Span is a range of bits.
type Span struct{ From, To int }

// Reader remembers its first failure. After it every read gives the lowest value.
type Reader struct {
	// Version selects among the editions of a module.
	Version int
	// Spans are the places of the types that the generator was told to mark.
	Spans [2]Span

	data     []byte
	position int // in bits
	depth    int
	elements int
	text     strings.Builder // backs all strings of the message

	err      error
	failedAt int
	failedIn string
}

// NewReader starts at the first bit of data.
func NewReader(data []byte, version int) Reader { return Reader{data: data, Version: version} }

// Err is the first failure, with its type and bit offset.
func (r *Reader) Err() error {
	if r.err == nil {
		return nil
	}
	return fmt.Errorf("%s at bit %d: %w", r.failedIn, r.failedAt, r.err)
}

// Position is the number of bits read.
func (r *Reader) Position() int { return r.position }

func (r *Reader) fail(cause error) {
	if r.err == nil {
		r.err, r.failedAt = cause, r.position
	}
	r.data, r.position = nil, 0
}

// has fails the reader unless n more bits are there.
func (r *Reader) has(n int) bool {
	if n > len(r.data)*8-r.position {
		r.fail(errTruncated)
	}
	return r.err == nil
}

// Enter begins a SEQUENCE or CHOICE, and says whether to read it.
func (r *Reader) Enter() bool {
	if r.depth++; r.depth > MaxDepth {
		r.fail(errDepth)
	}
	return r.err == nil
}

// Leave ends the named SEQUENCE or CHOICE.
func (r *Reader) Leave(name string) {
	r.depth--
	if r.err != nil && r.failedIn == "" {
		r.failedIn = name
	}
}

// bits reads up to 56 bits.
func (r *Reader) bits(n int) uint64 {
	at := r.position >> 3
	var word uint64
	if at+8 <= len(r.data) {
		word = binary.BigEndian.Uint64(r.data[at:])
	} else {
		if !r.has(n) {
			return 0
		}
		var tail [8]byte
		copy(tail[:], r.data[at:])
		word = binary.BigEndian.Uint64(tail[:])
	}
	word <<= r.position & 7
	r.position += n
	return word >> (64 - uint(n))
}

// Bool reads one bit.
func (r *Reader) Bool() bool { return r.bits(1) != 0 }

// Presence is the bitmap of a SEQUENCE's optional fields, next field in the top bit.
type Presence uint64

// Presence reads the bitmap of n optional fields, at most 56.
func (r *Reader) Presence(n int) Presence { return Presence(r.bits(n) << (64 - uint(n))) }

// Next says whether the next optional field is present.
func (p *Presence) Next() bool {
	present := *p>>63 != 0
	*p <<= 1
	return present
}

// Int reads an INTEGER (low..high).
func (r *Reader) Int(low, high int) int {
	value := low + int(r.bits(bits.Len(uint(high-low))))
	if value > high {
		r.fail(rangeError(low, high))
		return low
	}
	return value
}

func rangeError(low, high int) error { return fmt.Errorf("a value lies outside %d..%d", low, high) }

// Int64 reads an unconstrained INTEGER.
func (r *Reader) Int64() int64 {
	size := r.length()
	if size < 1 || size > 8 {
		r.fail(fmt.Errorf("an integer has %d bytes, and the limit is 1 to 8", size))
		return 0
	}
	value := int64(int8(r.bits(8)))
	for range size - 1 {
		value = value<<8 | int64(r.bits(8))
	}
	return value
}

// length reads an unconstrained length determinant (X.691 11.9).
func (r *Reader) length() int {
	switch first := int(r.bits(8)); {
	case first < 0x80:
		return first
	case first < 0xC0:
		return first&0x3F<<8 | int(r.bits(8))
	}
	r.fail(errLength)
	return 0
}

// Count reads the length of a list, bounded so that it is safe to allocate.
func (r *Reader) Count() int {
	count := r.length()
	if r.elements += count; r.elements > MaxElements {
		r.fail(errElements)
	}
	if !r.has(count) {
		return 0
	}
	return count
}

// Alternative reads which of a CHOICE's n alternatives follows. One from a later
// edition is skipped and gives -1.
func (r *Reader) Alternative(n int, extensible bool) int {
	if extensible && r.Bool() {
		r.skipSmallNumber()
		r.skipOpenType()
		return -1
	}
	return r.Int(0, n-1)
}

// Enum reads one of names. A value from a later edition gives unknown.
func (r *Reader) Enum(e *Enum, unknown string) string {
	if e.Extensible && r.Bool() {
		r.skipSmallNumber()
		return unknown
	}
	return e.Names[r.Int(0, len(e.Names)-1)]
}

// Enum describes an ENUMERATED type, with its names in the order of their values.
type Enum struct {
	Names      []string
	Extensible bool
}

// SkipExtensions passes over the additions that end a SEQUENCE (X.691 19.7 to 19.9).
func (r *Reader) SkipExtensions() {
	var known int
	if r.Bool() {
		known = r.length()
	} else {
		known = int(r.bits(6)) + 1
	}
	if !r.has(known) {
		return
	}
	present := 0
	for range known {
		present += int(r.bits(1))
	}
	for range present {
		r.skipOpenType()
	}
}

// skipSmallNumber passes over a normally small number (X.691 11.6).
func (r *Reader) skipSmallNumber() {
	if r.Bool() {
		r.skipOpenType()
	} else {
		r.bits(6)
	}
}

func (r *Reader) skipOpenType() {
	if size := r.length() * 8; r.has(size) {
		r.position += size
	}
}

// Of copies the span out of data, shifted to a byte boundary and padded with zeros.
func (s Span) Of(data []byte) []byte {
	r := Reader{data: data, position: s.From}
	size := s.To - s.From
	out := r.appendUnits(make([]byte, 0, size/8+8), size/8, 8)
	if rest := size % 8; rest != 0 {
		out = append(out, byte(r.bits(rest)<<(8-rest)))
	}
	return out
}
