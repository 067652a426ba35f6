package vdv_test

import (
	"bytes"
	"crypto"
	"crypto/rsa"
	"crypto/sha1"
	"errors"
	"math/big"
	"slices"
	"sync"
	"testing"

	"kontrollwerk/decode/vdv"
	. "kontrollwerk/decode/vdv/internal/vdvtest"
	"kontrollwerk/internal/lab/ticketgen/vdvgen"
	"kontrollwerk/internal/platform/berlin"
)

var (
	pki = sync.OnceValue(func() *vdvgen.PKI { return vdvgen.NewPKI(vdvgen.Options{}) })
	sam = sync.OnceValue(func() *vdvgen.SAM { return pki().NewSAM(901, 77) })
)

func ticket(number uint32) vdv.Entitlement {
	passenger := vdv.Passenger{Birth: 0x19640812, Name: "Erika#Mustermann"}
	return vdvgen.Deutschlandticket(vdv.EntitlementID{Number: number, KVP: 901}, 70, Must(berlin.ParseMonth("2026-11")), passenger)
}

// open gives the entitlements only if the barcode verifies under the test sub-CA.
func open(data []byte) ([]vdv.Entitlement, error) {
	barcode, err := vdv.ParseBarcode(data)
	if err != nil {
		return nil, err
	}
	if barcode.CA != pki().CA.Certificate.CA {
		return nil, errors.New("unknown CA")
	}
	_, entitlements, err := barcode.Open(pki().CA.Certificate.Key)
	return entitlements, err
}

func TestSignedEntitlementsComeBackUnchanged(t *testing.T) {
	r := NewRandom()
	for range 200 {
		want := []vdv.Entitlement{r.Entitlement(), r.Entitlement(), r.Entitlement()}[:1+r.IntN(3)]
		Equal(t, Must(open(Must(sam().Barcode(want...)))), want)
	}
}

func TestNoChangedBitOfABarcodeVerifies(t *testing.T) {
	long := ticket(2)
	long.Data.PVData = make([]byte, 60)
	for _, data := range [][]byte{Must(sam().Barcode(ticket(1))), Must(sam().Barcode(ticket(1), long))} {
		Must(open(data))
		for bit, changed := range Flips(data) {
			if _, err := open(changed); err == nil {
				t.Errorf("%d bytes verify with bit %d changed", len(data), bit)
			}
		}
	}
}

func TestChangedRestStaysReadable(t *testing.T) {
	long := ticket(2)
	long.Data.PVData = make([]byte, 90)
	for _, want := range []vdv.Entitlement{ticket(1), long} {
		signed := Must(vdv.ParseBarcode(Must(sam().Barcode(want)))).Entitlements[0]
		for bit, rest := range Flips(signed.Rest) {
			changed := vdv.SignedEntitlement{Signature: signed.Signature, Rest: rest}
			got, err := changed.Open(sam().Certificate.Key)
			if !errors.Is(err, vdv.ErrHashMismatch) || got.ID != want.ID || got.ValidUntil != want.ValidUntil {
				t.Fatalf("bit %d: got %s, %v", bit, got.ID, err)
			}
		}
	}
}

func TestBadSignatureYieldsNothing(t *testing.T) {
	good := Must(vdv.ParseBarcode(Must(sam().Barcode(ticket(1))))).Entitlements[0]
	key := sam().Certificate.Key
	for name, c := range map[string]struct {
		signature []byte
		key       *vdv.PublicKey
	}{
		"other key":       {good.Signature, pki().NewSAM(901, 78).Certificate.Key},
		"no key":          {good.Signature, nil},
		"empty":           {nil, key},
		"zero":            {make([]byte, 128), key},
		"leading zero":    {append([]byte{0}, good.Signature...), key},
		"above the limit": {bytes.Repeat([]byte{0xFF}, 128), key},
	} {
		signed := vdv.SignedEntitlement{Signature: c.signature, Rest: good.Rest}
		if got, err := signed.Open(c.key); !errors.Is(err, vdv.ErrBadSignature) || got.ID != (vdv.EntitlementID{}) {
			t.Errorf("%s: got %s, %v", name, got.ID, err)
		}
	}
}

func TestSignedNonsenseIsNoForgery(t *testing.T) {
	_, err := open(Must(sam().RawBarcode(make([]byte, 111))))
	Refused(t, err, "at byte 18: want tag 85, have 00")
	Equal(t, errors.Is(err, vdv.ErrHashMismatch) || errors.Is(err, vdv.ErrBadSignature), false)
}

func TestCertificateForms(t *testing.T) {
	inClear := vdvgen.NewPKI(vdvgen.Options{Seed: 1, ClearCA: true, Test: true})
	for _, p := range []*vdvgen.PKI{pki(), inClear} {
		root := p.Root.Certificate.Key
		for _, authority := range []vdvgen.Authority{p.Root, p.CA} {
			signed := Must(vdv.ParseCertificate(authority.File()))
			Equal(t, Must(signed.Open(root)), authority.Certificate)
			Equal(t, authority.Certificate.CA.IsTest(), p == inClear)
			Equal(t, authority.Certificate.CA.IsRoot(), authority.Certificate.Profile == 7)

			bare := Must(vdv.ParseCertificate(authority.KeyOnlyFile()))
			Equal(t, Must(vdv.ParseCertificateContent(bare.Content)), authority.Certificate)
			_, err := bare.Open(root)
			Equal(t, errors.Is(err, vdv.ErrUnsigned), true)
		}
		for bit, changed := range Flips(p.CA.File()) {
			signed, _ := vdv.ParseCertificate(changed)
			if _, err := signed.Open(root); err == nil {
				t.Errorf("%s verifies with bit %d changed", p.CA.FileName(), bit)
			}
		}
	}
	key, hash := inClear.Root.Certificate.Key, sha1.Sum(inClear.CA.Signed.Content)
	standard := &rsa.PublicKey{N: new(big.Int).SetBytes(key.Modulus()), E: int(key.Exponent())}
	Equal(t, rsa.VerifyPKCS1v15(standard, crypto.SHA1, hash[:], inClear.CA.Signed.Signature), nil)
}

func TestCertificateWithUnknownAlgorithm(t *testing.T) {
	for _, want := range []vdv.Certificate{pki().Root.Certificate, pki().CA.Certificate, sam().Certificate} {
		want.Algorithm = "\x2B\x24\x03\x05\x02\x02\x01"
		Equal(t, Must(vdv.ParseCertificateContent(Must(want.Encode()))), want)
	}
}

func TestAuthorityCannotStandInForASAM(t *testing.T) {
	barcode := Must(vdv.ParseBarcode(Must(sam().Barcode(ticket(1)))))
	barcode.SAM = pki().CA.Signed
	_, _, err := barcode.Open(pki().Root.Certificate.Key)
	Refused(t, err, "the holder is a CA")
}

func TestWeakKeysAreRefused(t *testing.T) {
	modulus := sam().Certificate.Key.Modulus()
	_, err := vdv.NewPublicKey(modulus[64:], 3)
	Refused(t, err, "shorter than 1024 bits")
	_, err = vdv.NewPublicKey(modulus, 1)
	Refused(t, err, "exponent 1")
	modulus[127]--
	_, err = vdv.NewPublicKey(modulus, 3)
	Refused(t, err, "RSA modulus")
}

func TestMalformedEnvelopes(t *testing.T) {
	one, two := Must(sam().Barcode(ticket(1))), Must(sam().Barcode(ticket(1), ticket(2)))
	withCount := func(count byte) []byte { return slices.Concat(two[:6], []byte{count}, two[7:]) }
	unsigned := Must(vdv.ParseBarcode(one))
	unsigned.SAM = vdv.SignedCertificate{Content: Must(sam().Certificate.Encode())}
	for words, data := range map[string][]byte{
		"tag 9E is missing":                  nil,
		"at byte 3: need 128 bytes, have 97": one[:100],
		"tag 42 is missing":                  one[:len(one)-10],
		"at byte 352: unexpected bytes":      append(slices.Clone(one), '\n'),
		"no entitlement":                     withCount(0),
		"want tag 7F21, have 9E":             withCount(1),
		"want tag 9E, have 7F":               withCount(255),
		"certificate has no signature":       Must(unsigned.Encode()),
		"unsupported length form 84":         Hex("9E 84 FFFFFFFF"),
	} {
		_, err := vdv.ParseBarcode(data)
		Refused(t, err, words)
	}
	Must(open(append(one, 0, 0, 0)))
}

func BenchmarkOpenEntitlement(b *testing.B) {
	data, key := Must(sam().Barcode(ticket(1))), sam().Certificate.Key
	b.ReportAllocs()
	for b.Loop() {
		Must(Must(vdv.ParseBarcode(data)).Entitlements[0].Open(key))
	}
}
