package vdv_test

import (
	"fmt"
	"log"

	"kontrollwerk/decode/vdv"
)

// The chain from a trusted root to the ticket, here under synthetic keys.
func Example() {
	root, caFile := pki().Root.Certificate, pki().CA.File()
	scan, err := sam().Barcode(ticket(1))
	if err != nil {
		log.Fatal(err)
	}

	signedCA, err := vdv.ParseCertificate(caFile)
	if err != nil {
		log.Fatal(err)
	}
	ca, err := signedCA.Open(root.Key)
	if err != nil {
		log.Fatal(err)
	}
	barcode, err := vdv.ParseBarcode(scan)
	if err != nil {
		log.Fatal(err)
	}
	_, entitlements, err := barcode.Open(ca.Key) // barcode.CA says which sub-CA it takes
	if err != nil {
		log.Fatal(err)
	}
	e := entitlements[0]
	fmt.Println(e.ID, e.Product, e.ValidUntil, vdv.ParseName(e.Data.Passenger.Name).Surname)
	// Output: vdv:901:1 70:9999 2026-12-01T03:00:00+01:00 Mustermann
}
