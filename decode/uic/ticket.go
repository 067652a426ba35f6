package uic

import (
	"fmt"
	"time"

	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/internal/platform/berlin"
)

// Ticket is an FCB of any version, with its dates and prices worked out. A number that the
// FCB leaves out is 0 and a text is empty, unless the type is Optional.
type Ticket struct {
	Version fcb.Version `json:"fcb_version"`
	// Provider and Issuer are RICS codes, as stated.
	Provider   int    `json:"provider,omitempty"`
	Issuer     int    `json:"issuer,omitempty"`
	IssuerText string `json:"issuer_text,omitempty"`
	IssuerName string `json:"issuer_name,omitempty"`
	PNR        string `json:"pnr,omitempty"`
	// IssuedAt is the start of the UTC day unless HasIssueTime.
	IssuedAt     time.Time `json:"issued_at"`
	HasIssueTime bool      `json:"has_issue_time"`
	Specimen     bool      `json:"specimen"`
	SecurePaper  bool      `json:"secure_paper"`
	Activated    bool      `json:"activated"`
	Currency     string    `json:"currency"`

	Travellers []Traveller `json:"travellers,omitempty"`
	Documents  []Document  `json:"documents,omitempty"`

	// Tree is the whole FCB as its module defines it.
	Tree *fcb.UicRailTicketData `json:"fcb"`
}

// Traveller is a passenger whom the ticket names or describes.
type Traveller struct {
	FirstName  string            `json:"first_name,omitempty"`
	SecondName string            `json:"second_name,omitempty"`
	LastName   string            `json:"last_name,omitempty"`
	Title      string            `json:"title,omitempty"`
	Gender     fcb.GenderType    `json:"gender,omitempty"`
	Birth      BirthDate         `json:"birth,omitzero"`
	Holder     bool              `json:"holder"`
	Type       fcb.PassengerType `json:"type,omitempty"`
}

// BirthDate has 0 for each part that is not given.
type BirthDate struct {
	Year  int
	Month time.Month
	Day   int
}

// Complete says whether year, month and day are all given.
func (d BirthDate) Complete() bool { return d.Year != 0 && d.Month != 0 && d.Day != 0 }

// MarshalText writes YYYY-MM-DD, with zeros for the parts that are not given.
func (d BirthDate) MarshalText() ([]byte, error) {
	return fmt.Appendf(nil, "%04d-%02d-%02d", d.Year, d.Month, d.Day), nil
}

func (b *Barcode) readFCB(version fcb.Version, data []byte) error {
	tree, err := fcb.Decode(version, data)
	if err == nil {
		b.Tickets = append(b.Tickets, NewTicket(version, tree))
	}
	return err
}

// NewTicket works out a decoded FCB. The Ticket shares memory with tree.
func NewTicket(version fcb.Version, tree *fcb.UicRailTicketData) Ticket {
	issuing := &tree.IssuingDetail
	t := Ticket{
		Version:      version,
		Provider:     issuing.SecurityProviderNum.Value,
		Issuer:       issuing.IssuerNum.Value,
		IssuerText:   issuing.IssuerIA5.Value,
		IssuerName:   issuing.IssuerName.Value,
		PNR:          issuing.IssuerPNR.Value,
		IssuedAt:     time.Date(issuing.IssuingYear, time.January, issuing.IssuingDay, 0, issuing.IssuingTime.Value, 0, 0, time.UTC).In(berlin.Location),
		HasIssueTime: issuing.IssuingTime.Present,
		Specimen:     issuing.Specimen,
		SecurePaper:  issuing.SecurePaperTicket,
		Activated:    issuing.Activated,
		Currency:     issuing.Currency,
		Tree:         tree,
	}
	if tree.TravelerDetail != nil {
		t.Travellers = make([]Traveller, len(tree.TravelerDetail.Traveler))
		for i := range t.Travellers {
			t.Travellers[i] = newTraveller(&tree.TravelerDetail.Traveler[i])
		}
	}
	t.Documents = make([]Document, len(tree.TransportDocument))
	for i := range t.Documents {
		issue{issuing}.document(&t.Documents[i], &tree.TransportDocument[i].Ticket)
	}
	return t
}

func newTraveller(t *fcb.TravelerType) Traveller {
	return Traveller{
		FirstName: t.FirstName.Value, SecondName: t.SecondName.Value, LastName: t.LastName.Value,
		Title: t.Title.Value, Gender: t.Gender, Birth: birthDate(t), Holder: t.TicketHolder, Type: t.PassengerType,
	}
}

func birthDate(t *fcb.TravelerType) BirthDate {
	birth := BirthDate{Year: t.YearOfBirth.Value, Month: time.Month(t.MonthOfBirth.Value), Day: t.DayOfBirthInMonth.Value}
	if birth.Year != 0 && t.DayOfBirth.Value != 0 { // FCB 1.3 has the day of the year
		if year, month, day := time.Date(birth.Year, time.January, t.DayOfBirth.Value, 0, 0, 0, 0, time.UTC).Date(); year == birth.Year {
			birth.Month, birth.Day = month, day
		}
	}
	return birth
}

// Holder is the traveller marked as the ticket's holder, else the first, else a customer
// card's customer.
func (t *Ticket) Holder() (Traveller, bool) {
	for _, traveller := range t.Travellers {
		if traveller.Holder {
			return traveller, true
		}
	}
	if len(t.Travellers) > 0 {
		return t.Travellers[0], true
	}
	for i := range t.Documents {
		if customer := t.Documents[i].Customer; customer != nil {
			return *customer, true
		}
	}
	return Traveller{}, false
}

// issue is what a document's relative dates and its prices refer to.
type issue struct{ *fcb.IssuingData }

// cents converts from the ticket's smallest unit, which may be a tenth or a thousandth.
func (is issue) cents(price asn.Optional[int64]) asn.Optional[int64] {
	switch value := price.Value; is.CurrencyFract {
	case 1:
		if value*10/10 != value {
			return asn.Optional[int64]{}
		}
		price.Value = value * 10
	case 3:
		price.Value = value/10 + value%10/5 // halves round away from zero
	}
	return price
}
