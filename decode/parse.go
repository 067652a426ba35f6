package decode

import (
	"fmt"

	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/card"
	"kontrollwerk/decode/vdv/motics"
)

// maxLineEnds is the most CR and LF bytes that are tried away from a payload's end.
const maxLineEnds = 16

// parseRepairing needs no key. It takes the payload as received if that is readable.
func parseRepairing(payload []byte) (*Ticket, error) {
	ticket, err := parseTrimming(payload)
	// UPER has so little redundancy that DOSIPAS may parse although it is damaged.
	if err == nil && ticket.Format != FormatUICDOSIPAS {
		return ticket, nil
	}
	inner, repairs := unwrap(payload, undoLayer)
	if len(repairs) == 0 {
		return ticket, err
	}
	repaired, repairedErr := parseTrimming(inner)
	if repairedErr != nil && (err == nil || repaired.Format == "") {
		return ticket, err
	}
	repaired.Repairs = append(repairs, repaired.Repairs...)
	return repaired, repairedErr
}

// undoLayer knows the forms that Canonical does, and the ECI form, which it must not learn.
func undoLayer(payload []byte) ([]byte, Repair) {
	if inner, ok := fromECI(payload); ok {
		return inner, RepairECI
	}
	return unwrapOnce(payload)
}

// parseTrimming drops line ends one byte at a time until the frame fits, since a
// barcode's own last byte may look like one.
func parseTrimming(payload []byte) (*Ticket, error) {
	ticket, err := parse(payload)
	for range maxLineEnds {
		fits := ticket.hasFrame() && (ticket.UIC == nil || ticket.UIC.Length == len(payload)) && ticket.unreadOfCard() == 0
		if fits || !endsInLineEnd(payload) {
			break
		}
		payload = payload[:len(payload)-1]
		if trimmed, trimmedErr := parse(payload); trimmed.hasFrame() && (ticket.Card == nil || trimmed.unreadOfCard() < ticket.unreadOfCard()) {
			trimmed.Repairs = []Repair{RepairLineEnd}
			ticket, err = trimmed, trimmedErr
		}
	}
	return ticket, err
}

func (t *Ticket) unreadOfCard() int {
	if t.Card == nil {
		return 0
	}
	return t.Card.Unread
}

func (t *Ticket) hasFrame() bool { return t.UIC != nil || t.VDV != nil || t.Card != nil }

func parse(payload []byte) (t *Ticket, err error) {
	t = &Ticket{Signature: SignatureUnchecked}
	switch format, isUIC := uic.Detect(payload); {
	case isUIC:
		t.Format = Format(format)
		t.UIC, err = uic.Parse(payload)
	case vdv.IsBarcode(payload):
		t.Format = FormatVDVBarcode
		t.VDV, err = parseVDV(payload)
	case motics.Is(payload):
		t.Format = FormatVDVMotics
		if t.Motics, err = motics.Parse(payload); err == nil {
			t.VDV, err = parseVDV(t.Motics.Barcode)
		}
	case card.Is(payload):
		t.Format = FormatVDVCard
		t.Card, err = card.Parse(payload)
	case len(payload) == 0:
		err = fmt.Errorf("%w: the payload is empty", ErrUnknownFormat)
	default:
		err = fmt.Errorf("%w: %d bytes that start with %X are no UIC or VDV ticket", ErrUnknownFormat, len(payload), payload[:min(2, len(payload))])
	}
	return t, err
}

func parseVDV(payload []byte) (*VDVBarcode, error) {
	envelope, err := vdv.ParseBarcode(payload)
	if err != nil {
		return nil, err
	}
	return &VDVBarcode{Envelope: envelope}, nil
}
