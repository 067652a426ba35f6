package card

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"kontrollwerk/decode/internal/cursor"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/internal/wire"
	"kontrollwerk/decode/vdv/nrwefs"
)

// maxEntitlements is the number of values that a pointer can take.
const maxEntitlements = 256

// passedOver are the objects that are known and say nothing of a ticket: the entries and data
// of the log, the customer, the keys and the application, the last transaction, the priorities
// (also the status word 9000), the info text, and the application's name.
var passedOver = []uint16{0xE4, tagCustomer, 0xE7, tagKeys, 0xEC, 0xED, 0xEE, 0xC3, 0x90, tagInfoText, tagName}

// Is reports whether data starts with one of the objects that [Parse] reads.
func Is(data []byte) bool {
	c := cursor.New(afterFirstAnswer(data))
	tag, value := wire.Next(&c)
	switch tag {
	case tagDirectory, tagApplicationData, tagLog, tagLogEntry, tagCustomer, tagEntitlement, tagDirectoryEntry, tagDataPart, tagKeys:
		return len(value) > 0
	case tagFileControl:
		return len(value) > 0 && (value[0] == tagName || value[0] == tagProprietary || value[0] == tagDirectory)
	}
	return isTransaction(tag) && len(value) > 0
}

func isTransaction(tag uint16) bool { return tag <= 0xFF && vdv.TransactionKind(tag).String() != "" }

// Parse reads objects that follow each other: the directory (E0), the application (E1),
// entitlements (E8, or E9 and EA apart) and transactions, bare or in the log (E3, E5). The card's
// answer to reset or to SELECT may come first. A separate EA joins the entry that its issuance
// names, or else the first that lacks data. The result points into data.
func Parse(data []byte) (*Dump, error) {
	data = afterFirstAnswer(data)
	end := endOfObjects(data)
	d := &Dump{Unread: wire.FillStart(data[end:])}
	err := wire.Each(data[:end], d.take)
	for i := range d.Entitlements {
		for _, element := range d.Entitlements[i].Other {
			d.countUnread(element)
		}
	}
	if err == nil && d.Application == nil && len(d.Entitlements)+len(d.Log) == 0 {
		err = errors.New("no application, entitlement or transaction")
	}
	if err != nil {
		return nil, fmt.Errorf("chip card: %w", err)
	}
	return d, nil
}

// endOfObjects is where the last whole object ends. Without any it is the end of data, so that
// reading names the fault.
func endOfObjects(data []byte) (end int) {
	for c := cursor.New(data); c.Len() > 0; end = c.Offset() {
		if wire.Next(&c); c.Err() != nil {
			return cmp.Or(end, len(data))
		}
	}
	return end
}

func (d *Dump) keep(tag uint16, value []byte) {
	d.Other = append(d.Other, vdv.Element{Tag: vdv.Tag(tag), Value: value})
	d.countUnread(d.Other[len(d.Other)-1])
}

func (d *Dump) countUnread(element vdv.Element) {
	if !slices.Contains(passedOver, uint16(element.Tag)) {
		d.Unread += len(element.Value)
	}
}

func (d *Dump) takeFromFileControl(c *cursor.Cursor, tag uint16, value []byte) {
	takeDirectory := func(c *cursor.Cursor, tag uint16, value []byte) {
		if tag == tagDirectory {
			wire.Within(c, tag, value, d.takeFromDirectory)
		}
	}
	if tag == tagProprietary {
		wire.Within(c, tag, value, takeDirectory)
	}
	takeDirectory(c, tag, value)
}

func (d *Dump) takeFromLogbook(c *cursor.Cursor, tag uint16, value []byte) {
	if tag == tagLogEntry {
		wire.Within(c, tag, value, d.takeFromLog)
	} else {
		d.takeFromLog(c, tag, value)
	}
}

func (d *Dump) take(c *cursor.Cursor, tag uint16, value []byte) {
	switch tag {
	case tagDirectory, tagApplicationData:
		wire.Within(c, tag, value, d.takeFromDirectory)
	case tagLog:
		wire.Within(c, tag, value, d.takeFromLogbook)
	case tagFileControl:
		wire.Within(c, tag, value, d.takeFromFileControl)
	case tagEntitlement:
		d.add(c, readEntitlement(c, tag, value))
	case tagDirectoryEntry, tagDataPart:
		var e Entitlement
		e.take(c, tag, value)
		if wire.At(c, tagInfoText) {
			e.InfoText = wire.Text(wire.Expect(c, tagInfoText))
		}
		d.add(c, e)
	default:
		d.takeFromLogbook(c, tag, value)
	}
}

func (d *Dump) takeFromDirectory(c *cursor.Cursor, tag uint16, value []byte) {
	switch tag {
	case tagApplication:
		d.Application = &Application{}
		readWith(c, tag, value, tagApplicationFixed, d.Application.take)
	case tagDirectoryEntry:
		var e Entitlement
		e.take(c, tag, value)
		d.add(c, e)
	default:
		d.keep(tag, value)
	}
}

func (d *Dump) takeFromLog(c *cursor.Cursor, tag uint16, value []byte) {
	if isTransaction(tag) {
		d.Log = append(d.Log, readTransaction(c, tag, value))
	} else {
		d.keep(tag, value)
	}
}

// add joins e with the part of it that came earlier, if there is one.
func (d *Dump) add(c *cursor.Cursor, e Entitlement) {
	for i := range d.Entitlements {
		switch earlier := &d.Entitlements[i]; {
		case e.HasData && !earlier.HasData && (e.ID == earlier.ID || e.ID == vdv.EntitlementID{}):
			*earlier = join(*earlier, e)
			return
		case !e.HasData && !earlier.HasEntry && (e.ID == earlier.ID || earlier.ID == vdv.EntitlementID{}):
			*earlier = join(e, *earlier)
			return
		}
	}
	if len(d.Entitlements) == maxEntitlements {
		c.Fail(fmt.Errorf("more than %d entitlements", maxEntitlements))
	}
	d.Entitlements = append(d.Entitlements, e)
}

func join(entry, data Entitlement) Entitlement {
	if !data.HasEntry {
		data.HasEntry, data.Pointer, data.State = true, entry.Pointer, entry.State
		data.ID, data.Product, data.KeyOrg = entry.ID, entry.Product, entry.KeyOrg
		data.ValidFrom, data.ValidUntil = entry.ValidFrom, entry.ValidUntil
	}
	return data
}

// readWith visits the elements inside a tag, one of which must be the mandatory one.
func readWith(c *cursor.Cursor, tag uint16, value []byte, mandatory uint16, visit wire.Visitor) {
	found := false
	wire.Within(c, tag, value, func(in *cursor.Cursor, tag uint16, value []byte) {
		if found && tag == mandatory {
			in.Fail(wire.Repeated(tag))
		}
		found = found || tag == mandatory
		visit(in, tag, value)
	})
	if !found {
		c.Fail(fmt.Errorf("inside tag %02X: %w", tag, wire.Missing(mandatory)))
	}
}

func readEntitlement(c *cursor.Cursor, tag uint16, value []byte) (e Entitlement) {
	readWith(c, tag, value, tagDirectoryEntry, e.take)
	return e
}

func (a *Application) take(c *cursor.Cursor, tag uint16, value []byte) {
	switch tag {
	case tagPointer:
		a.Pointer = readPointer(c, value)
	case tagApplicationFixed:
		field := wire.Fixed(c, tag, value, 15)
		a.Card = vdv.CardID{Number: field.Uint32(), Org: vdv.Org(field.Uint16())}
		a.Version = field.Uint8()
		a.ValidFrom, a.ValidUntil = vdv.DateTime(field.Uint32()), vdv.DateTime(field.Uint32())
	case tagApplicationState:
		a.State = readState(c, tag, value)
	}
}

func (e *Entitlement) take(c *cursor.Cursor, tag uint16, value []byte) {
	switch {
	case tag == tagDirectoryEntry:
		e.HasEntry = true
		readWith(c, tag, value, tagEntitlementFixed, e.takeFromEntry)
	case tag == tagDataPart && !e.HasData:
		e.HasData = true
		readWith(c, tag, value, tagProductData, e.takeFromDataPart)
	default:
		// The Deutschlandticket's table does not show where EA ends inside E8.
		e.takeFromDataPart(c, tag, value)
	}
}

func (e *Entitlement) takeFromEntry(c *cursor.Cursor, tag uint16, value []byte) {
	switch tag {
	case tagPointer:
		e.Pointer = readPointer(c, value)
	case tagEntitlementFixed:
		field := wire.Fixed(c, tag, value, 20)
		e.ID = vdv.EntitlementID{Number: field.Uint32(), KVP: vdv.Org(field.Uint16())}
		e.Product = vdv.ProductID{Number: field.Uint16(), PV: vdv.Org(field.Uint16())}
		e.KeyOrg = vdv.Org(field.Uint16())
		e.ValidFrom, e.ValidUntil = vdv.DateTime(field.Uint32()), vdv.DateTime(field.Uint32())
	case tagEntitlementState:
		e.State = readState(c, tag, value)
	}
}

func (e *Entitlement) takeFromDataPart(c *cursor.Cursor, tag uint16, value []byte) {
	switch {
	case tag == tagProductData:
		e.HasData = true
		e.readProductData(value)
	case tag == uint16(vdv.KindIssued) && e.Issuance == nil:
		issuance := readTransaction(c, tag, value)
		if e.Issuance = &issuance; !e.HasEntry {
			e.ID, e.Product = issuance.Entitlement, issuance.Product
		}
	case isTransaction(tag):
		e.Transactions = append(e.Transactions, readTransaction(c, tag, value))
	case tag == tagKeyVersions || tag == tagSupplement && len(value) == 3:
		e.KeyVersions = value
	case tag == tagIssueID:
		field := wire.Fixed(c, tag, value, 7)
		e.IssueID = vdv.TransactionID{Sequence: field.Uint32(), SAM: field.Uint24()}
	case tag == tagInfoText:
		e.InfoText = wire.Text(value)
	default:
		e.Other = append(e.Other, vdv.Element{Tag: vdv.Tag(tag), Value: value})
	}
}

func (e *Entitlement) readProductData(value []byte) {
	e.Data, e.NRW = vdv.ParseProductData(value), nil
	// A TLV-EFS starts with a private tag, which as a time of creation lies after 2085.
	if len(value) == 0 || value[0] >= 0xC0 {
		return
	}
	if data, err := nrwefs.Parse(value); err == nil {
		e.Data, e.NRW = vdv.ProductData{Raw: value, Opaque: true}, &data
	}
}

// readTransaction also consumes a supplement (tag 92) that follows in c.
func readTransaction(c *cursor.Cursor, tag uint16, value []byte) vdv.Transaction {
	var w wire.Writer
	w.Element(tag, value)
	ahead := *c
	if next, supplement := wire.Next(&ahead); next == tagSupplement && len(supplement) > 3 {
		*c = ahead
		w.Element(next, supplement)
	}
	whole, _ := w.Result() // the lengths were read in this form, so they fit
	transaction, err := vdv.ParseTransaction(whole)
	if err != nil {
		c.Fail(err)
	}
	return transaction
}

func readPointer(c *cursor.Cursor, value []byte) uint8 {
	field := wire.Fixed(c, tagPointer, value, 1)
	return field.Uint8()
}

func readState(c *cursor.Cursor, tag uint16, value []byte) State {
	field := wire.Fixed(c, tag, value, 2)
	return State{vdv.Status(field.Uint8()), field.Uint8()}
}
