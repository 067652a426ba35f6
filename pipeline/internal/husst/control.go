package husst

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"strings"

	"kontrollwerk/decode"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/schemas/model"
)

// certainty is how surely a record is a control of its own.
type certainty int

const (
	unreadPayload certainty = iota + 1 // may be the device's remark on a control that another record holds
	loneBarcode                        // in Transaktionsdaten; may be a ticket that is being sold
	certain
)

// twins are the records of a shift that share a reference. Of those, the most certain one counts.
type twins struct {
	best    map[string]certainty
	waiting []twin
}

type twin struct {
	Item
	reference string
	certainty certainty
}

// claim notes that a record names a reference.
func (s *shift) claim(reference string, how certainty) {
	if reference == "" {
		return
	}
	if s.twins.best == nil || len(s.twins.best) >= remembered {
		s.releaseTwins()
	}
	s.twins.best[reference] = max(s.twins.best[reference], how)
}

func (s *shift) releaseTwins() {
	for _, t := range s.twins.waiting {
		if s.twins.best[t.reference] > t.certainty {
			s.head.Summary.PassedOver++
		} else {
			s.emit(t.Item)
		}
	}
	s.twins = twins{best: map[string]certainty{}}
}

// payloadOf reads an Any. Text is taken for hex or base64 where it can be.
func payloadOf(r *record, data *element) []byte {
	if binary := data.Find("BinaryData"); binary != nil {
		payload, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.Join(strings.Fields(binary.Text()), ""), "="))
		if err != nil {
			r.fail("BinaryData is not base64")
		}
		return payload
	}
	text := data.Text("StringData")
	compact := strings.Join(strings.Fields(text), "")
	for _, read := range []func(string) ([]byte, error){hex.DecodeString, base64.StdEncoding.DecodeString} {
		if payload, err := read(compact); err == nil {
			return payload
		}
	}
	return []byte(text)
}

func (s *shift) readControl(r *record) bool {
	payload := payloadOf(r, r.body.Find("Kontrolldaten"))
	switch transaction, err := vdv.ParseTransaction(payload); {
	case r.fault != nil:
	case len(payload) == 0:
		s.inspection.countCheck(reference(r.body))
	case err == nil:
		return s.sendRide(r, payload, &transaction)
	case decode.Recognizes(payload):
		return s.sendScan(r, payload, certain)
	default:
		return s.sendScan(r, payload, unreadPayload)
	}
	return false
}

func (s *shift) readTransaction(r *record) bool {
	if code(r.body, "Transaktionsart") == "geldkarte" {
		return false // a payment
	}
	payload := payloadOf(r, r.body.Find("Transaktionsdaten"))
	if transaction, err := vdv.ParseTransaction(payload); err == nil {
		return s.sendRide(r, payload, &transaction)
	}
	return decode.Recognizes(payload) && s.sendScan(r, payload, loneBarcode)
}

func (s *shift) sendRide(r *record, payload []byte, transaction *vdv.Transaction) bool {
	if transaction.Kind != vdv.KindRide {
		return false // an issue, a return or a block
	}
	s.inspection.countCheck(reference(r.body), transaction.Entitlement.String())
	control := s.newControl(r)
	control.Type, control.Transaction = model.TypeTXEBER, payload
	return s.sendControl(r, control, certain)
}

func (s *shift) sendScan(r *record, payload []byte, how certainty) bool {
	var ticket string
	if how != unreadPayload { // a remark such as "OK" tells no two passengers apart
		sum := sha256.Sum256(payload)
		ticket = string(sum[:])
	}
	s.inspection.countCheck(reference(r.body), ticket)
	control := s.newControl(r)
	control.Type, control.Payload = model.TypeScan, payload
	// A VDV barcode that a SAM has vouched for is the core application's own control record.
	const vdvSignature = 0x9E
	if control.SAM, control.SAMSequence = samOf(r.body); control.SAM != "" && decode.Canonical(payload)[0] == vdvSignature {
		control.Type = model.TypeTXESTBER
	}
	return s.sendControl(r, control, how)
}

func (s *shift) sendControl(r *record, control *Control, how certainty) bool {
	const longestWaiting = 4096 // bytes; more than any barcode
	next := twin{Item{Place: s.place(r.number), Control: control}, reference(r.body), how}
	s.claim(next.reference, how)
	if how == certain || next.reference == "" || len(control.Payload) > longestWaiting {
		s.emit(next.Item)
	} else if s.twins.waiting = append(s.twins.waiting, next); len(s.twins.waiting) == remembered {
		s.releaseTwins()
	}
	return true
}

// newControl has the line, stop and kind of check of the open inspection, or else of the trip.
func (s *shift) newControl(r *record) *Control {
	control := &Control{Operator: s.head.Operator, Terminal: s.head.Terminal, Time: r.at, Trip: s.trip.number()}
	line, stop := s.trip.line, s.trip.stop
	if open := s.inspection; open != nil {
		line, stop, control.CheckMode = cmp.Or(open.line, line), open.stop, open.record.CheckMode
	} else if !s.trip.start.IsZero() {
		control.CheckMode = model.DoorCheck
	}
	control.Line, control.Stop = s.use(line), model.StopID(s.use(stop))
	if r.at.Sub(s.trip.seenAt).Abs() <= positionLasts {
		control.Lat, control.Lon = s.trip.position.Lat, s.trip.position.Lon
	}
	return control
}
