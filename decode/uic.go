package decode

import (
	"cmp"
	"crypto/sha256"
	"slices"
	"strconv"
	"strings"

	"kontrollwerk/decode/internal/filler"
	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/bridge"
)

func (d *Decoder) readUIC(t *Ticket, unreadable bool) {
	barcode, summary := t.UIC, &t.UIC.Summary
	t.Issuer, t.KeyID, t.Warnings = barcode.Provider, barcode.KeyID, barcode.Warnings
	if t.Issuer == 0 {
		if code, err := strconv.ParseUint(barcode.ProviderText, 10, 16); err == nil {
			t.Issuer = int(code)
		}
	}
	t.ContentHash = sha256.Sum256(barcode.Seal.Signed)
	t.TicketID, t.IssuedAt, t.Specimen = summary.TicketID, summary.IssuedAt, summary.Specimen
	t.ProductNumber, t.ProductName = summary.ProductNumber, summary.ProductName
	t.ValidFrom, t.ValidUntil = summary.Validity.From, summary.Validity.Until
	if t.PriceCents = summary.PriceCents; t.PriceCents.Present {
		t.Currency = summary.Currency
	}
	t.Holder = Holder{summary.Holder.FirstName, summary.Holder.LastName, summary.Holder.Birth}

	t.listUICEntitlements()
	t.listBridged()
	t.listUICIdentities()
	d.verifyUIC(t)
	if barcode.DOSIPAS != nil {
		t.Level2 = verifyLevel2(t)
	}
	// A forger packs the altered content again, or no terminal could read it. Content that does
	// not inflate has no records. DOSIPAS has no checksum, so there any unreadable content counts.
	if t.Signature == SignatureInvalid && unreadable && (barcode.Records == nil || barcode.DOSIPAS != nil) {
		t.Signature = SignatureUnchecked
		if t.Level2 == SignatureInvalid {
			t.Level2 = SignatureUnchecked
		}
		t.warn("the content is damaged, so the signature cannot be checked")
	}
}

func (t *Ticket) listUICEntitlements() {
	barcode, summary := t.UIC, &t.UIC.Summary
	for i := range barcode.Tickets {
		for j := range barcode.Tickets[i].Documents {
			t.listDocument(&barcode.Tickets[i].Documents[j])
		}
	}
	if summary.Source == "" || summary.Source == uic.SourceFCB {
		return
	}
	whole := Entitlement{
		Source: Source(summary.Source), ProductNumber: summary.ProductNumber, ProductName: summary.ProductName,
		ValidFrom: t.ValidFrom, ValidUntil: t.ValidUntil, Class: classOf(summary.Class), PriceCents: summary.PriceCents,
	}
	if summary.Source != uic.SourceBooking || len(barcode.Booking.Trips) == 0 {
		t.Entitlements = append(t.Entitlements, whole)
		return
	}
	for _, trip := range barcode.Booking.Trips {
		whole.ValidFrom, whole.ValidUntil = trip.ValidFrom, trip.ValidUntil
		t.Entitlements = append(t.Entitlements, whole)
	}
}

// listDocument lists a document, and then those of its add-ons that are VDV
// products. An add-on that restates the document only lends it its VDV identity.
func (t *Ticket) listDocument(document *uic.Document) {
	main := len(t.Entitlements)
	t.Entitlements = append(t.Entitlements, Entitlement{
		Source: SourceFCB, Document: document,
		ProductNumber: document.Product.Number, ProductName: cmp.Or(document.Product.Name, document.Product.Text),
		ValidFrom: document.Validity.From, ValidUntil: document.Validity.Until,
		Class: classOf(document.Class), PriceCents: document.PriceCents,
	})
	for i := range document.AddOns {
		addOn := &document.AddOns[i]
		if !addOn.VDV.Present {
			continue
		}
		id := addOn.VDV.Value
		identity := vdv.EntitlementID{Number: id.Number, KVP: vdv.Org(id.KVP)}.String()
		product := vdv.ProductID{Number: id.ProductNumber, PV: vdv.Org(id.PV)}
		restates := isDeutschlandticket(id.ProductNumber) || addOn.Product.Number == document.Product.Number
		if restates && t.Entitlements[main].Identity == "" {
			t.Entitlements[main].Identity, t.Entitlements[main].Product = identity, product
			continue
		}
		// An add-on's own validity may be left at its defaults, so the document's is used.
		t.Entitlements = append(t.Entitlements, Entitlement{
			Source: SourceFCB, Document: document, AddOn: true, Identity: identity,
			Product: product, ProductNumber: addOn.Product.Number, ProductName: cmp.Or(addOn.Product.Name, addOn.Product.Text),
			ValidFrom: document.Validity.From, ValidUntil: document.Validity.Until, Class: classOf(addOn.Class),
		})
	}
}

func isDeutschlandticket(product uint16) bool { return product >= 9995 && product <= 9999 }

func (t *Ticket) listBridged() {
	if t.UIC.VU == nil {
		return
	}
	t.Bridged = bridge.Convert(t.UIC)
	for i := range t.Bridged {
		entitlement := vdvEntitlement(SourceVU, &t.Bridged[i])
		entitlement.AddOn = isCityProduct(entitlement.Product.Number)
		t.Entitlements = append(t.Entitlements, entitlement)
	}
}

// isCityProduct tells City-Ticket and City-mobil, which DB sells only with a train
// ticket, from the regional day tickets.
func isCityProduct(product uint16) bool { return product == 2000 || product == 1000 || product == 1001 }

func (t *Ticket) listUICIdentities() {
	t.Identities = make([]string, 0, 2)
	for i := range t.Entitlements {
		if entitlement := &t.Entitlements[i]; !entitlement.AddOn {
			t.addIdentity(entitlement.Identity)
		}
	}
	// A block list or a sale may name the ticket by any of these, under its issuer
	// or the key's owner. Numeric references are left out: nothing says that they are unique.
	ids := append(make([]string, 0, 4), t.TicketID)
	for i := range t.UIC.Tickets {
		ids = append(ids, t.UIC.Tickets[i].PNR)
		for _, document := range t.UIC.Tickets[i].Tree.TransportDocument {
			if open := document.Ticket.OpenTicket; open != nil {
				ids = append(ids, open.ReferenceIA5.Value)
			}
		}
	}
	ids = slices.Compact(ids)
	for _, rics := range slices.Compact([]int{t.UIC.Summary.Issuer, t.Issuer}) {
		for _, id := range ids {
			if id = filler.Drop(strings.TrimSpace(id)); id != "" && rics != 0 {
				t.addIdentity("uic:" + strconv.Itoa(rics) + ":" + id)
			}
		}
	}
}

func classOf(class fcb.TravelClassType) int {
	switch class {
	case fcb.TravelClassFirst:
		return 1
	case fcb.TravelClassSecond:
		return 2
	}
	return 0
}
