package uic

import (
	"cmp"
	"strings"
	"time"

	"kontrollwerk/decode/internal/filler"
	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/uic/fcb"
)

// Source names the record that a Summary's product, validity and price come from.
type Source string

// The sources, best first.
const (
	SourceFCB     Source = "FCB"
	SourceBooking Source = RecordBooking
	// SourceVendor is an issuer's own record: see [Vendor].
	SourceVendor Source = "vendor"
	// SourceLayout marks values that were read from text meant for the eye.
	SourceLayout Source = RecordLayout
)

// Summary is what a barcode says about its ticket, whichever records it has.
// What it does not say is zero.
type Summary struct {
	// TicketID is U_HEAD's ticket key, else the FCB's PNR, else a vendor record's number.
	// A filler such as "null" or "000000" counts as none.
	TicketID string `json:"ticket_id,omitempty"`
	// Issuer is the RICS code in the FCB, else in U_HEAD, else the frame's provider.
	Issuer   int       `json:"issuer,omitempty"`
	IssuedAt time.Time `json:"issued_at,omitzero"`
	// Specimen is set if U_HEAD or any FCB says so.
	Specimen bool `json:"specimen"`

	// Source is where the remaining fields come from. In an FCB it is the first document.
	Source        Source              `json:"source,omitempty"`
	ProductNumber asn.Optional[int]   `json:"product_number,omitzero"`
	ProductName   string              `json:"product_name,omitempty"`
	Validity      Validity            `json:"validity,omitzero"`
	Class         fcb.TravelClassType `json:"class,omitempty"`
	// PriceCents is in hundredths of Currency.
	PriceCents asn.Optional[int64] `json:"price_cents,omitzero"`
	Currency   string              `json:"currency,omitempty"`
	// Holder has the whole name as LastName where a layout does not split it.
	Holder Traveller `json:"holder,omitzero"`
}

func (b *Barcode) summarize() {
	s := &b.Summary
	s.Issuer = b.Provider
	if h := b.Head; h != nil {
		s.TicketID, s.Issuer, s.IssuedAt = filler.Drop(h.TicketKey), cmp.Or(h.Issuer, s.Issuer), h.IssuedAt
		s.Specimen = h.Flags&FlagSpecimen != 0
	}
	if len(b.Tickets) > 0 {
		t := &b.Tickets[0]
		s.TicketID, s.Issuer, s.IssuedAt = cmp.Or(s.TicketID, filler.Drop(t.PNR)), cmp.Or(t.Issuer, s.Issuer), t.IssuedAt
		s.Holder, _ = t.Holder()
	}
	for i := range b.Tickets {
		t := &b.Tickets[i]
		s.Specimen = s.Specimen || t.Specimen
		if s.Source == "" && len(t.Documents) > 0 {
			s.takeDocument(t, &t.Documents[0])
		}
	}
	if s.Source == "" && b.Booking != nil {
		s.takeBooking(b.Booking)
	}
	for i := 0; s.Source == "" && i < len(b.Layouts); i++ {
		s.takeLayout(&b.Layouts[i])
	}
	if b.Vendor != nil {
		s.takeVendor(b.Vendor)
	}
}

// takeVendor overrides what was read from a layout, and leaves the class and price of that.
func (s *Summary) takeVendor(v *Vendor) {
	s.TicketID = cmp.Or(s.TicketID, filler.Drop(v.TicketID))
	if s.Source == SourceFCB || s.Source == SourceBooking {
		s.Holder = cmp.Or(s.Holder, v.Holder)
		return
	}
	s.ProductNumber, s.ProductName, s.Holder = v.ProductNumber, cmp.Or(v.ProductName, s.ProductName), cmp.Or(v.Holder, s.Holder)
	if v.Record != "" {
		s.Source, s.Validity = SourceVendor, v.Validity
	}
}

func (s *Summary) takeDocument(t *Ticket, d *Document) {
	s.Source, s.ProductNumber, s.ProductName = SourceFCB, d.Product.Number, cmp.Or(d.Product.Name, d.Product.Text)
	s.Validity, s.Class, s.PriceCents, s.Currency = d.Validity, d.Class, d.PriceCents, t.Currency
}

// takeBooking spans all trips: a return ticket is valid from the first day out to the last day back.
func (s *Summary) takeBooking(k *Booking) {
	s.Source, s.ProductName = SourceBooking, k.Field(BookingFare)
	s.Class = classByDigit(strings.TrimPrefix(k.Field(BookingClass), "S"))
	for _, trip := range k.Trips {
		if !trip.ValidFrom.IsZero() && (s.Validity.From.IsZero() || trip.ValidFrom.Before(s.Validity.From)) {
			s.Validity.From = trip.ValidFrom
		}
		if trip.ValidUntil.After(s.Validity.Until) {
			s.Validity.Until = trip.ValidUntil
		}
	}
	if given, surname, split := strings.Cut(k.Field(BookingName), "#"); split {
		s.Holder = Traveller{FirstName: given, LastName: surname, Holder: true}
	} else if given != "" {
		s.Holder = Traveller{LastName: given, Holder: true}
	}
}

func (s *Summary) takeLayout(l *Layout) {
	printed := l.Read()
	if printed == (Printed{}) {
		return
	}
	s.Source, s.ProductName, s.Validity = SourceLayout, printed.Product, printed.Validity
	s.Class, s.PriceCents, s.Currency = printed.Class, printed.PriceCents, printed.Currency
	if printed.LastName != "" {
		s.Holder = Traveller{FirstName: printed.FirstName, LastName: printed.LastName, Holder: true}
	}
}

func classByDigit(digit string) fcb.TravelClassType {
	switch digit {
	case "1":
		return fcb.TravelClassFirst
	case "2":
		return fcb.TravelClassSecond
	}
	return ""
}
