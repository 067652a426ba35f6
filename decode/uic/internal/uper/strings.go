package uper

import (
	"encoding/binary"
	"errors"
	"strconv"
	"strings"

	"kontrollwerk/decode/uic/asn"
)

var (
	errOID = errors.New("malformed object identifier")
	errIA5 = errors.New("an IA5String holds a character outside ASCII")
)

// appendUnits reads count units of 7 or 8 bits, 56 bits at a time.
// It may write into eight bytes beyond them.
func (r *Reader) appendUnits(out []byte, count, width int) []byte {
	step := 15 - width // 8 units of 7 bits, or 7 of 8
	for ; count > 0; count -= step {
		units := min(count, step)
		word := r.bits(units*width) << (uint(64-units*width) & 63)
		if width == 7 {
			word = widen(word >> 8)
		}
		out = binary.BigEndian.AppendUint64(out, word)[:len(out)+units]
	}
	return out
}

// widen gives each of eight groups of 7 bits a byte of its own.
func widen(word uint64) uint64 {
	word = word&0x000000000FFFFFFF | word&0x00FFFFFFF0000000<<4
	word = word&0x00003FFF00003FFF | word&0x0FFFC0000FFFC000<<2
	return word&0x007F007F007F007F | word&0x3F803F803F803F80<<1
}

func (r *Reader) characters(count, width int) string {
	if count == 0 || !r.has(count*width) {
		return ""
	}
	if r.text.Cap() == 0 {
		// No more text than this can follow, so one allocation serves the message.
		r.text.Grow((len(r.data)*8 - r.position) / 7)
	}
	start := r.text.Len()
	var scratch [64]byte
	r.text.Write(r.appendUnits(scratch[:0], count, width))
	return r.text.String()[start:]
}

// IA5 reads an IA5String.
func (r *Reader) IA5() string { return r.characters(r.length(), 7) }

// SizedIA5 reads an IA5String (SIZE(low..high)).
func (r *Reader) SizedIA5(low, high int) string { return r.characters(r.Int(low, high), 7) }

// UTF8 reads a UTF8String. Invalid sequences are kept as they are.
func (r *Reader) UTF8() string { return r.characters(r.length(), 8) }

// Octets reads an OCTET STRING. An empty one is not nil.
func (r *Reader) Octets() asn.Octets {
	size := r.length()
	if !r.has(size * 8) {
		return nil
	}
	return r.appendUnits(make([]byte, 0, size+8), size, 8)
}

// OID reads an OBJECT IDENTIFIER.
func (r *Reader) OID() asn.OID {
	var scratch [64]byte
	dotted := scratch[:0]
	var arc uint64
	more := true
	for size := r.length(); size > 0 && r.err == nil; size-- {
		unit := r.bits(8)
		if arc>>56 != 0 {
			r.fail(errOID)
		}
		arc = arc<<7 | unit&0x7F
		if more = unit >= 0x80; more {
			continue
		}
		if len(dotted) == 0 { // the first number holds two arcs
			first := min(arc/40, 2)
			dotted = strconv.AppendUint(dotted, first, 10)
			arc -= 40 * first
		}
		dotted = strconv.AppendUint(append(dotted, '.'), arc, 10)
		arc = 0
	}
	if more {
		r.fail(errOID)
	}
	return asn.OID(dotted)
}

func (w *Writer) characters(text string, width int) {
	for i := range len(text) {
		if text[i]>>(width-1) > 1 {
			w.fail(errIA5)
		}
		w.bits(uint64(text[i]), width)
	}
}

// IA5 writes an IA5String.
func (w *Writer) IA5(text string) {
	w.length(len(text))
	w.characters(text, 7)
}

// SizedIA5 writes an IA5String (SIZE(low..high)).
func (w *Writer) SizedIA5(text string, low, high int) {
	w.Int(int64(len(text)), low, high)
	w.characters(text, 7)
}

// UTF8 writes a UTF8String.
func (w *Writer) UTF8(text string) {
	w.length(len(text))
	w.characters(text, 8)
}

// Octets writes an OCTET STRING.
func (w *Writer) Octets(data []byte) { w.UTF8(string(data)) }

// OID writes an OBJECT IDENTIFIER.
func (w *Writer) OID(oid asn.OID) {
	var arcs []uint64
	for part := range strings.SplitSeq(string(oid), ".") {
		arc, err := strconv.ParseUint(part, 10, 63)
		if err != nil {
			w.fail(errOID)
		}
		arcs = append(arcs, arc)
	}
	if len(arcs) < 2 || arcs[0] > 2 || arcs[0] < 2 && arcs[1] >= 40 {
		w.fail(errOID)
		return
	}
	arcs[1] += 40 * arcs[0]
	var content []byte
	for _, arc := range arcs[1:] {
		groups := binary.AppendUvarint(nil, arc) // the same groups of 7 bits, lowest first
		for i := len(groups) - 1; i > 0; i-- {
			content = append(content, groups[i]|0x80)
		}
		content = append(content, groups[0]&0x7F)
	}
	w.Octets(content)
}
