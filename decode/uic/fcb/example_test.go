package fcb_test

import (
	"fmt"
	"log"

	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/uic/fcb"
)

// This encodes a synthetic ticket in UPER, and decodes it again. The bits do not name their version.
func Example() {
	data, err := fcb.Encode(fcb.V3, &fcb.UicRailTicketData{
		IssuingDetail: fcb.IssuingData{IssuingYear: 2026, IssuingDay: 305, IssuingTime: asn.Some(480), IssuerPNR: asn.Some("EXAMPLE1")},
	})
	if err != nil {
		log.Fatal(err)
	}
	ticket, err := fcb.Decode(fcb.V3, data)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(ticket.IssuingDetail.IssuerPNR.Value, ticket.IssuingDetail.Currency)
	// Output: EXAMPLE1 EUR
}
