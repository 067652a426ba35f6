package uic_test

import (
	"bytes"
	"compress/zlib"
	"fmt"
	"testing"
	"time"

	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/decode/uic/fdc"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/platform/berlin"
)

// All tickets here are synthetic.

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var filler = uic.Signature{R: bytes.Repeat([]byte{0x91}, 20), S: bytes.Repeat([]byte{0x22}, 20)}

func signWithFiller([]byte) ([]byte, error) { return filler.DER(), nil }

// treeWith is a ticket issued on 27 October 2026 at 22:30 UTC.
func treeWith(documents ...fcb.DocumentDataTicket) *fcb.UicRailTicketData {
	tree := &fcb.UicRailTicketData{IssuingDetail: fcb.IssuingData{
		SecurityProviderNum: asn.Some(9999), IssuerPNR: asn.Some("SYNTH001"), Activated: true,
		IssuingYear: 2026, IssuingDay: 300, IssuingTime: asn.Some(22*60 + 30),
	}}
	for _, document := range documents {
		tree.TransportDocument = append(tree.TransportDocument, fcb.DocumentData{Ticket: document})
	}
	return tree
}

// deutschlandticket is valid in November 2026.
func deutschlandticket(version fcb.Version) *fcb.UicRailTicketData {
	addOn := fcb.IncludedOpenTicketType{
		ProductOwnerIA5: asn.Some("VDV3000"), ProductIDNum: asn.Some(9999), ExternalIssuerID: asn.Some[int64](6260),
		ValidRegion: []fcb.RegionalValidityType{{Zones: &fcb.ZoneType{CarrierIA5: asn.Some("VDV5000"), ZoneID: []int64{1}}}},
	}
	if version == fcb.V2 {
		addOn.IssuerAutorizationID = asn.Some[int64](4000000000)
	} else {
		addOn.IssuerAuthorizationID = asn.Some[int64](4000000000)
	}
	traveller := fcb.TravelerType{FirstName: asn.Some("Erika"), LastName: asn.Some("Müller"), YearOfBirth: asn.Some(1992), TicketHolder: true}
	if version == fcb.V1 {
		traveller.DayOfBirth = asn.Some(61)
	} else {
		traveller.MonthOfBirth, traveller.DayOfBirthInMonth = asn.Some(3), asn.Some(1)
	}
	tree := treeWith(fcb.DocumentDataTicket{OpenTicket: &fcb.OpenTicketData{
		ProductIDNum: asn.Some(9999), Price: asn.Some[int64](6300),
		ValidFromDay: 5, ValidFromTime: asn.Some(0), ValidFromUTCOffset: asn.Some(-4), ValidUntilDay: 30, ValidUntilTime: asn.Some(180),
		Tariffs:        []fcb.TariffType{{TariffDesc: asn.Some("Deutschland-Ticket")}},
		IncludedAddOns: []fcb.IncludedOpenTicketType{addOn},
	}})
	tree.TravelerDetail = &fcb.TravelerData{Traveler: []fcb.TravelerType{traveller}}
	return tree
}

var (
	head = uic.Head{Issuer: 9999, TicketKey: "KEY-1", IssuedAt: berlin.Date(2026, 10, 27, 23, 30, 0), Flags: uic.FlagSpecimen, Language: "DE"}

	booking = uic.Booking{
		Version: 3, OrderKind: "00",
		Trips: []uic.Trip{
			{ValidFrom: berlin.Date(2026, 10, 24, 0, 0, 0), ValidUntil: berlin.Date(2026, 10, 25, 23, 59, 59), Serial: "123"},
			{ValidFrom: berlin.Date(2026, 11, 2, 0, 0, 0), ValidUntil: berlin.Date(2026, 11, 3, 23, 59, 59), Serial: "124"},
		},
		Fields: []uic.BookingField{{ID: "S001", Value: "Flexpreis"}, {ID: "S014", Value: "S1"}, {ID: "S028", Value: "Erika#Müller"}},
	}

	vu = uic.VU{Terminal: 100, Persons: 1, Entitlements: []uic.VUEntitlement{
		{Number: 7, KVP: 6260, ProductNumber: 2000, PV: 6262, ValidFrom: vdv.DateTimeOf(head.IssuedAt), PriceCents: 360, SAMSequence: 7, Areas: asn.Octets{0xDC, 5, 0x10, 0x13, 0x88, 0, 1}},
		{Number: 8, KVP: 6260, ProductData: asn.Octets{0xDC, 5, 0x10, 0x13, 0x88, 0, 3}},
	}}

	identity = uic.Identity{Kind: 9, Number: "3444"}

	unknownRecord = uic.Record{ID: "1154UT", Version: 1, Data: asn.Octets("private")}
)

func allRecords(version fcb.Version) []uic.Record {
	return []uic.Record{
		must(head.Record()), must(rct2.Record()), must(uic.FlexRecord(version, deutschlandticket(version))),
		unknownRecord, must(booking.Record()), must(identity.Record()), must(vu.Record()),
	}
}

func static(version int, records ...uic.Record) []byte {
	return must(uic.StaticFrame{Version: version, Provider: 9999, KeyID: "TT001", Records: records}.Encode(signWithFiller))
}

// rawRecord writes a record with the standard library alone.
func rawRecord(id string, version int, data string) string {
	return fmt.Sprintf("%s%02d%04d%s", id, version, len(data)+12, data)
}

func compress(content string) []byte {
	var out bytes.Buffer
	z := must(zlib.NewWriterLevel(&out, zlib.BestSpeed))
	must(z.Write([]byte(content)))
	must(0, z.Close())
	return out.Bytes()
}

// rawFrame is a frame 1 around any bytes.
func rawFrame(compressed []byte) []byte {
	return fmt.Appendf(nil, "#UT019999TT001%s\x00\x00\x00%04d%s", filler.DER(), len(compressed), compressed)
}

func parseContent(t testing.TB, content string) *uic.Barcode {
	t.Helper()
	return mustParse(t, rawFrame(compress(content)))
}

func dosipas(version int) uic.DOSIPASFrame {
	dynamic := &fdc.UicDynamicContentData{DynamicContentTimeStamp: &fdc.TimeStampData{Day: 365, Time: 86390}}
	frame := uic.DOSIPASFrame{
		Version: version, Provider: 9999, Level1SigningAlgorithm: "1.2.840.10045.4.3.2", Level2Key: []byte{2, 1},
		Records:      []uic.Record{{ID: uic.RecordFCB3, Data: must(fcb.Encode(fcb.V3, deutschlandticket(fcb.V3)))}},
		Level2Record: &uic.Record{ID: uic.RecordDynamic, Data: must(fdc.Encode(dynamic))},
	}
	if version == 2 {
		frame.EndOfValidity, frame.ValiditySeconds = time.Date(2027, 1, 2, 3, 4, 0, 0, time.UTC), 60
	}
	return frame
}
