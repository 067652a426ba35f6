package eventformat

import (
	"math"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/decode"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/schemas/model"
)

var typeNames = []struct {
	name      string
	eventType model.EventType
}{
	{"scan", model.TypeScan},
	{"TXEBER", model.TypeTXEBER},
	{"TXEMBER", model.TypeTXEMBER},
	{"TXESTBER", model.TypeTXESTBER},
	{"issuance", model.TypeIssuance},
	{"TXABER", model.TypeIssuance},
	{"TXAMBER", model.TypeIssuance},
	{"return", model.TypeReturn},
}

func typeNamed(name string) model.EventType {
	for _, known := range typeNames {
		if strings.EqualFold(name, known.name) {
			return known.eventType
		}
	}
	return ""
}

// build makes the event and its id from the fields.
func (r *fields) build(event *model.Event) *Problem {
	*event = model.Event{}
	r.need(fieldType)
	switch eventType := typeNamed(r.text(fieldType)); eventType {
	case "":
		r.fail(problemf(UnknownType, "field type must be scan, TXEBER, TXEMBER, TXESTBER, issuance, TXABER, TXAMBER or return"))
	case model.TypeIssuance:
		event.Issuance = r.issuance()
	case model.TypeReturn:
		event.Return = r.ticketReturn()
	default:
		r.control(eventType, &event.Control)
	}
	return r.problem
}

func (r *fields) control(eventType model.EventType, c *model.Control) {
	c.Type = eventType
	r.circumstances(c)
	if eventType.IsCard() && r.has(fieldTransaction) {
		r.cardTransaction(c)
	} else {
		r.controlFields(c)
	}
	if r.problem != nil {
		return
	}
	var canonical []byte
	if len(c.Payload) > 0 {
		canonical = decode.Canonical(c.Payload)
	}
	c.ID = c.Identify(canonical)
}

// circumstances reads the optional fields that every control may have.
func (r *fields) circumstances(c *model.Control) {
	c.Stop, c.Line, c.Trip = model.StopID(r.text(fieldStop)), r.text(fieldLine), r.text(fieldTrip)
	c.Class = model.Class(r.integer(fieldClass, int64(model.SecondClass)))
	c.Accepted = r.boolean(fieldAccepted)
	c.TransactionType = optional[uint8](r, fieldTransactionType, math.MaxUint8)
	c.TerminalSAM = r.sam()
	if r.has(fieldLat) || r.has(fieldLon) {
		r.need(fieldLat, fieldLon)
		position := model.Coordinates{Lat: r.degrees(fieldLat, 90), Lon: r.degrees(fieldLon, 180)}
		if position != (model.Coordinates{}) { // what a receiver without a fix reports
			c.Position = model.Some(position)
		}
	}
	if r.has(fieldSender) || r.has(fieldSequence) || r.has(fieldRepeat) {
		c.Header = model.Some(model.MessageHeader{
			Sender:   model.OrgID(r.uint32(fieldSender)),
			Sequence: r.uint32(fieldSequence),
			Repeat:   r.uint32(fieldRepeat),
		})
	}
}

func (r *fields) controlFields(c *model.Control) {
	r.need(fieldOperator, fieldTerminal, fieldTime)
	c.Operator, c.Terminal, c.Time = model.OrgID(r.uint32(fieldOperator)), r.text(fieldTerminal), r.instant(fieldTime)
	if c.Type == model.TypeScan || c.Type == model.TypeTXESTBER && (r.has(fieldPayload) || !r.has(fieldTicket)) {
		r.need(fieldPayload)
		c.Payload = r.binary(fieldPayload)
		return
	}
	r.need(fieldTicket, fieldProduct)
	c.Ticket, c.Product = r.ticket(), r.product()
	if c.Type.IsCard() {
		c.Counter = optional[uint16](r, fieldCounter, math.MaxUint16)
		c.ApplicationCounter = optional[uint16](r, fieldApplicationCounter, math.MaxUint16)
	}
	if c.Counter.Set {
		c.Time = asCardClock(c.Time)
	}
}

// asCardClock moves a time in the repeated autumn hour to its second occurrence. A card's
// own record cannot tell the two apart, and must be the same event as its fields.
func asCardClock(t time.Time) time.Time {
	later := t.Add(time.Hour)
	if t.In(berlin.Location).Hour() == later.In(berlin.Location).Hour() {
		return later
	}
	return t
}

func (r *fields) cardTransaction(c *model.Control) {
	transaction, ok := r.transaction(vdv.KindRide)
	if !ok {
		return
	}
	c.Operator, c.Terminal = model.OrgID(transaction.Operator), TerminalName(transaction.Terminal)
	c.Time = transaction.Time.Time().UTC()
	c.Ticket, c.Product = ticketOf(&transaction), productOf(&transaction)
	c.TransactionType = model.Some(uint8(transaction.Type))
	c.Counter, c.ApplicationCounter = model.Some(transaction.Sequence), model.Some(transaction.ApplicationSequence)
	c.TerminalSAM = samOf(&transaction)
	place := transaction.Place
	c.Place = model.CardPlace{Type: place.Type, Number: place.Number, Org: model.OrgID(place.Org)}
	if c.Line == "" && transaction.Ride.Line != 0 {
		c.Line = strconv.Itoa(int(transaction.Ride.Line))
	}
	if c.Trip == "" && transaction.Ride.Trip != 0 {
		c.Trip = strconv.Itoa(int(transaction.Ride.Trip))
	}
}

// transaction parses the card's TLV bytes, which must agree with a ticket given beside them.
func (r *fields) transaction(want vdv.TransactionKind) (vdv.Transaction, bool) {
	transaction, err := vdv.ParseTransaction(r.binary(fieldTransaction))
	switch {
	case err != nil:
		r.invalid(fieldTransaction, "is no card transaction: "+err.Error())
	case transaction.Kind != want:
		r.invalid(fieldTransaction, "has tag "+vdv.Tag(transaction.Kind).String()+", but this type needs "+vdv.Tag(want).String())
	case !transaction.Time.Valid() || transaction.Time.Time().After(latest):
		r.invalid(fieldTransaction, "holds no time in the years 1990 to 2099")
	case r.has(fieldTicket) && r.ticket() != ticketOf(&transaction):
		r.invalid(fieldTransaction, "names another ticket than field ticket")
	}
	return transaction, r.problem == nil
}

// TerminalName is the text form of a card transaction's terminal: <type>:<number>:<org>.
func TerminalName(terminal vdv.Terminal) string {
	name := strconv.AppendUint(make([]byte, 0, 16), uint64(terminal.Type), 10)
	name = strconv.AppendUint(append(name, ':'), uint64(terminal.Number), 10)
	return string(strconv.AppendUint(append(name, ':'), uint64(terminal.Org), 10))
}

func ticketOf(t *vdv.Transaction) model.TicketID { return model.TicketID(t.Entitlement.String()) }

func productOf(t *vdv.Transaction) model.ProductID {
	return model.ProductID{PV: model.OrgID(t.Product.PV), Number: uint32(t.Product.Number)}
}

func samOf(t *vdv.Transaction) model.Optional[model.SAMAction] {
	return model.Some(model.SAMAction{SAM: t.ID.SAM, Sequence: t.ID.Sequence})
}
