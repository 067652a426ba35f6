package uic_test

import (
	"fmt"
	"log"

	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/uic/fcb"
)

// This writes a synthetic ticket with a stand-in for its signature, and reads it back.
func Example() {
	record, err := uic.FlexRecord(fcb.V3, &fcb.UicRailTicketData{
		IssuingDetail: fcb.IssuingData{IssuingYear: 2026, IssuingDay: 305, IssuingTime: asn.Some(0), IssuerPNR: asn.Some("EXAMPLE1")},
		TransportDocument: []fcb.DocumentData{{Ticket: fcb.DocumentDataTicket{
			OpenTicket: &fcb.OpenTicketData{ProductIDNum: asn.Some(9999), ValidUntilDay: 30, ValidUntilTime: asn.Some(180)},
		}}},
	})
	if err != nil {
		log.Fatal(err)
	}
	frame := uic.StaticFrame{Version: 2, Provider: 9999, KeyID: "TT001", Records: []uic.Record{record}}
	data, err := frame.Encode(func([]byte) ([]byte, error) { return uic.Signature{R: []byte{1}, S: []byte{1}}.DER(), nil })
	if err != nil {
		log.Fatal(err)
	}

	barcode, err := uic.Parse(data)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(barcode.Summary.TicketID, barcode.Summary.ProductNumber.Value, barcode.Summary.Validity.Until)
	// Output: EXAMPLE1 9999 2026-12-01 03:00:00 +0100 CET
}
