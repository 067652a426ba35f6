package decode_test

import (
	"encoding/base64"
	"fmt"
	"log"
	"time"

	"kontrollwerk/decode"
)

// The examples use a synthetic Deutschlandticket and its test key.
var exampleBarcode, exampleKeyFile = must(dsa2048.Deutschlandticket(uicTicket(7))), dsa2048.PEM()

func Example() {
	keys, _ := decode.ParseKeys("999900002.pem", exampleKeyFile) // or decode.LoadKeys(folder)
	ring, _ := decode.NewKeyring(keys, nil)
	decoder := decode.NewDecoder(ring, decode.Options{})

	ticket, err := decoder.Decode(exampleBarcode, time.Now())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(ticket.Format, ticket.Signature, ticket.Identities)
	fmt.Println(ticket.ProductName, "until", ticket.ValidUntil.Format(time.RFC3339))
	// Output:
	// uic-static valid [vdv:901:7 uic:9999:00000007]
	// Deutschland-Ticket until 2026-12-01T03:00:00+01:00
}

func ExampleDecoder_Decode_repair() {
	scanned := base64.StdEncoding.EncodeToString(exampleBarcode) + "\r\n"
	ticket, err := decode.NewDecoder(nil, decode.Options{}).Decode([]byte(scanned), time.Now())
	fmt.Println(ticket.Identity, ticket.Repairs, ticket.Signature, err)
	// Output: vdv:901:7 [base64] unknown_key <nil>
}

func ExampleRevocation() {
	keys, _ := decode.ParseKeys("999900002.pem", exampleKeyFile)
	revoked := time.Date(2026, time.November, 15, 0, 0, 0, 0, time.UTC)
	ring, _ := decode.NewKeyring(keys, []decode.Revocation{{Key: "uic:9999:2", From: revoked}})
	decoder := decode.NewDecoder(ring, decode.Options{})
	for _, control := range []time.Time{revoked.AddDate(0, 0, -1), revoked} {
		ticket, _ := decoder.Decode(exampleBarcode, control)
		fmt.Println(control.Format(time.DateOnly), ticket.Signature)
	}
	// Output:
	// 2026-11-14 valid
	// 2026-11-15 revoked_key
}
