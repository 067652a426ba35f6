package ticketgen

import (
	"cmp"
	"fmt"
	"strconv"
	"time"

	"kontrollwerk/decode"
	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/platform/berlin"
)

// Deutschlandticket is a synthetic ticket as chapter 6 of DTVG's specification lays it out.
type Deutschlandticket struct {
	// ID is the ticket key, the PNR and the reference: eight capitals or digits.
	ID string
	// VDV is the ticket's identity in VDV's systems. If it is zero, the add-on is left out.
	VDV                             vdv.EntitlementID
	Product                         vdv.ProductID
	IssuedAt, ValidFrom, ValidUntil time.Time
	// Holder's parts are left out where they are zero.
	Holder     decode.Holder
	PriceCents int64
	Specimen   bool
}

// NewDeutschlandticket fills in a ticket for one month, issued at noon of the day
// before. Different numbers give different tickets.
func NewDeutschlandticket(id vdv.EntitlementID, month berlin.Month) Deutschlandticket {
	return Deutschlandticket{
		ID:  fmt.Sprintf("%08X", id.Number),
		VDV: id, Product: vdv.ProductID{Number: 9999, PV: 3000},
		IssuedAt: month.Start().Add(-12 * time.Hour), ValidFrom: month.Start(), ValidUntil: month.End().Add(3 * time.Hour),
		Holder:     decode.Holder{FirstName: "Erika", LastName: "Mustermann", Birth: uic.BirthDate{Year: 1964, Month: time.August, Day: 12}},
		PriceCents: 6300,
	}
}

// Deutschlandticket signs the ticket in a static frame. Under a DSA1024 key it has
// U_HEAD, U_TLAY and U_FLEX, as until 2025, and under the others U_FLEX alone.
func (k *Key) Deutschlandticket(ticket Deutschlandticket) ([]byte, error) {
	flex, err := uic.FlexRecord(fcb.V3, ticket.FCB(k.Provider))
	if err != nil {
		return nil, err
	}
	if k.Algorithm != DSA1024 {
		return k.Static(flex)
	}
	printed, err := ticket.PrintedRecords(k.Provider)
	if err != nil {
		return nil, err
	}
	return k.Static(append(printed, flex)...)
}

// PrintedRecords are U_HEAD and U_TLAY. Alone, they make a layout-only ticket.
func (d Deutschlandticket) PrintedRecords(issuer int) ([]uic.Record, error) {
	head := uic.Head{Issuer: issuer, TicketKey: d.ID, IssuedAt: d.IssuedAt, Language: "DE"}
	if d.Specimen {
		head.Flags = uic.FlagSpecimen
	}
	headRecord, err := head.Record()
	if err != nil {
		return nil, err
	}
	const clock, bold = "02.01.2006 15:04", 1
	validity := "Von " + d.ValidFrom.In(berlin.Location).Format(clock) + "\nBis " + d.ValidUntil.In(berlin.Location).Format(clock)
	layout := uic.Layout{Standard: "PLAI", Fields: []uic.LayoutField{
		{Line: 4, Height: 1, Width: 20, Text: "Name:"},
		{Line: 5, Height: 1, Width: 20, Text: "Klasse:"},
		{Line: 6, Height: 2, Width: 20, Text: "Pers.:"},
		{Line: 2, Height: 1, Width: 20, Text: "Gültigkeit"},
		{Line: 2, Column: 19, Height: 2, Width: 20, Style: bold, Text: validity},
		{Line: 4, Column: 19, Height: 1, Width: 20, Style: bold, Text: d.Holder.FirstName + " " + d.Holder.LastName},
		{Line: 5, Column: 19, Height: 1, Width: 20, Style: bold, Text: "2"},
		{Line: 6, Column: 19, Height: 2, Width: 20, Style: bold, Text: "1"},
		{Line: 0, Height: 1, Width: 80, Style: bold, Text: "Fahrkarte"},
		{Line: 1, Height: 1, Width: 80, Style: bold, Text: "Deutschland-Ticket"},
	}}
	layoutRecord, err := layout.Record()
	return []uic.Record{headRecord, layoutRecord}, err
}

// FCB is the ticket as a tree of FCB 3.
func (d Deutschlandticket) FCB(issuer int) *fcb.UicRailTicketData {
	issued, birth := d.IssuedAt.UTC(), d.Holder.Birth
	return &fcb.UicRailTicketData{
		IssuingDetail: fcb.IssuingData{
			SecurityProviderNum: asn.Some(issuer), IssuerNum: asn.Some(issuer),
			IssuingYear: issued.Year(), IssuingDay: issued.YearDay(), IssuingTime: minuteOfDay(issued),
			IssuerName: asn.Some("Synthetic"), Specimen: d.Specimen, Activated: true, IssuerPNR: stated(d.ID),
		},
		TravelerDetail: &fcb.TravelerData{Traveler: []fcb.TravelerType{{
			FirstName: stated(d.Holder.FirstName), LastName: stated(d.Holder.LastName), TicketHolder: true,
			YearOfBirth: stated(birth.Year), MonthOfBirth: stated(int(birth.Month)), DayOfBirthInMonth: stated(birth.Day),
		}}},
		TransportDocument: []fcb.DocumentData{{Ticket: fcb.DocumentDataTicket{OpenTicket: d.openTicket()}}},
	}
}

func (d Deutschlandticket) openTicket() *fcb.OpenTicketData {
	from, until := d.ValidFrom.In(berlin.Location), d.ValidUntil.In(berlin.Location)
	ticket := &fcb.OpenTicketData{
		ReferenceIA5: stated(d.ID), ProductIDNum: asn.Some(int(cmp.Or(d.Product.Number, 9999))), ProductIDIA5: asn.Some("Fahrkarte"),
		ValidRegion:  []fcb.RegionalValidityType{{Zones: &fcb.ZoneType{NutsCode: asn.Some("DE")}}},
		ValidFromDay: daysBetween(d.IssuedAt.UTC(), from), ValidFromTime: minuteOfDay(from), ValidFromUTCOffset: utcOffset(from),
		ValidUntilDay: daysBetween(from, until), ValidUntilTime: minuteOfDay(until),
		Tariffs: []fcb.TariffType{{PassengerType: fcb.PassengerAdult, TariffDesc: asn.Some("Deutschland-Ticket")}},
		Price:   stated(d.PriceCents),
	}
	if utcOffset(until) != utcOffset(from) {
		ticket.ValidUntilUTCOffset = utcOffset(until)
	}
	if d.VDV != (vdv.EntitlementID{}) {
		ticket.IncludedAddOns = []fcb.IncludedOpenTicketType{{
			ProductOwnerIA5: asn.Some("VDV" + strconv.Itoa(int(d.Product.PV))), ProductIDNum: ticket.ProductIDNum,
			ExternalIssuerID: asn.Some(int64(d.VDV.KVP)), IssuerAuthorizationID: asn.Some(int64(d.VDV.Number)),
			ValidRegion:  []fcb.RegionalValidityType{{Zones: &fcb.ZoneType{CarrierIA5: asn.Some("VDV5000"), ZoneID: []int64{1}}}},
			ValidFromDay: ticket.ValidFromDay, ValidFromTime: ticket.ValidFromTime, ValidFromUTCOffset: ticket.ValidFromUTCOffset,
			ValidUntilDay: ticket.ValidUntilDay, ValidUntilTime: ticket.ValidUntilTime, ValidUntilUTCOffset: ticket.ValidUntilUTCOffset,
		}}
	}
	return ticket
}

func stated[T comparable](value T) asn.Optional[T] {
	return asn.Optional[T]{Value: value, Present: value != *new(T)}
}

func minuteOfDay(t time.Time) asn.Optional[int] { return asn.Some(t.Hour()*60 + t.Minute()) }

// utcOffset is in quarters of an hour, and negative east of Greenwich.
func utcOffset(t time.Time) asn.Optional[int] {
	_, seconds := t.Zone()
	return asn.Some(-seconds / (15 * 60))
}

// daysBetween compares calendar days, each in its own zone.
func daysBetween(from, until time.Time) int {
	day := func(t time.Time) time.Time { return time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, time.UTC) }
	return int(day(until).Sub(day(from)) / (24 * time.Hour))
}
