package decode

import (
	"errors"

	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/card"
	"kontrollwerk/decode/vdv/nrwefs"
)

// readCard leaves the signature unchecked: only a SAM can check a card's MACs.
func readCard(t *Ticket) error {
	dump := t.Card
	if dump.Unread > 0 {
		t.warn("%d bytes of the card data were not understood", dump.Unread)
	}
	for i := range dump.Entitlements {
		entry := &dump.Entitlements[i]
		entitlement, holder := cardEntitlement(entry)
		t.addEntitlement(entitlement)
		if t.Holder == (Holder{}) {
			t.Holder = holder
		}
		if entry.HasEntry && entry.Status != vdv.StatusOK {
			t.warn("entitlement %d has status %d, and only %d is usable", i+1, entry.Status, vdv.StatusOK)
		}
	}
	switch {
	case len(dump.Entitlements) > 0:
		var issued vdv.DateTime
		if issuance := dump.Entitlements[0].Issuance; issuance != nil {
			issued = issuance.Time
		}
		t.summarize(dump.Entitlements[0].ID, issued)
	case dump.Application == nil && len(dump.Log) == 0:
		return errors.New("the card data holds no directory, entitlement or transaction")
	default:
		t.warn("the card data holds no entitlement")
		t.takeLoggedTicket()
	}
	return nil
}

// takeLoggedTicket names the entitlement of the first transaction that has one.
func (t *Ticket) takeLoggedTicket() {
	for i := range t.Card.Log {
		if logged := &t.Card.Log[i]; logged.Entitlement != (vdv.EntitlementID{}) {
			t.nameVDV(logged.Entitlement)
			t.addIdentity(logged.Entitlement.String())
			t.ProductNumber = asn.Some(int(logged.Product.Number))
			return
		}
	}
}

func cardEntitlement(entry *card.Entitlement) (Entitlement, Holder) {
	entitlement := Entitlement{Source: SourceCard, Card: entry, ValidFrom: entry.ValidFrom.Time(), ValidUntil: entry.ValidUntil.Time()}
	if entry.ID != (vdv.EntitlementID{}) {
		entitlement.Identity, entitlement.Product = entry.ID.String(), entry.Product
		entitlement.ProductNumber = asn.Some(int(entry.Product.Number))
	}
	entitlement.takeBasic(entry.Data.Basic)
	if entry.NRW == nil {
		return entitlement, vdvHolder(entry.Data.Passenger)
	}
	fields := nrwefs.SplitText(entry.NRW.Text)
	if entitlement.ProductName = fields.TicketType; fields.FirstClass() {
		entitlement.Class = 1
	}
	passenger := vdv.Passenger{Name: fields.Name}
	if entry.NRW.Holder != nil {
		passenger.Birth = entry.NRW.Holder.Birth
	}
	return entitlement, vdvHolder(&passenger)
}
