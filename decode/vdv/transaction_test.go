package vdv_test

import (
	"testing"

	"kontrollwerk/decode/vdv"
	. "kontrollwerk/decode/vdv/internal/vdvtest"
)

// Written from the field tables, with a different value in each field.
const (
	general  = "89 1B 0001 00000002 000003 0004 05 0006 0007 49210001 08 000009 000A 1B  8A 00"
	subject  = "000B 0000000C 000D 000E 000F"
	macPart  = "0102030405060708 10"
	ride     = "F1 54" + general + "8B 33" + subject + "0011 12 000013 0014 49210002 15000016 0017 0018 49210003 1900001A 001B" + macPart
	change   = "8D 18" + subject + "00 07 01" + macPart
	issuance = "F6 3F" + general + "9A 04 00000020" + change
	cardID   = "92 08 DE 06 00000021 0022"
)

func TestTransactionFields(t *testing.T) {
	common := vdv.Transaction{
		ApplicationSequence: 1, ID: vdv.TransactionID{Sequence: 2, SAM: 3}, Type: vdv.TypeControl,
		Origin: vdv.Origin{
			Operator: 4, Terminal: vdv.Terminal{Type: 5, Number: 6, Org: 7},
			Time: 0x49210001, Place: vdv.Place{Type: 8, Number: 9, Org: 10},
		},
		Sequence: 11, Entitlement: vdv.EntitlementID{Number: 12, KVP: 13}, Product: vdv.ProductID{Number: 14, PV: 15},
		MAC: vdv.MAC{1, 2, 3, 4, 5, 6, 7, 8}, KeyVersion: 16,
	}
	want := common
	want.Kind, want.Ride = vdv.KindRide, vdv.Ride{
		Line: 17, LineVariant: 18, Trip: 19, TripOrg: 20,
		StartTime: 0x49210002, StartPlace: vdv.Place{Type: 21, Number: 22, Org: 23}, StartSequence: 24,
		PreviousTime: 0x49210003, PreviousPlace: vdv.Place{Type: 25, Number: 26, Org: 27},
	}
	Equal(t, Must(vdv.ParseTransaction(Hex(ride))), want)

	want = common
	want.Kind, want.Change = vdv.KindReturned, vdv.StatusChange{New: vdv.StatusOK, Synchron: 1}
	Equal(t, Must(vdv.ParseTransaction(Hex("F9 39"+general+change))), want)

	want.Kind, want.ProductSequence = vdv.KindIssued, 32
	Equal(t, Must(vdv.ParseTransaction(Hex(issuance))), want)
	Equal(t, Must(want.Encode()), Hex(issuance))

	want.Card = vdv.CardID{Number: 33, Org: 34}
	Equal(t, Must(vdv.ParseTransaction(Hex(issuance+cardID))), want)
	Equal(t, Must(vdv.ParseTransaction(Hex("F6 49"+issuance[5:]+cardID))), want)
}

func TestTransactionsComeBackUnchanged(t *testing.T) {
	r := NewRandom()
	for range 100 {
		for _, kind := range []vdv.TransactionKind{0xF1, 0xF3, 0xF4, 0xF6, 0xF7, 0xF9, 0xFA} {
			want := r.Transaction(kind)
			Equal(t, Must(vdv.ParseTransaction(Must(want.Encode()))), want)
		}
	}
}

func TestMalformedTransactions(t *testing.T) {
	for words, data := range map[string]string{
		"need 1 bytes, have 0":        "",
		"unknown tag F2":              "F2 00",
		"at byte 2: need 84 bytes":    "F1 54" + general,
		"tag 89 is missing":           "F3 1A" + change,
		"tag 8B is missing":           "F1 1F" + general,
		"tag 8D is missing":           "F6 1F" + general,
		"tag 89 has 1 bytes, want 27": "F1 03 89 01 00",
		"tag 8D occurs twice":         "F3 53" + general + change + change,
		"unexpected bytes":            ride + ride,
	} {
		_, err := vdv.ParseTransaction(Hex(data))
		Refused(t, err, words)
	}
}

func TestParsingATransactionAllocatesNothing(t *testing.T) {
	for _, data := range [][]byte{Hex(ride), Hex(issuance + cardID)} {
		Equal(t, testing.AllocsPerRun(10, func() { Must(vdv.ParseTransaction(data)) }), 0)
	}
}

func BenchmarkParseTransaction(b *testing.B) {
	data := Hex(ride)
	for b.Loop() {
		Must(vdv.ParseTransaction(data))
	}
}
