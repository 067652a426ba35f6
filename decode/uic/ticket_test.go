package uic_test

import (
	"math"
	"testing"
	"time"

	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/internal/platform/berlin"
)

func viewOf(t *testing.T, version fcb.Version, tree *fcb.UicRailTicketData) *uic.Barcode {
	t.Helper()
	return mustParse(t, static(2, must(uic.FlexRecord(version, tree))))
}

func span(v uic.Validity) string { return stamp(v.From) + " " + stamp(v.Until) }

func TestEveryVersionGivesTheSameView(t *testing.T) {
	for _, version := range []fcb.Version{fcb.V1, fcb.V2, fcb.V3} {
		b := viewOf(t, version, deutschlandticket(version))
		equal(t, "summary", b.Summary, uic.Summary{
			TicketID: "SYNTH001", Issuer: 9999, IssuedAt: berlin.Date(2026, 10, 27, 23, 30, 0), Source: uic.SourceFCB,
			ProductNumber: asn.Some(9999), ProductName: "Deutschland-Ticket", Class: fcb.TravelClassSecond,
			Validity: uic.Validity{
				From: berlin.Date(2026, 11, 1, 0, 0, 0), Until: berlin.Date(2026, 12, 1, 3, 0, 0),
				HasFromTime: true, HasUntilTime: true, HasOffset: true,
			},
			PriceCents: asn.Some[int64](6300), Currency: "EUR",
			Holder: uic.Traveller{FirstName: "Erika", LastName: "Müller", Birth: uic.BirthDate{Year: 1992, Month: time.March, Day: 1}, Holder: true},
		})
		document := b.Tickets[0].Documents[0]
		equal(t, "passengers", document.Passengers(), 1)
		equal(t, "VDV identity", document.AddOns[0].VDV, asn.Some(uic.VDVIdentity{Number: 4000000000, KVP: 6260, ProductNumber: 9999, PV: 3000}))
	}
}

func TestValidityOfEachKind(t *testing.T) {
	type choice = fcb.DocumentDataTicket
	const nextTwoDays = "2026-10-28T00:00:00+01:00 2026-10-29T23:59:00+01:00"
	for name, c := range map[string]struct {
		document choice
		want     string
	}{
		"defaults": {choice{OpenTicket: &fcb.OpenTicketData{}}, "2026-10-27T00:00:00+01:00 2026-10-27T23:59:00+01:00"},
		"no offset, across the end of summer time": {
			choice{OpenTicket: &fcb.OpenTicketData{ValidFromDay: -3, ValidUntilDay: 1, ValidUntilTime: asn.Some(600)}},
			"2026-10-24T00:00:00+02:00 2026-10-25T10:00:00+01:00",
		},
		"the first offset holds for the end": {
			choice{OpenTicket: &fcb.OpenTicketData{ValidFromUTCOffset: asn.Some(0), ValidUntilDay: 66, ValidUntilTime: asn.Some(0)}},
			"2026-10-27T01:00:00+01:00 2027-01-01T01:00:00+01:00",
		},
		"reservation": {
			choice{Reservation: &fcb.ReservationData{DepartureDate: 2, DepartureTime: 1320, ArrivalDate: 1, ArrivalTime: asn.Some(420)}},
			"2026-10-29T22:00:00+01:00 2026-10-30T07:00:00+01:00",
		},
		"car carriage":    {choice{CarCarriageReservation: &fcb.CarCarriageReservationData{BeginLoadingDate: 1, BeginLoadingTime: asn.Some(60)}}, "2026-10-28T01:00:00+01:00 "},
		"pass":            {choice{Pass: &fcb.PassData{ValidFromDay: 1, ValidUntilDay: 1}}, nextTwoDays},
		"counter mark":    {choice{CounterMark: &fcb.CountermarkData{NumberOfCountermark: 1, TotalOfCountermarks: 1, ValidFromDay: 1, ValidUntilDay: 1}}, nextTwoDays},
		"parking":         {choice{ParkingGround: &fcb.ParkingGroundData{FromParkingDate: 1, UntilParkingDate: 1}}, nextTwoDays},
		"FIP":             {choice{FipTicket: &fcb.FIPTicketData{NumberOfTravelDays: 1, ValidFromDay: 1, ValidUntilDay: 1}}, nextTwoDays},
		"station passage": {choice{StationPassage: &fcb.StationPassageData{ValidFromDay: 1, ValidUntilDay: 1}}, nextTwoDays},
		"voucher":         {choice{Voucher: &fcb.VoucherData{ValidFromYear: 2026, ValidFromDay: 301, ValidUntilYear: 2026, ValidUntilDay: 302}}, nextTwoDays},
		"card": {
			choice{CustomerCard: &fcb.CustomerCardData{ValidFromYear: 2026, ValidFromDay: asn.Some(32), ValidUntilYear: 1, ValidUntilDay: asn.Some(31)}},
			"2026-02-01T00:00:00+01:00 2027-01-31T23:59:00+01:00",
		},
		"card with years only": {choice{CustomerCard: &fcb.CustomerCardData{ValidFromYear: 2026, ValidUntilYear: 1}}, "2026-01-01T00:00:00+01:00 2027-12-31T23:59:00+01:00"},
		"card without an end":  {choice{CustomerCard: &fcb.CustomerCardData{ValidFromYear: 2026}}, "2026-01-01T00:00:00+01:00 "},
		"extension":            {choice{Extension: &fcb.ExtensionData{}}, " "},
		"delay":                {choice{DelayConfirmation: &fcb.DelayConfirmation{Delay: 5}}, " "},
	} {
		equal(t, name, span(viewOf(t, fcb.V3, treeWith(c.document)).Summary.Validity), c.want)
	}
}

func TestPricesAreCents(t *testing.T) {
	for _, c := range []struct {
		decimals int
		price    int64
		want     asn.Optional[int64]
	}{
		{1, 49, asn.Some[int64](490)}, {2, 0, asn.Some[int64](0)}, {3, 49004, asn.Some[int64](4900)},
		{3, 49005, asn.Some[int64](4901)}, {3, -49005, asn.Some[int64](-4901)}, {1, math.MaxInt64, asn.Optional[int64]{}},
	} {
		tree := treeWith(fcb.DocumentDataTicket{Pass: &fcb.PassData{Price: asn.Some(c.price)}})
		tree.IssuingDetail.CurrencyFract = c.decimals
		equal(t, "cents", viewOf(t, fcb.V3, tree).Summary.PriceCents, c.want)
	}
}

func TestAddOnWithoutASoundVDVIdentityHasNone(t *testing.T) {
	for name, change := range map[string]func(*fcb.IncludedOpenTicketType){
		"no prefix":        func(a *fcb.IncludedOpenTicketType) { a.ProductOwnerIA5.Value = "3000" },
		"owner too high":   func(a *fcb.IncludedOpenTicketType) { a.ProductOwnerIA5.Value = "VDV65536" },
		"no product":       func(a *fcb.IncludedOpenTicketType) { a.ProductIDNum.Present = false },
		"no seller":        func(a *fcb.IncludedOpenTicketType) { a.ExternalIssuerID.Present = false },
		"number too high":  func(a *fcb.IncludedOpenTicketType) { a.IssuerAuthorizationID.Value = 1 << 32 },
		"number too small": func(a *fcb.IncludedOpenTicketType) { a.IssuerAuthorizationID.Value = -1 },
	} {
		tree := deutschlandticket(fcb.V3)
		change(&tree.TransportDocument[0].Ticket.OpenTicket.IncludedAddOns[0])
		equal(t, name, viewOf(t, fcb.V3, tree).Tickets[0].Documents[0].AddOns[0].VDV.Present, false)
	}
}

func TestSummaryTakesTheBestRecord(t *testing.T) {
	layout, booked := must(rct2.Record()), must(booking.Record())
	s := mustParse(t, static(1, allRecords(fcb.V3)...)).Summary
	equal(t, "all records", []any{s.Source, s.TicketID, s.Specimen}, []any{uic.SourceFCB, "KEY-1", true})

	s = mustParse(t, static(1, layout, booked)).Summary
	equal(t, "0080BL", []any{s.Source, s.ProductName, s.Class, s.Holder.LastName, span(s.Validity)},
		[]any{uic.SourceBooking, "Flexpreis", fcb.TravelClassFirst, "Müller", "2026-10-24T00:00:00+02:00 2026-11-03T23:59:59+01:00"})

	s = mustParse(t, static(1, layout, uic.Record{ID: uic.RecordFlex, Version: 4})).Summary
	equal(t, "layout", []any{s.Source, s.ProductNumber.Present, s.PriceCents.Value, s.Holder.LastName}, []any{uic.SourceLayout, false, int64(4900), "Organa"})
}
