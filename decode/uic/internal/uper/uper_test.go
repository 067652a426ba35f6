package uper

import (
	"bytes"
	"math"
	"strings"
	"testing"
)

// pack turns a text of 0s and 1s into bytes. Spaces are for the eye.
func pack(text string) []byte {
	text = strings.ReplaceAll(text, " ", "")
	data := make([]byte, (len(text)+7)/8)
	for i, bit := range text {
		data[i/8] |= byte(bit-'0') << (7 - i%8)
	}
	return data
}

// The expected bits are worked out from X.691.
func TestEncodings(t *testing.T) {
	for bits, c := range map[string]struct {
		write func(*Writer)
		read  func(*Reader) bool
	}{
		"0111000":                    {func(w *Writer) { w.Int(-4, -60, 60) }, func(r *Reader) bool { return r.Int(-60, 60) == -4 }},
		"00000001 10000000":          {func(w *Writer) { w.Int64(-128) }, func(r *Reader) bool { return r.Int64() == -128 }},
		"00000010 00000000 10000000": {func(w *Writer) { w.Int64(128) }, func(r *Reader) bool { return r.Int64() == 128 }},
		"00001000 1" + strings.Repeat("0", 63): {
			func(w *Writer) { w.Int64(math.MinInt64) }, func(r *Reader) bool { return r.Int64() == math.MinInt64 },
		},
		"00000010 1010101 0110010":   {func(w *Writer) { w.IA5("U2") }, func(r *Reader) bool { return r.IA5() == "U2" }},
		"1 1000100 1000101":          {func(w *Writer) { w.SizedIA5("DE", 1, 2) }, func(r *Reader) bool { return r.SizedIA5(1, 2) == "DE" }},
		"00000010 11000011 10111100": {func(w *Writer) { w.UTF8("ü") }, func(r *Reader) bool { return r.UTF8() == "ü" }},
		"10 00000010000000" + strings.Repeat("1111000", 128): {
			func(w *Writer) { w.IA5(strings.Repeat("x", 128)) }, func(r *Reader) bool { return r.IA5() == strings.Repeat("x", 128) },
		},
		"00000011 00101010 10000110 01001000": {func(w *Writer) { w.OID("1.2.840") }, func(r *Reader) bool { return r.OID() == "1.2.840" }},
		"00000010 10001000 00110111":          {func(w *Writer) { w.OID("2.999") }, func(r *Reader) bool { return r.OID() == "2.999" }},
	} {
		var w Writer
		c.write(&w)
		if got, err := w.Bytes(); err != nil || !bytes.Equal(got, pack(bits)) {
			t.Errorf("wrote %08b (%v), want %s", got, err, bits)
		}
		r := NewReader(pack(bits), 1)
		if !c.read(&r) || r.Err() != nil || r.Position() != len(strings.ReplaceAll(bits, " ", "")) {
			t.Errorf("%s: misread, at bit %d: %v", bits, r.Position(), r.Err())
		}
	}
}

func TestAdditionsOfLaterEditionsAreSkipped(t *testing.T) {
	const after = "1011"
	colours := &Enum{Names: []string{"red", "green"}, Extensible: true}
	skip := func(r *Reader) bool { r.SkipExtensions(); return true }
	for bits, read := range map[string]func(*Reader) bool{
		"0000010 101 00000001 11111111 00000010 00000000 11111111":      skip, // two of three fields
		"1 01000001 " + strings.Repeat("0", 64) + "1 00000001 11111111": skip, // the last of 65
		"1 0000011 00000001 11111111":                                   func(r *Reader) bool { return r.Alternative(12, true) == -1 },
		"1 0000101":                                                     func(r *Reader) bool { return r.Enum(colours, "?") == "?" },
		"1 1 00000001 01000000":                                         func(r *Reader) bool { return r.Enum(colours, "?") == "?" },
	} {
		r := NewReader(pack(bits+after), 1)
		if !read(&r) || r.Int(0, 15) != 0b1011 || r.Err() != nil {
			t.Errorf("%s: not skipped: %v", bits, r.Err())
		}
	}
}

func TestMalformedInput(t *testing.T) {
	for _, c := range []struct {
		bits, want string
		read       func(*Reader)
	}{
		{"1111111", "Type at bit 7: a value lies outside -60..60", func(r *Reader) { r.Int(-60, 60) }},
		{"00000010 1010101", "Type at bit 8: the data ends early", func(r *Reader) { r.IA5() }},
		{"01111111", "the data ends early", func(r *Reader) { r.Count() }},
		{"10 00100000000001", "limit of 2048 elements", func(r *Reader) { r.Count() }},
		{"11000001", "limit of 16383", func(r *Reader) { r.Octets() }},
		{"00001001", "an integer has 9 bytes", func(r *Reader) { r.Int64() }},
		{"00000000", "an integer has 0 bytes", func(r *Reader) { r.Int64() }},
		{"00000001 10000000", "malformed object identifier", func(r *Reader) { r.OID() }},
		{"0000000 1 00000101", "the data ends early", func(r *Reader) { r.SkipExtensions() }},
	} {
		r := NewReader(pack(c.bits), 1)
		c.read(&r)
		r.Leave("Type")
		if err := r.Err(); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: error %v, want %s", c.bits, err, c.want)
		}
	}
}

func TestSpanIsShiftedAndPadded(t *testing.T) {
	got := Span{From: 3, To: 14}.Of(pack("111 01010101 011 11"))
	if want := pack("01010101 011"); !bytes.Equal(got, want) {
		t.Errorf("got %08b, want %08b", got, want)
	}
}
