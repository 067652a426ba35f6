package vdv_test

import (
	"encoding/json"
	"testing"

	"kontrollwerk/decode/vdv"
	. "kontrollwerk/decode/vdv/internal/vdvtest"
	"kontrollwerk/internal/lab/testenv"
)

func FuzzBarcode(f *testing.F) {
	f.Add(Must(sam().Barcode(ticket(1))))
	f.Add(Must(sam().Barcode(ticket(1), ticket(2))))
	f.Fuzz(func(t *testing.T, data []byte) {
		testenv.LimitAllocation(t)
		barcode, err := vdv.ParseBarcode(data)
		if err != nil {
			return
		}
		Equal(t, Must(vdv.ParseBarcode(Must(barcode.Encode()))), barcode)
		entitlements, _ := open(data)
		for _, e := range entitlements {
			signed := ticket(min(e.ID.Number, 2))
			signed.Transaction.SAM = sam().Certificate.SAM.Number
			Equal(t, e, signed)
		}
	})
}

func FuzzCertificate(f *testing.F) {
	for _, seed := range [][]byte{pki().Root.File(), pki().CA.File(), pki().CA.KeyOnlyFile(), Must(sam().Certificate.Encode())} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		testenv.LimitAllocation(t)
		if signed, err := vdv.ParseCertificate(data); err == nil {
			Equal(t, Must(vdv.ParseCertificate(Must(signed.Encode()))), signed)
			if opened, err := signed.Open(pki().Root.Certificate.Key); err == nil && opened.CA != pki().Root.Certificate.CA {
				Equal(t, opened, pki().CA.Certificate)
			}
		}
		if content, err := vdv.ParseCertificateContent(data); err == nil {
			Equal(t, Must(content.Encode()), data)
			_, _ = sam().Signed.Open(content.Key) // any key must be safe to use
		}
	})
}

func FuzzEntitlement(f *testing.F) {
	r := NewRandom()
	for range 8 {
		seed := r.Entitlement()
		f.Add(Must(seed.Encode()))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		testenv.LimitAllocation(t)
		e, err := vdv.ParseEntitlement(data)
		if err != nil {
			return
		}
		Must(json.Marshal(e))
		Equal(t, Must(vdv.ParseEntitlement(Must(e.Encode()))), e)
	})
}

func FuzzTransaction(f *testing.F) {
	for _, seed := range []string{ride, issuance + cardID, "F4 1F" + general} {
		f.Add(Hex(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		testenv.LimitAllocation(t)
		if transaction, err := vdv.ParseTransaction(data); err == nil {
			Must(json.Marshal(transaction))
			Equal(t, Must(vdv.ParseTransaction(Must(transaction.Encode()))), transaction)
		}
	})
}
