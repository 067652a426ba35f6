package uper

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"
)

// Writer remembers its first failure. It refuses what a Reader would refuse.
type Writer struct {
	// Version selects among the editions of a module.
	Version int

	data     []byte
	free     int // unused bits of the last byte
	depth    int
	elements int

	err      error
	failedIn string
}

// Bytes is the encoding, padded with zeros to a whole byte, or the first failure.
func (w *Writer) Bytes() ([]byte, error) {
	if w.err != nil {
		return nil, fmt.Errorf("%s: %w", w.failedIn, w.err)
	}
	return w.data, nil
}

func (w *Writer) fail(cause error) {
	if w.err == nil {
		w.err = cause
	}
}

// Enter begins a SEQUENCE or CHOICE, and says whether to write it.
func (w *Writer) Enter() bool {
	if w.depth++; w.depth > MaxDepth {
		w.fail(errDepth)
	}
	return w.err == nil
}

// Leave ends the named SEQUENCE or CHOICE.
func (w *Writer) Leave(name string) {
	w.depth--
	if w.err != nil && w.failedIn == "" {
		w.failedIn = name
	}
}

// Require fails unless a field that only some versions demand is set.
func (w *Writer) Require(set bool, field string) {
	if !set {
		w.fail(fmt.Errorf("this version needs %s", field))
	}
}

// Forbid fails if a field that this version lacks is set.
func (w *Writer) Forbid(set bool, field string) {
	if set {
		w.fail(fmt.Errorf("this version has no %s", field))
	}
}

func (w *Writer) bits(value uint64, n int) {
	for n > 0 {
		if w.free == 0 {
			w.data, w.free = append(w.data, 0), 8
		}
		take := min(n, w.free)
		n, w.free = n-take, w.free-take
		w.data[len(w.data)-1] |= byte(value>>n&(1<<take-1)) << w.free
	}
}

// Bool writes one bit.
func (w *Writer) Bool(value bool) {
	if value {
		w.bits(1, 1)
	} else {
		w.bits(0, 1)
	}
}

// Int writes an INTEGER (low..high).
func (w *Writer) Int(value int64, low, high int) {
	if value < int64(low) || value > int64(high) {
		w.fail(rangeError(low, high))
	}
	w.bits(uint64(value-int64(low)), bits.Len(uint(high-low)))
}

// Int64 writes an unconstrained INTEGER.
func (w *Writer) Int64(value int64) {
	size := bits.Len64(uint64(value^value>>63))/8 + 1
	w.length(size)
	w.bits(uint64(value), size*8)
}

func (w *Writer) length(n int) {
	switch {
	case n < 0x80:
		w.bits(uint64(n), 8)
	case n <= MaxLength:
		w.bits(0x8000|uint64(n), 16)
	default:
		w.fail(errLength)
	}
}

// Count writes the length of a list.
func (w *Writer) Count(n int) {
	if w.elements += n; w.elements > MaxElements {
		w.fail(errElements)
	}
	w.length(n)
}

// Alternative writes which alternative of a CHOICE is set, and returns its index.
func (w *Writer) Alternative(extensible bool, set ...bool) int {
	index := slices.Index(set, true)
	if index < 0 || slices.Contains(set[index+1:], true) {
		w.fail(errors.New("exactly one alternative must be set"))
		return -1
	}
	w.index(index, len(set), extensible)
	return index
}

// Enum writes one of an enumeration's names.
func (w *Writer) Enum(e *Enum, name string) {
	index := slices.Index(e.Names, name)
	if index < 0 {
		w.fail(fmt.Errorf("%q is none of %v", name, e.Names))
	}
	w.index(index, len(e.Names), e.Extensible)
}

func (w *Writer) index(index, count int, extensible bool) {
	if extensible {
		w.Bool(false)
	}
	w.Int(int64(index), 0, count-1)
}
