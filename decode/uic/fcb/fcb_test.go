package fcb_test

import (
	"reflect"
	"strings"
	"testing"

	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/decode/uic/internal/uper"
)

func ticketWith(open *fcb.OpenTicketData) *fcb.UicRailTicketData {
	return &fcb.UicRailTicketData{
		IssuingDetail:     fcb.IssuingData{IssuingYear: 2026, IssuingDay: 300, IssuingTime: asn.Some(0)},
		TransportDocument: []fcb.DocumentData{{Ticket: fcb.DocumentDataTicket{OpenTicket: open}}},
	}
}

func TestZeroValuesBecomeDefaults(t *testing.T) {
	data, err := fcb.Encode(fcb.V3, ticketWith(&fcb.OpenTicketData{Tariffs: []fcb.TariffType{{}}}))
	if err != nil {
		t.Fatal(err)
	}
	got, err := fcb.Decode(fcb.V3, data)
	if err != nil {
		t.Fatal(err)
	}
	issuing, open := got.IssuingDetail, got.TransportDocument[0].Ticket.OpenTicket
	if issuing.Currency != "EUR" || issuing.CurrencyFract != 2 || open.ClassCode != "second" || open.Tariffs[0].NumberOfPassengers != 1 {
		t.Errorf("defaults are missing: %+v %+v", issuing, open)
	}
}

func TestEncodeRefusesWhatTheVersionLacks(t *testing.T) {
	timeless := ticketWith(&fcb.OpenTicketData{})
	timeless.IssuingDetail.IssuingTime = asn.Optional[int]{}
	route := fcb.ViaStationType{}
	for range uper.MaxDepth {
		route = fcb.ViaStationType{Route: []fcb.ViaStationType{route}}
	}
	for _, c := range []struct {
		version fcb.Version
		ticket  *fcb.UicRailTicketData
		want    string
	}{
		{fcb.V3, timeless, "IssuingData: this version needs issuingTime"},
		{fcb.V2, ticketWith(&fcb.OpenTicketData{ValidFromDay: -2}), "OpenTicketData: a value lies outside -1..700"},
		{fcb.V1, ticketWith(&fcb.OpenTicketData{IncludedTransportType: []int{1}}), "this version has no includedTransportType"},
		{fcb.V1, ticketWith(&fcb.OpenTicketData{ClassCode: fcb.TravelClassPremiumFirst}), `"premiumFirst" is none of`},
		{fcb.V3, ticketWith(&fcb.OpenTicketData{ReferenceIA5: asn.Some("ü")}), "outside ASCII"},
		{fcb.V3, ticketWith(nil), "exactly one alternative"},
		{fcb.V3, ticketWith(&fcb.OpenTicketData{ValidRegion: []fcb.RegionalValidityType{{ViaStations: &route}}}), "nested deeper"},
		{4, timeless, "unknown FCB version 4"},
	} {
		if _, err := fcb.Encode(c.version, c.ticket); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("error %v, want %s", err, c.want)
		}
	}
}

// handWritten starts an FCB 3 that was issued on day 300 of 2026 and has the given number of documents.
func handWritten(documents int, extended bool) *uper.Writer {
	w := new(uper.Writer)
	w.Int(0b0_0100, 0, 31) // no extension; only transportDocument is present
	w.Bool(extended)
	w.Int(0, 0, 1<<13-1) // none of IssuingData's optional fields
	w.Int(2026, 2016, 2269)
	w.Int(300, 1, 366)
	w.Int(0, 0, 1439)
	w.Int(0, 0, 7) // three flags
	if extended {
		w.Int(0b0_000000_1, 0, 255) // one addition, present
		w.Octets([]byte("later field"))
	}
	w.Count(documents)
	return w
}

func decodeWritten(t *testing.T, w *uper.Writer) (*fcb.UicRailTicketData, error) {
	data, err := w.Bytes()
	if err != nil {
		t.Fatal(err)
	}
	return fcb.Decode(fcb.V3, data)
}

func TestTicketOfALaterEditionIsRead(t *testing.T) {
	w := handWritten(2, true)
	w.Int(0b00_1_0000000, 0, 1023) // a thirteenth kind of document
	w.Octets([]byte("later document"))
	w.Int(0b00_0_1010, 0, 127) // the kind "extension"
	w.IA5("known")
	w.Octets(nil)
	got, err := decodeWritten(t, w)
	if err != nil {
		t.Fatal(err)
	}
	want := []fcb.DocumentData{{}, {Ticket: fcb.DocumentDataTicket{Extension: &fcb.ExtensionData{ExtensionID: "known", ExtensionData: asn.Octets{}}}}}
	if !reflect.DeepEqual(got.TransportDocument, want) {
		t.Errorf("documents = %+v", got.TransportDocument)
	}
}

func TestNestingIsLimited(t *testing.T) {
	w := handWritten(1, false)
	w.Int(0b00_0_0010, 0, 127) // an open ticket with validRegion, the 17th of its 40 optional fields
	w.Int(1<<(40-17), 0, 1<<41-1)
	w.Bool(false)
	w.Count(1)
	w.Int(0b0_001, 0, 15) // viaStations
	for range 1000 {
		w.Int(0b0_00001_000000, 0, 1<<12-1) // each has a route of one station
		w.Count(1)
	}
	if _, err := decodeWritten(t, w); err == nil || !strings.Contains(err.Error(), "nested deeper than the limit of 32") {
		t.Errorf("error = %v", err)
	}
}
