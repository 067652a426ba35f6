package simulate

import (
	"encoding/base64"
	"encoding/hex"
	"slices"
	"strconv"
	"sync/atomic"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/schemas/model"
)

// printer turns messages into events. What it prints depends on the message alone.
type printer struct{ cachedBytes atomic.Int64 }

// transportDamage is what scanner drivers do to a barcode.
var transportDamage = []func([]byte) []byte{
	func(b []byte) []byte { return slices.Concat(b, []byte("\r\n")) },
	func(b []byte) []byte { return slices.Concat([]byte("]z0"), b) },
	func(b []byte) []byte { return hex.AppendEncode(nil, b) },
	func(b []byte) []byte { return base64.StdEncoding.AppendEncode(nil, b) },
	func(b []byte) []byte {
		latin1 := make([]rune, len(b))
		for i, c := range b {
			latin1[i] = rune(c)
		}
		return []byte(string(latin1))
	},
}

func (p *printer) print(m *message, out *Message) (err error) {
	*out = Message{Repeat: m.repeat, Broken: m.broken}
	switch m.kind {
	case issuanceMessage:
		return printIssuance(m, out)
	case returnMessage:
		out.Return = &model.Return{Ticket: m.ticket.reportedID(), Time: m.at.time()}
		return nil
	}
	if out.Control = controlOf(m); !m.check.wrongClock && !m.check.terminal.omitsStop {
		out.Intended = model.Some(m.intendedVerdict())
	}
	switch m.kind {
	case cardRecord:
		return printCardRecord(m, out)
	case ticketRecord:
		out.Control.Ticket, out.Control.Product = m.ticket.identities()[0], m.ticket.product.id
		return nil
	}
	out.Control.Payload, err = p.payload(m)
	return err
}

func controlOf(m *message) model.Control {
	c := m.check
	control := model.Control{
		Type: model.TypeScan, Time: c.clock.time(), Operator: c.terminal.operator.org, Terminal: c.terminal.name,
		Stop: c.stop.ID, Line: c.trip.Line.Name, Trip: strconv.Itoa(c.trip.Number()), Position: c.position,
		Accepted: model.Some(c.accepted && m.kind != misreadScan),
	}
	if c.terminal.omitsStop {
		control.Stop = ""
	}
	if c.terminal.omitsTrip {
		control.Trip = ""
	}
	if c.terminal.omitsDecision {
		control.Accepted = model.Optional[bool]{}
	}
	if c.trip.Line.IsRail {
		control.Class = model.SecondClass
	}
	if m.kind == misreadScan {
		control.Time = (c.clock - second).time()
	}
	if m.kind == scanMessage || m.kind == misreadScan {
		return control
	}
	header := model.MessageHeader{Sender: control.Operator, Sequence: m.sequence}
	if m.repeat {
		header.Repeat = 1
	}
	control.Type, control.Header, control.TransactionType = model.TypeTXESTBER, model.Some(header), model.Some(uint8(c.transactionType()))
	return control
}

func (c *check) transactionType() vdv.TransactionType {
	switch {
	case c.ticket.medium == vdvMotics && !c.lacksContainer():
		return vdv.TypeMoticsTimeStampControl
	case c.ticket.medium == chipCard && c.terminal.isValidator():
		return vdv.TypeCheckIn
	}
	return vdv.TypeControl
}

func (p *printer) payload(m *message) ([]byte, error) {
	payload, err := p.shown(m)
	if err != nil {
		return nil, err
	}
	if m.kind == misreadScan { // only the start got through
		return payload[:20+m.sequence%24], nil
	}
	if damage := m.check.terminal.damage; damage != nil {
		return damage(payload), nil
	}
	return payload, nil
}

func printCardRecord(m *message, out *Message) (err error) {
	c, t, control := m.check, m.ticket, &out.Control
	if control.Type = model.TypeTXEBER; t.holder%16 == 0 {
		control.Type = model.TypeTXEMBER
	}
	applicationCounter := c.counter + uint16(t.holder%50)
	control.Time, control.Ticket, control.Product = c.clock.even().time(), t.reportedID(), t.product.id
	control.Counter, control.ApplicationCounter = model.Some(c.counter), model.Some(applicationCounter)
	control.TerminalSAM = model.Some(model.SAMAction{SAM: c.terminal.sam.number, Sequence: c.samSequence})
	if c.terminal.cardFields && !m.broken {
		return nil
	}
	transaction := vdv.Transaction{
		Kind: vdv.KindRide, Type: c.transactionType(), ApplicationSequence: applicationCounter, Sequence: c.counter,
		ID:          vdv.TransactionID{Sequence: c.samSequence, SAM: c.terminal.sam.number},
		Origin:      vdv.Origin{Operator: c.terminal.id.Org, Terminal: c.terminal.id, Time: vdv.DateTimeOf(control.Time)},
		Entitlement: t.vdvID(), Product: t.vdvProduct(), KeyVersion: 1,
	}
	if out.Transaction, err = transaction.Encode(); m.broken {
		out.Transaction = out.Transaction[:len(out.Transaction)/2]
	}
	return err
}

func printIssuance(m *message, out *Message) (err error) {
	t := m.ticket
	issuance := &model.Issuance{
		Time: t.soldAt.time(), Ticket: t.reportedID(), Product: t.product.id, Seller: t.seller.org,
		ValidFrom: t.from.time(), ValidUntil: t.until.time(), Room: t.room(),
	}
	if t.holder != 0 {
		issuance.Postcode = t.town.Postcode
	}
	if t.isSubscription() {
		issuance.MonthlyPrice = model.Some(t.product.price)
	} else {
		issuance.Price = model.Some(t.product.price)
	}
	if t.sam != nil {
		issuance.IssuingSAM = model.Some(model.SAMAction{SAM: t.sam.number, Sequence: t.samSequence})
	}
	if t.misreport != nil {
		t.misreport(issuance)
	}
	if m.broken {
		issuance.ValidFrom, issuance.ValidUntil = issuance.ValidUntil, issuance.ValidFrom
	}
	if out.Issuance = issuance; t.medium == chipCard {
		transaction := vdv.Transaction{
			Kind: vdv.KindIssued, Type: vdv.TypeIssue, ApplicationSequence: 1, Sequence: 1, ID: t.transactionID(), Origin: t.origin(),
			Entitlement: t.vdvID(), Product: t.vdvProduct(), KeyVersion: 1, ProductSequence: t.samSequence,
			Change: vdv.StatusChange{Old: vdv.StatusInitialised, New: vdv.StatusOK, Synchron: 1},
		}
		out.Transaction, err = transaction.Encode()
	}
	return err
}

func (t *ticket) transactionID() vdv.TransactionID {
	return vdv.TransactionID{Sequence: t.samSequence, SAM: t.sam.number}
}

func (t *ticket) origin() vdv.Origin {
	const onlineTicketServer = 17
	org := vdv.Org(t.seller.org)
	return vdv.Origin{Operator: org, Terminal: vdv.Terminal{Type: onlineTicketServer, Number: 1, Org: org}, Time: vdv.DateTimeOf(t.soldAt.time())}
}
