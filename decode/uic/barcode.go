// Package uic reads and writes UIC ticket barcodes: the static frame (918-3 and 918-9) with
// its records, and DOSIPAS. It gives the signed bytes and the signatures, and verifies nothing.
//
// These faults are read past, with a warning:
//   - layout lengths that count characters or are too high, a wrong number of fields, badly
//     formatted numbers, and Latin-1 text;
//   - a wrong record length, a missing zlib checksum, and bytes after the barcode;
//   - a record that is damaged or of an unknown version, as long as another describes the ticket.
//
// An FCB value outside its module's range makes that FCB unreadable, since it usually means that
// the bits belong to another version. In DOSIPAS only the device signs level 2, so a ticket found
// there is never read.
//
// An FCB's UTC offset is used where given, and the start's also holds for an end that has none.
// Every other local time is read as Europe/Berlin, also U_HEAD's time of issue, which some issuers
// write in UTC. A day without a time ends at 23:59:00 in an FCB and at 23:59:59 elsewhere. Layouts
// are read at the places of the Deutschlandticket's specification.
//
// The *.gen.go files come from UIC's ASN.1 modules, which are not in this repository: run go
// generate with them in ../shared/specs/uic-asn1.
package uic

//go:generate go run ./internal/asn1gen ../../../shared/specs/uic-asn1 .

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/uic/internal/header"
)

var (
	// ErrUnknownFormat means the bytes are no UIC barcode, or hold only records of unknown kinds.
	ErrUnknownFormat = errors.New("unknown format")
	// ErrUnknownVersion means a known frame or record has a version that cannot be read.
	ErrUnknownVersion = errors.New("unknown version")
	// ErrTooLarge means the content passes MaxInflatedSize or MaxRecords.
	ErrTooLarge = errors.New("too large")
)

// Limits on one barcode. Real ones inflate to under 2 KiB and have under ten records.
const (
	MaxInflatedSize = 64 << 10
	MaxRecords      = 32
)

// Format is the kind of frame around the records.
type Format string

// The two kinds of frame.
const (
	FormatStatic  Format = "uic-static"
	FormatDOSIPAS Format = "uic-dosipas"
)

// Barcode is everything in one UIC barcode.
type Barcode struct {
	Format Format `json:"format"`
	// MessageType is "#UT" or "OTI" for a static frame, "U1" or "U2" for DOSIPAS.
	MessageType string `json:"message_type"`
	Version     int    `json:"frame_version"`
	// Provider is the RICS code of the key's owner, or 0 if it has only a ProviderText.
	Provider     int    `json:"provider"`
	ProviderText string `json:"provider_text,omitempty"`
	// KeyID is the id as the frame writes it. It is empty if DOSIPAS leaves it out.
	KeyID string `json:"key_id"`
	// Seal is the issuer's signature: in DOSIPAS, level 1.
	Seal    Seal     `json:"seal"`
	DOSIPAS *DOSIPAS `json:"dosipas,omitempty"`
	// Length is how many bytes of the input the barcode takes. Any more are ignored.
	Length int `json:"length"`

	// Records are all records in order, also unknown ones. In DOSIPAS that of level 2 is last.
	Records  []Record  `json:"records"`
	Head     *Head     `json:"head,omitempty"`
	Layouts  []Layout  `json:"layouts,omitempty"`
	Tickets  []Ticket  `json:"tickets,omitempty"`
	Booking  *Booking  `json:"booking,omitempty"`
	Identity *Identity `json:"identity,omitempty"`
	VU       *VU       `json:"vu,omitempty"`
	Vendor   *Vendor   `json:"vendor,omitempty"`

	Summary Summary `json:"summary"`
	// Warnings name the faults that were read past. They hold no personal data.
	Warnings []string `json:"warnings,omitempty"`
}

// Record is one part of a barcode's content, as received.
type Record struct {
	// ID is a record id such as "U_FLEX", or in DOSIPAS a data format such as "FCB3".
	ID string `json:"id"`
	// Version is 0 in DOSIPAS.
	Version int        `json:"version"`
	Data    asn.Octets `json:"data"`
}

// Detect says whether data starts like a UIC barcode of any version.
func Detect(data []byte) (Format, bool) {
	if messageType(data) != "" {
		return FormatStatic, true
	}
	if _, ok := header.Version(data); ok {
		return FormatDOSIPAS, true
	}
	return "", false
}

// Parse reads a barcode. It is safe for concurrent use, and the result may share memory
// with data.
//
// A faulty record is kept in Records, with a warning, as long as another one describes the
// ticket. If the frame is sound but its content cannot be read, Parse returns the error
// together with a Barcode whose key and Seal are set.
func Parse(data []byte) (*Barcode, error) {
	format, ok := Detect(data)
	if !ok {
		return nil, fmt.Errorf("%w: neither a UIC static frame nor DOSIPAS", ErrUnknownFormat)
	}
	parse := parseStatic
	if format == FormatDOSIPAS {
		parse = parseDOSIPAS
	}
	b, err := parse(data)
	if err != nil {
		return b, err
	}
	if rest := data[b.Length:]; !isPadding(rest) {
		b.warn("%d bytes after the barcode were ignored", len(rest))
	}
	b.summarize()
	return b, nil
}

func (b *Barcode) warn(format string, arguments ...any) {
	if warning := fmt.Sprintf(format, arguments...); !slices.Contains(b.Warnings, warning) {
		b.Warnings = append(b.Warnings, warning)
	}
}

// readRecords applies read to each record, and fails if that leaves no ticket to speak of.
func (b *Barcode) readRecords(read func(Record) error) error {
	var firstFault error
	for _, record := range b.Records {
		if err := read(record); err != nil {
			err = fmt.Errorf("record %s: %w", record.ID, err)
			b.warn("%v", err)
			if firstFault == nil {
				firstFault = err
			}
		}
	}
	switch {
	case len(b.Tickets) > 0 || len(b.Layouts) > 0 || b.Booking != nil || b.VU != nil || b.Vendor != nil && b.Vendor.Record != "":
		return nil
	case firstFault != nil:
		return firstFault
	case b.Head != nil:
		b.warn("no known record describes the ticket")
		return nil
	}
	ids := make([]string, len(b.Records))
	for i, record := range b.Records {
		ids[i] = record.ID
	}
	return fmt.Errorf("%w: no known record among %q", ErrUnknownFormat, strings.Join(ids, ", "))
}

func unknownVersion(version int) error { return fmt.Errorf("%w %02d", ErrUnknownVersion, version) }
