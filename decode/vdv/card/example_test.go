package card_test

import (
	"encoding/hex"
	"fmt"
	"log"

	"kontrollwerk/decode/vdv/card"
)

// This reads one synthetic entry of a card's directory.
func Example() {
	data, err := hex.DecodeString("E91DC001058314000000070385270F0046170C496100014981180084020701")
	if err != nil {
		log.Fatal(err)
	}
	dump, err := card.Parse(data)
	if err != nil {
		log.Fatal(err)
	}
	entitlement := dump.Entitlements[0]
	fmt.Println(entitlement.ID, entitlement.Product, entitlement.ValidUntil)
	// Output: vdv:901:7 70:9999 2026-12-01T03:00:00+01:00
}
