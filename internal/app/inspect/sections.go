package inspect

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"kontrollwerk/decode"
	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/platform/berlin"
)

// Section is a part of a report for the eye. Its texts come from the barcode, so
// whoever shows them must escape them.
type Section struct {
	Title  string
	Fields []Field
	// Drawing is a printed layout, for a fixed-width font.
	Drawing string
}

// Field is one line of a Section.
type Field struct{ Label, Value string }

// add leaves out a field that has no value.
func (s *Section) add(label string, parts ...string) {
	if value := join(parts...); value != "" {
		s.Fields = append(s.Fields, Field{label, value})
	}
}

// Sections are the summary, each entitlement and each layout.
func (r Report) Sections() []Section {
	sections := []Section{r.summary()}
	for i, entitlement := range r.Ticket.Entitlements {
		sections = append(sections, entitlementSection(i+1, entitlement, r.Ticket.Currency))
	}
	if barcode := r.Ticket.UIC; barcode != nil {
		for _, layout := range barcode.Layouts {
			sections = append(sections, Section{Title: "Layout " + layout.Standard, Drawing: layout.Draw()})
		}
	}
	return sections
}

func (r Report) summary() Section {
	t, s := r.Ticket, Section{Title: r.File}
	if r.Err != nil {
		s.add("Error", r.Err.Error())
	}
	if t.Format == "" {
		return s
	}
	s.add("Format", string(t.Format), records(t.UIC))
	s.add("Signature", string(t.Signature)+": "+signatureMeanings[t.Signature], when(t.Signature == decode.SignatureValid && !t.Verified(), "BUT SEE THE DEVICE CHECKS"))
	s.add("Level 2", string(t.Level2))
	if checks := t.MoticsChecks; checks != nil {
		s.add("Motics", fmt.Sprintf("device signature %s, binding %s, time stamp %s, certificate dates %s, certificate chain %s",
			checks.DeviceSignature, checks.Binding, checks.TimeStamp, checks.CertificateValidity, checks.CertificateChain))
	}
	s.add("Issuer", number(t.Issuer))
	if t.Signer != nil {
		s.add("Key", t.KeyID, t.Signer.Owner, labelled("until", clock(t.Signer.ValidUntil)), labelled("trust sets", strings.Join(t.Signer.TrustSets, " ")))
	} else {
		s.add("Key", t.KeyID)
	}
	s.add("Not for travel", when(t.Specimen, "specimen"), when(t.TestPKI, "test PKI"))
	s.add("Ticket", t.Identities...)
	s.add("Issued", clock(t.IssuedAt))
	birth, _ := t.Holder.Birth.MarshalText()
	s.add("Holder", strings.TrimSpace(t.Holder.FirstName+" "+t.Holder.LastName), when(t.Holder.Birth != uic.BirthDate{}, "born "+string(birth)))
	for _, warning := range r.Warnings() {
		s.add("Warning", warning)
	}
	return s
}

var signatureMeanings = map[decode.SignatureStatus]string{
	decode.SignatureValid:      "the issuer signed this content",
	decode.SignatureInvalid:    "forged or damaged, so nothing below is proven",
	decode.SignatureUnknownKey: "could not be checked without the key",
	decode.SignatureExpiredKey: "signed, but after the key expired",
	decode.SignatureRevokedKey: "signed, but the key is revoked",
	decode.SignatureUnchecked:  "could not be checked",
}

func records(barcode *uic.Barcode) string {
	if barcode == nil {
		return ""
	}
	parts := []string{fmt.Sprint("frame ", barcode.Version)}
	for _, record := range barcode.Records {
		parts = append(parts, record.ID)
	}
	return join(parts...)
}

func entitlementSection(position int, e decode.Entitlement, currency string) Section {
	s := Section{Title: fmt.Sprintf("Entitlement %d (%s)", position,
		join(string(e.Source), when(e.AddOn, "add-on"), when(e.Source == decode.SourceLayout, "read from the layout")))}
	s.add("Ticket", e.Identity)
	product := cmp.Or(when(e.Product != vdv.ProductID{}, e.Product.String()), when(e.ProductNumber.Present, fmt.Sprint(e.ProductNumber.Value)))
	s.add("Product", product, e.ProductName)
	s.add("Valid from", clock(e.ValidFrom))
	s.add("Valid until", clock(e.ValidUntil))
	s.add("Class", number(e.Class))
	if e.VDV != nil {
		currency = "EUR"
	}
	s.add("Price", when(e.PriceCents.Present, strings.TrimSpace(fmt.Sprintf("%.2f %s", float64(e.PriceCents.Value)/100, currency))))
	switch {
	case e.VDV != nil:
		s.addAreas(e.VDV.Data.Areas)
		s.add("SAM", number(e.VDV.Transaction.SAM))
	case e.Card != nil:
		s.addAreas(e.Card.Data.Areas)
	case e.Document != nil && !e.AddOn:
		s.add("Document", string(e.Document.Kind), when(e.Document.ReturnIncluded, "with return"))
		s.add("Passengers", number(e.Document.Passengers()))
		s.add("From", e.Document.From.Name, e.Document.From.Code, number(e.Document.From.Number))
		s.add("To", e.Document.To.Name, e.Document.To.Code, number(e.Document.To.Number))
		s.add("Region", e.Document.RegionText)
	}
	return s
}

func (s *Section) addAreas(lists []vdv.AreaList) {
	for _, list := range lists {
		roles := list.Roles()
		s.add(cmp.Or(when(list.Alternative, "Other area"), "Area"), labelled("variant", list.Type.Variant()), labelled("org", number(list.Org)),
			labelled("start stop", number(roles.StartStop)), labelled("rooms", numbers(roles.Rooms)),
			labelled("from", number(roles.From)), labelled("to", number(roles.To)), labelled("via", numbers(roles.Vias)),
			labelled("points", numbers(roles.Points)), labelled("destination stops", numbers(roles.DestinationStops)))
	}
}

func join(parts ...string) string {
	var stated []string
	for _, part := range parts {
		if part != "" {
			stated = append(stated, part)
		}
	}
	return strings.Join(stated, ", ")
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

func labelled(label, value string) string { return when(value != "", label+" "+value) }

func number[N ~int | ~int64 | ~uint16 | ~uint32](n N) string { return when(n != 0, fmt.Sprint(n)) }

func numbers(list []uint32) string { return strings.Trim(fmt.Sprint(list), "[]") }

func clock(t time.Time) string {
	return when(!t.IsZero(), t.In(berlin.Location).Format("2006-01-02 15:04:05 MST"))
}
