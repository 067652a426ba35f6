package uic

import (
	"bytes"
	"slices"

	"kontrollwerk/decode/internal/cursor"
	"kontrollwerk/decode/uic/asn"
)

// Seal is a signature with the bytes that it covers.
type Seal struct {
	// Signed are the bytes to hash, as they were received.
	Signed []byte `json:"-"`
	// Raw is the signature field as it stands. It is nil if DOSIPAS leaves it out.
	Raw asn.Octets `json:"signature,omitempty"`
	// Candidates are the ways to read Raw as a DSA or ECDSA signature, likeliest first.
	// There is none if it is malformed or of another algorithm.
	Candidates []Signature `json:"-"`
	// The algorithms are empty unless DOSIPAS states them.
	KeyAlgorithm     asn.OID `json:"key_algorithm,omitempty"`
	SigningAlgorithm asn.OID `json:"signing_algorithm,omitempty"`
}

// Signature is the two numbers of DSA or ECDSA: unsigned, big-endian, perhaps with leading zeros.
type Signature struct{ R, S []byte }

// Signer signs bytes and returns the signature, for DSA and ECDSA as DER.
type Signer func(signed []byte) ([]byte, error)

const (
	derSequence = 0x30
	derInteger  = 0x02
	derLongForm = 0x81 // one byte of length follows
)

// DER is the signature as a SEQUENCE of two INTEGERs. Each may have up to 120 bytes.
func (s Signature) DER() []byte {
	var content []byte
	for _, number := range [][]byte{s.R, s.S} {
		number = bytes.TrimLeft(number, "\x00")
		if len(number) == 0 || number[0] >= 0x80 {
			number = slices.Concat([]byte{0}, number)
		}
		content = appendDER(content, derInteger, number)
	}
	return appendDER(nil, derSequence, content)
}

func appendDER(out []byte, tag byte, value []byte) []byte {
	out = append(out, tag)
	if len(value) >= 0x80 {
		out = append(out, derLongForm)
	}
	return append(append(out, byte(len(value))), value...)
}

// derCandidates reads the DER signature that field starts with, if there is one. Some issuers
// leave out the zero before a number whose top bit is set, so both are taken as unsigned.
func derCandidates(field []byte) []Signature {
	outer := cursor.New(field)
	inner := cursor.New(readDER(&outer, derSequence))
	signature := Signature{R: readDER(&inner, derInteger), S: readDER(&inner, derInteger)}
	if len(signature.R) == 0 || len(signature.S) == 0 || inner.Len() > 0 {
		return nil
	}
	return []Signature{signature}
}

func readDER(c *cursor.Cursor, tag byte) []byte {
	if c.Len() < 2 || c.Uint8() != tag {
		return nil
	}
	size := c.Uint8()
	if size == derLongForm {
		size = c.Uint8()
	}
	return c.Bytes(int(size))
}
