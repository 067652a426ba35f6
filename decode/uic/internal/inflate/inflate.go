// Package inflate unpacks a small DEFLATE stream (RFC 1951) that lies whole in
// memory. For a ticket, a general inflater spends most of its time on tables and
// buffers that suit long streams. This one declines whatever is faulty or
// unusual, and leaves that to the general one, its plain twin.
package inflate

import "encoding/binary"

const (
	endOfBlock    = 256
	maxLiterals   = 286
	maxDistances  = 30
	lengthSymbols = 19
)

// Inflater holds the tables of one block. The zero value is ready for use.
type Inflater struct{ literals, distances table }

// Inflate unpacks the stream that src starts with into dst.
func (z *Inflater) Inflate(dst, src []byte) (written, read int, ok bool) {
	in := input{src: src}
	for final := false; !final; {
		in.refill()
		final = in.take(1) == 1
		switch in.take(2) {
		case 0:
			written, ok = in.storedBlock(dst, written)
		case 1:
			written, ok = in.codedBlock(&fixed.literals, &fixed.distances, dst, written)
		case 2:
			if ok = z.readTables(&in); ok {
				written, ok = in.codedBlock(&z.literals, &z.distances, dst, written)
			}
		default:
			ok = false
		}
		if !ok || in.consumed() > len(src) {
			return 0, 0, false
		}
	}
	return written, in.consumed(), true
}

// input reads bits, lowest first, and zeros beyond the end.
type input struct {
	src   []byte
	next  int
	bits  uint64
	count uint
}

// refill makes at least 56 bits available.
func (in *input) refill() {
	if in.next+8 > len(in.src) {
		in.refillAtEnd()
		return
	}
	in.bits |= binary.LittleEndian.Uint64(in.src[in.next:]) << (in.count & 63)
	in.next += int(63-in.count) / 8
	in.count |= 56
}

func (in *input) refillAtEnd() {
	for ; in.count < 56; in.count, in.next = in.count+8, in.next+1 {
		if in.next < len(in.src) {
			in.bits |= uint64(in.src[in.next]) << in.count
		}
	}
}

func (in *input) take(n uint) int {
	value := in.bits & (1<<(n&63) - 1)
	in.bits, in.count = in.bits>>(n&63), in.count-n
	return int(value)
}

func (in *input) symbol(t *table) int {
	entry := t.entries[in.bits&t.mask&(1<<maxCodeLength-1)]
	in.bits, in.count = in.bits>>(entry&15), in.count-uint(entry&15)
	return int(entry >> 4)
}

// consumed counts a partly read byte as whole.
func (in *input) consumed() int { return in.next - int(in.count/8) }

func (in *input) storedBlock(dst []byte, at int) (int, bool) {
	start := in.consumed() + 4
	if start > len(in.src) {
		return 0, false
	}
	length, complement := binary.LittleEndian.Uint16(in.src[start-4:]), binary.LittleEndian.Uint16(in.src[start-2:])
	end := start + int(length)
	if length != ^complement || end > len(in.src) || int(length) > len(dst)-at {
		return 0, false
	}
	*in = input{src: in.src, next: end}
	return at + copy(dst[at:], in.src[start:end]), true
}

func (in *input) codedBlock(literals, distances *table, dst []byte, at int) (int, bool) {
	for {
		at = in.literals(literals, dst, at)
		in.refill() // enough for a whole match, with its extra bits
		symbol := in.symbol(literals)
		switch {
		case symbol < endOfBlock && at < len(dst):
			dst[at] = byte(symbol)
			at++
			continue
		case symbol <= endOfBlock || symbol >= maxLiterals:
			return at, symbol == endOfBlock
		}
		length := 258
		if symbol < maxLiterals-1 {
			length = 3 + in.ranged(symbol-endOfBlock-1, 2)
		}
		if symbol = in.symbol(distances); symbol >= maxDistances {
			return 0, false
		}
		distance := 1 + in.ranged(symbol, 1)
		if distance > at || length > len(dst)-at {
			return 0, false
		}
		for from, end := at-distance, at+length; at < end; {
			at += copy(dst[at:end], dst[from:at])
		}
	}
}

// literals copies plain bytes for as long as the bits at hand last, in registers.
func (in *input) literals(t *table, dst []byte, at int) int {
	bits, count, mask := in.bits, in.count, t.mask&(1<<maxCodeLength-1)
	for ; count >= maxCodeLength && at < len(dst); at++ {
		entry := t.entries[bits&mask]
		if entry>>4 >= endOfBlock {
			break
		}
		dst[at], bits, count = byte(entry>>4), bits>>(entry&15), count-uint(entry&15)
	}
	in.bits, in.count = bits, count
	return at
}

// ranged reads the extra bits of a length or distance. Their symbols come in
// groups of 2^groupBits, and each group after the second takes one more bit.
func (in *input) ranged(symbol int, groupBits uint) int {
	size := 1 << groupBits
	if symbol < 2*size {
		return symbol
	}
	extra := uint(symbol>>groupBits - 1)
	return (size+symbol&(size-1))<<extra + in.take(extra)
}

var lengthOrder = [lengthSymbols]uint8{16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15}

func (z *Inflater) readTables(in *input) bool {
	literals, distances, stated := 257+in.take(5), 1+in.take(5), 4+in.take(4)
	var lengthLengths [lengthSymbols]uint8
	for _, symbol := range lengthOrder[:stated] {
		in.refill()
		lengthLengths[symbol] = uint8(in.take(3))
	}
	if literals > maxLiterals || distances > maxDistances || !z.literals.build(lengthLengths[:]) {
		return false
	}
	lengths := make([]uint8, maxLiterals+maxDistances)[:literals+distances]
	return in.readLengths(&z.literals, lengths) && z.literals.build(lengths[:literals]) && z.distances.build(lengths[literals:])
}

func (in *input) readLengths(code *table, lengths []uint8) bool {
	for at := 0; at < len(lengths); {
		if in.count < 14 {
			in.refill()
		}
		switch symbol := in.symbol(code); {
		case symbol < 16:
			lengths[at] = uint8(symbol)
			at++
		case symbol == 16:
			end := at + 3 + in.take(2)
			if at == 0 || end > len(lengths) {
				return false
			}
			for ; at < end; at++ {
				lengths[at] = lengths[at-1]
			}
		case symbol == 17:
			at += 3 + in.take(3)
		default:
			at += 11 + in.take(7)
		}
		if at > len(lengths) {
			return false
		}
	}
	return true
}
