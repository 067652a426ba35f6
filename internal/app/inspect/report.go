// Package inspect shows one barcode, as JSON or to a person.
package inspect

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/encoding/unicode"

	"kontrollwerk/decode"
	"kontrollwerk/decode/aztec"
	"kontrollwerk/decode/vdv"
)

// MaxFileSize is the limit on a picture, in bytes. A bare payload has decode's lower one.
const MaxFileSize = 32 << 20

// Report is what was learnt of one file. It holds the passenger's name.
type Report struct {
	File string
	// Ticket is never nil.
	Ticket *decode.Ticket
	// Err says why the file or its content is unreadable.
	Err error
}

// Failed is the report on a file that yielded no payload.
func Failed(file string, err error) Report {
	return Report{file, &decode.Ticket{Signature: decode.SignatureUnchecked}, err}
}

// Read decodes a payload, or the Aztec code in a PNG or JPEG picture. For
// control, see [decode.Decoder.Decode].
func Read(decoder *decode.Decoder, file string, content io.Reader, control time.Time) Report {
	payload, err := io.ReadAll(io.LimitReader(content, MaxFileSize+1))
	switch {
	case err == nil && len(payload) > MaxFileSize:
		err = fmt.Errorf("%w: the file has over %d MiB", decode.ErrTooLarge, MaxFileSize>>20)
	case err == nil && aztec.IsImage(payload):
		payload, err = aztec.Read(payload)
	case err == nil && bytes.HasPrefix(payload, []byte("\xFF\xFE")): // text as Windows PowerShell saves it
		payload, err = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(payload)
	case err == nil:
		err = refuseDocument(payload)
	}
	if err != nil {
		return Failed(file, err)
	}
	ticket, err := decoder.Decode(payload, control)
	return Report{file, ticket, err}
}

// refuseDocument names the files that hold a ticket in a form that is not read.
func refuseDocument(content []byte) error {
	const advice = "take a screenshot of its barcode, and give that as PNG or JPEG"
	switch kind := http.DetectContentType(content); {
	case kind == "application/pdf":
		return fmt.Errorf("%w: this is a PDF: %s", decode.ErrUnknownFormat, advice)
	case kind == "application/zip" && (bytes.Contains(content, []byte("pass.json")) || bytes.Contains(content, []byte(".pkpass"))):
		return fmt.Errorf("%w: this is a wallet pass (pkpass): %s", decode.ErrUnknownFormat, advice)
	case kind == "application/zip":
		return fmt.Errorf("%w: this is a ZIP archive: unpack it first", decode.ErrUnknownFormat)
	case strings.HasPrefix(kind, "image/"):
		return fmt.Errorf("%w: this is a picture of the type %s: save it as PNG or JPEG", decode.ErrUnknownFormat, kind)
	}
	return nil
}

// Warnings are the ticket's, and one for each repair.
func (r Report) Warnings() []string {
	warnings := []string{}
	for _, repair := range r.Ticket.Repairs {
		if repair == decode.RepairHex || repair == decode.RepairBase64 {
			warnings = append(warnings, "it was given as "+string(repair))
			continue
		}
		warnings = append(warnings, "transport damage was repaired: "+string(repair))
	}
	return append(slices.Clip(warnings), r.Ticket.Warnings...)
}

// MarshalJSON writes the fixed fields first, as null where there is no value, and
// then all else that the ticket holds.
func (r Report) MarshalJSON() ([]byte, error) {
	t := r.Ticket
	line := struct {
		File          string                         `json:"file"`
		Error         string                         `json:"error,omitempty"`
		Format        decode.Optional[decode.Format] `json:"format"`
		Signature     decode.SignatureStatus         `json:"signature"`
		Issuer        decode.Optional[int]           `json:"issuer"`
		KeyID         decode.Optional[string]        `json:"key_id"`
		TicketID      decode.Optional[string]        `json:"ticket_id"`
		ProductNumber decode.Optional[int]           `json:"product_number"`
		ValidFrom     decode.Optional[time.Time]     `json:"valid_from"`
		ValidUntil    decode.Optional[time.Time]     `json:"valid_until"`
		PriceCents    decode.Optional[int64]         `json:"price_cents"`
		Warnings      []string                       `json:"warnings"`
		Verified      bool                           `json:"verified"`
		*decode.Ticket
		BridgedBytes []vdv.Bytes `json:"bridged_bytes,omitempty"`
	}{
		File: r.File, Format: unlessZero(t.Format), Signature: t.Signature, Issuer: unlessZero(t.Issuer),
		KeyID: unlessZero(t.KeyID), TicketID: unlessZero(t.TicketID), ProductNumber: t.ProductNumber,
		ValidFrom:  decode.Optional[time.Time]{Value: t.ValidFrom, Present: !t.ValidFrom.IsZero()},
		ValidUntil: decode.Optional[time.Time]{Value: t.ValidUntil, Present: !t.ValidUntil.IsZero()},
		PriceCents: t.PriceCents, Warnings: r.Warnings(), Verified: t.Verified(), Ticket: t,
	}
	if r.Err != nil {
		line.Error = r.Err.Error()
	}
	for i := range t.Bridged {
		encoded, _ := t.Bridged[i].Encode() // empty for one that is too large for VDV's fields
		line.BridgedBytes = append(line.BridgedBytes, encoded)
	}
	return json.Marshal(line)
}

func unlessZero[T comparable](value T) decode.Optional[T] {
	return decode.Optional[T]{Value: value, Present: value != *new(T)}
}
