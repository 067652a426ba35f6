package uic_test

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/sha256"
	"math/big"
	"slices"
	"testing"
	"time"

	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/uic/fcb"
)

func TestDOSIPASRoundTrips(t *testing.T) {
	for _, version := range []int{1, 2} {
		var signed [][]byte
		sign := func(data []byte) ([]byte, error) {
			signed = append(signed, data)
			return filler.DER(), nil
		}
		frame := dosipas(version)
		b := mustParse(t, must(frame.Encode(sign, sign)))
		d := b.DOSIPAS
		equal(t, "signed bytes", [][]byte{b.Seal.Signed, d.Level2.Signed}, signed)
		equal(t, "key id", b.KeyID, "0")
		equal(t, "frame", uic.DOSIPASFrame{
			Version: b.Version, Provider: b.Provider, Records: b.Records[:1], Level2Record: &b.Records[1],
			Level1SigningAlgorithm: b.Seal.SigningAlgorithm, Level2Key: d.Level2Key,
			EndOfValidity: d.EndOfValidity, ValiditySeconds: d.ValiditySeconds,
		}, frame)
	}
}

func TestRealLevel2SignatureCoversTheSignedBytes(t *testing.T) {
	d := mustParse(t, sample(t, "dosipas-cts-single-specimen")).DOSIPAS
	x, y := elliptic.UnmarshalCompressed(elliptic.P256(), d.Level2Key)
	key := must(ecdsa.ParseUncompressedPublicKey(elliptic.P256(), slices.Concat([]byte{4}, x.FillBytes(make([]byte, 32)), y.FillBytes(make([]byte, 32)))))
	digest, signature := sha256.Sum256(d.Level2.Signed), d.Level2.Candidates[0]
	if !ecdsa.Verify(key, digest[:], new(big.Int).SetBytes(signature.R), new(big.Int).SetBytes(signature.S)) {
		t.Error("the signature does not verify")
	}
}

// Whatever is read as the issuer's word must lie within the bytes that the issuer signs.
func TestNoBitChangesTheTicketOutsideTheSignedBytes(t *testing.T) {
	for _, data := range [][]byte{static(2, allRecords(fcb.V3)[2]), must(dosipas(2).Encode(signWithFiller, signWithFiller))} {
		sound := mustParse(t, data)
		for bit := range len(data) * 8 {
			changed := slices.Clone(data)
			changed[bit/8] ^= 0x80 >> (bit % 8)
			if b, err := uic.Parse(changed); err == nil && bytes.Equal(b.Seal.Signed, sound.Seal.Signed) {
				equal(t, "FCB", b.Records[0], sound.Records[0])
				equal(t, "tickets", len(b.Tickets), 1)
			}
		}
	}
}

func TestTicketInLevel2IsNotRead(t *testing.T) {
	frame := dosipas(2)
	frame.Level2Record = &frame.Records[0]
	equal(t, "tickets", len(mustParse(t, must(frame.Encode(signWithFiller, nil))).Tickets), 1)
}

func TestAbsentElementsAreNoError(t *testing.T) {
	b := mustParse(t, must(uic.DOSIPASFrame{Version: 2, Records: dosipas(2).Records}.Encode(nil, nil)))
	equal(t, "provider, from the FCB", b.Provider, 9999)
	equal(t, "signatures", []asn.Octets{b.Seal.Raw, b.DOSIPAS.Level2.Raw}, []asn.Octets{nil, nil})
	equal(t, "expiry", b.DOSIPAS.Expiry(head.IssuedAt), time.Time{})
	equal(t, "warnings", b.Warnings, nil)
}

func TestExpiry(t *testing.T) {
	d := mustParse(t, must(dosipas(2).Encode(nil, nil))).DOSIPAS // stamped on day 365 at 23:59:50
	equal(t, "scanned in the new year", d.Expiry(time.Date(2027, 1, 1, 0, 0, 5, 0, time.UTC)), time.Date(2027, 1, 1, 0, 0, 50, 0, time.UTC))
	equal(t, "scanned a year later", d.Expiry(time.Date(2027, 12, 31, 23, 59, 55, 0, time.UTC)), time.Date(2027, 1, 2, 3, 4, 0, 0, time.UTC))
}
