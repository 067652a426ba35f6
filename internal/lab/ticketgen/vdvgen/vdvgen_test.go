package vdvgen_test

import (
	"bytes"
	"testing"
	"time"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/motics"
	"kontrollwerk/internal/lab/ticketgen/vdvgen"
	"kontrollwerk/internal/platform/berlin"
)

func TestOutputFollowsFromTheSeed(t *testing.T) {
	at := time.Date(2026, 11, 3, 7, 30, 0, 0, time.UTC)
	ticket := vdvgen.Deutschlandticket(vdv.EntitlementID{Number: 1, KVP: 901}, 70, berlin.MonthOf(at), vdv.Passenger{})
	generate := func(seed uint64) []byte {
		barcode, err := vdvgen.NewPKI(vdvgen.Options{Seed: seed}).NewSAM(901, 1).Barcode(ticket)
		if err != nil {
			t.Fatal(err)
		}
		container, err := vdvgen.NewDevice(1, motics.P256).Wrap(barcode, at)
		if err != nil {
			t.Fatal(err)
		}
		return container
	}
	first := generate(1)
	if !bytes.Equal(first, generate(1)) {
		t.Error("one seed gives two results")
	}
	if bytes.Equal(first, generate(2)) {
		t.Error("two seeds give one result")
	}
}
