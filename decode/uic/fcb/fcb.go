// Package fcb decodes and encodes the Flexible Content Barcode, versions 1.3, 2 and 3.
//
// The types are generated from UIC's ASN.1 modules and serve all three versions. Decoding
// fills in DEFAULTs and skips unknown extensions. When encoding, a zero value that a field
// does not allow stands for its DEFAULT. In JSON a tree has the names of its module.
// Package uic gives the same content with dates and prices worked out.
package fcb

import (
	"fmt"
	"strconv"

	"kontrollwerk/decode/uic/internal/uper"
)

// Version is a major version of the FCB. They are not compatible bit for bit.
type Version int

// The versions that can be read and written.
const (
	V1 Version = 1 // 1.3
	V2 Version = 2
	V3 Version = 3
)

// String is "1.3", "2" or "3".
func (v Version) String() string {
	if v == V1 {
		return "1.3"
	}
	return strconv.Itoa(int(v))
}

// MarshalText writes the same as String.
func (v Version) MarshalText() ([]byte, error) { return []byte(v.String()), nil }

func (v Version) check() error {
	if v < V1 || v > V3 {
		return fmt.Errorf("unknown FCB version %d", int(v))
	}
	return nil
}

// Decode reads the UPER encoding of a ticket. The result shares no memory with data.
func Decode(version Version, data []byte) (*UicRailTicketData, error) {
	if err := version.check(); err != nil {
		return nil, err
	}
	ticket := new(UicRailTicketData)
	r := uper.NewReader(data, int(version))
	ticket.decode(&r)
	if err := r.Err(); err != nil {
		return nil, fmt.Errorf("FCB %s: %w", version, err)
	}
	return ticket, nil
}

// Encode writes a ticket as UPER. It fails on a field or value that the version lacks.
func Encode(version Version, ticket *UicRailTicketData) ([]byte, error) {
	if err := version.check(); err != nil {
		return nil, err
	}
	w := uper.Writer{Version: int(version)}
	ticket.encode(&w)
	return w.Bytes()
}
