// Package header decodes and encodes the DOSIPAS headers U1 and U2.
// The types are generated from UIC's ASN.1 modules.
package header

import "kontrollwerk/decode/uic/internal/uper"

// Decoded is a header with the bits that each level signs, as they were received.
type Decoded struct {
	UicBarcodeHeader
	Level1Signed, Level2Signed []byte
	// Length is the number of bytes that the header takes.
	Length int
}

// Version is the digit in the header's format, such as 2 for "U2". It is false when data
// does not start like a header.
func Version(data []byte) (int, bool) {
	// One presence bit, the length 2, then two characters of 7 bits.
	if len(data) < 3 || data[0]&0x7F != 1 || data[1] != 'U' {
		return 0, false
	}
	digit := int(data[2]>>1) - '0'
	return digit, digit >= 0 && digit <= 9
}

// Decode reads a header of version 1 or 2.
func Decode(version int, data []byte) (*Decoded, error) {
	d := new(Decoded)
	r := uper.NewReader(data, version)
	d.decode(&r)
	if err := r.Err(); err != nil {
		return nil, err
	}
	d.Level1Signed, d.Level2Signed = r.Spans[0].Of(data), r.Spans[1].Of(data)
	d.Length = (r.Position() + 7) / 8
	return d, nil
}

// Part is a whole header, or one of the levels that are signed.
type Part interface{ encode(*uper.Writer) }

// Encode writes a part by itself.
func Encode(version int, part Part) ([]byte, error) {
	w := uper.Writer{Version: version}
	part.encode(&w)
	return w.Bytes()
}
