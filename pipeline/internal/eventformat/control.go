package eventformat

import (
	"math"
	"slices"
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
	{"Verkauf", model.TypeIssuance},
	{"Ausgabe", model.TypeIssuance},
	{"Rückgabe", model.TypeReturn},
	{"Rücknahme", model.TypeReturn},
}

func typeNamed(name string) model.EventType {
	for _, known := range typeNames {
		if strings.EqualFold(name, known.name) {
			return known.eventType
		}
	}
	return ""
}

func (r *fields) eventType() model.EventType {
	r.need(fieldType)
	eventType := typeNamed(r.text(fieldType))
	if eventType == "" {
		r.fail(problemf(UnknownType, "field type must be scan, TXEBER, TXEMBER, TXESTBER, issuance, TXABER, TXAMBER or return"))
	}
	return eventType
}

// build makes the event and its id from the fields.
func (r *fields) build(event *model.Event) *Problem {
	*event = model.Event{}
	switch eventType := r.eventType(); eventType {
	case "":
	case model.TypeIssuance:
		event.Issuance = r.issuance()
	case model.TypeReturn:
		event.Return = r.ticketReturn()
	default:
		r.control(eventType, &event.Control)
	}
	slices.Sort(r.unread)
	*event.Report() = model.Report{Revision: uint64(r.integer(fieldRevision, model.MaxRevision)), UnreadFields: r.unread}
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
	r.readTagged(c)
	c.Class = model.Class(r.integer(fieldClass, int64(model.SecondClass)))
	c.TransactionType = optional[uint8](r, fieldTransactionType, math.MaxUint8)
	c.TerminalSAM, c.Position = r.sam(), r.position()
	header := model.MessageHeader{Sender: model.OrgID(r.uint32(fieldSender)), Sequence: r.uint32(fieldSequence), Repeat: r.uint32(fieldRepeat)}
	if r.has(fieldSender) || r.has(fieldSequence) || r.has(fieldRepeat) {
		c.Header = model.Some(header)
	}
}

func (r *fields) position() (none model.Optional[model.Coordinates]) {
	if r.has(fieldLat) != r.has(fieldLon) {
		r.leaveOut(fieldLat, "field lat needs lon")
		r.leaveOut(fieldLon, "field lon needs lat")
	}
	position := model.Coordinates{Lat: r.float(fieldLat, 90), Lon: r.float(fieldLon, 180)}
	if !r.has(fieldLat) || !r.has(fieldLon) || position == (model.Coordinates{}) { // 0, 0 is a receiver without a fix
		return none
	}
	return model.Some(position)
}

const noHourWarning = "a control's time has no hour, so a ticket's controls of one day on one terminal count as one: " +
	`if the hour stands apart, join the two in a mapping, as time: "{Datum} {Uhrzeit}"`

func (r *fields) controlFields(c *model.Control) {
	r.need(fieldOperator, fieldTerminal, fieldTime)
	c.Operator, c.Terminal = model.OrgID(r.uint32(fieldOperator)), r.text(fieldTerminal)
	var dateOnly bool
	if c.Time, dateOnly = r.moment(fieldTime); dateOnly {
		r.warnings = append(r.warnings, noHourWarning)
	}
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
	transaction := r.transaction(vdv.KindRide)
	if r.problem != nil {
		return
	}
	r.checkTicket(&transaction)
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

// transaction parses the card's TLV bytes.
func (r *fields) transaction(want vdv.TransactionKind) vdv.Transaction {
	transaction, err := vdv.ParseTransaction(r.binary(fieldTransaction))
	switch {
	case err != nil:
		r.invalid(fieldTransaction, "is no card transaction: "+err.Error())
	case transaction.Kind != want:
		r.invalid(fieldTransaction, "has tag "+vdv.Tag(transaction.Kind).String()+", but this type needs "+vdv.Tag(want).String())
	case !transaction.Time.Valid() || transaction.Time.Time().After(latest):
		r.invalid(fieldTransaction, "holds no time in the years 1990 to 2099")
	}
	return transaction
}

func (r *fields) checkTicket(transaction *vdv.Transaction) {
	if r.has(fieldTicket) && r.ticket() != ticketOf(transaction) {
		r.invalid(fieldTransaction, "names another ticket than field ticket")
	}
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
