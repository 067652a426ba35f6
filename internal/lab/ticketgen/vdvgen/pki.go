// Package vdvgen signs synthetic VDV barcodes for tests and the simulator. Its keys follow
// from a seed and are therefore no secret. Its authorities have the country code ZZ, which
// no real one has.
package vdvgen

import (
	"cmp"
	"fmt"

	"kontrollwerk/decode/vdv"
)

// Options say which PKI to make. The zero value is usable.
type Options struct {
	// Seed decides the keys. PKIs whose seeds are equal modulo 128 share their names.
	Seed uint64
	// Test gives the authorities the purposes of the level-1 test PKI.
	Test bool
	// ClearCA has the root sign the sub-CA by PKCS #1 in place of ISO 9796-2.
	ClearCA bool
	// Expiry is that of both authorities, by default the end of 2099.
	Expiry vdv.Date
}

const defaultExpiry vdv.Date = 0x20991231

// Authority is a root or a sub-CA.
type Authority struct {
	Certificate vdv.Certificate
	Signed      vdv.SignedCertificate
	key         *privateKey
}

// FileName is the name under which VDV's certificates are usually kept.
func (a *Authority) FileName() string { return a.Certificate.CA.String() + ".vdv-cert" }

// File is the signed certificate.
func (a *Authority) File() []byte { return must(a.Signed.Encode()) }

// KeyOnlyFile is the certificate without its signature.
func (a *Authority) KeyOnlyFile() []byte {
	bare := vdv.SignedCertificate{Content: must(a.Certificate.Encode())}
	return must(bare.Encode())
}

func (a *Authority) sign(certificate *vdv.Certificate, inClear bool) vdv.SignedCertificate {
	content := must(certificate.Encode())
	if inClear {
		return vdv.SignedCertificate{Content: content, Signature: a.key.signPKCS1(content)}
	}
	signature, rest := a.key.signWithRecovery(content)
	return vdv.SignedCertificate{Signature: signature, Rest: rest}
}

// PKI is a root with one sub-CA. It is safe for concurrent use.
type PKI struct {
	Root, CA Authority
	seed     uint64
}

// NewPKI derives the keys, which takes a few tenths of a second.
func NewPKI(options Options) *PKI {
	name := vdv.CAR{'Z', 'Z', 'V', 'D', 'V', 0x10, byte(options.Seed * 2), 0x26}
	if options.Test {
		name[5] = 0x12
	}
	root := newAuthority(options, name, name, 7, 1984, vdv.AlgorithmPKCS1)
	root.Signed = root.sign(&root.Certificate, true)

	name[5]++
	if options.ClearCA {
		name[6]++ // as in the real PKI, where odd serials have this form
	}
	ca := newAuthority(options, name, root.Certificate.CA, 3, 1536, vdv.AlgorithmISO9796)
	ca.Signed = root.sign(&ca.Certificate, options.ClearCA)
	return &PKI{root, ca, options.Seed}
}

func newAuthority(options Options, name, signer vdv.CAR, profile uint8, bits int, algorithm vdv.Algorithm) Authority {
	key := newPrivateKey(fmt.Sprint(options.Seed, name), bits, 0x10001)
	return Authority{key: key, Certificate: vdv.Certificate{
		Profile: profile, Signer: signer, CA: name, Role: 0x30,
		Expiry: cmp.Or(options.Expiry, defaultExpiry), Algorithm: algorithm, Key: key.public,
	}}
}

// Files are the certificates that a verifier needs, by file name.
func (p *PKI) Files() map[string][]byte {
	return map[string][]byte{p.Root.FileName(): p.Root.File(), p.CA.FileName(): p.CA.File()}
}

// SAM signs entitlements. It is safe for concurrent use.
type SAM struct {
	Certificate vdv.Certificate
	Signed      vdv.SignedCertificate
	key         *privateKey
}

// NewSAM certifies a SAM that is valid from 2010 to 2099. Its number must fit 24 bits.
func (p *PKI) NewSAM(org vdv.Org, number uint32) *SAM {
	return p.NewSAMValid(org, number, 0x20100101, defaultExpiry)
}

// NewSAMValid certifies a SAM for the given days.
func (p *PKI) NewSAMValid(org vdv.Org, number uint32, start, expiry vdv.Date) *SAM {
	key := newPrivateKey(fmt.Sprint(p.seed, p.CA.Certificate.CA, org, number), 1024, 0x40000081)
	certificate := vdv.Certificate{
		Profile: 4, Signer: p.CA.Certificate.CA, Role: 0x22,
		SAM:    vdv.SAMHolder{Org: org, ExpiryMonth: uint16(expiry >> 8), Start: start, Owner: org, Number: number},
		Expiry: expiry, Algorithm: vdv.AlgorithmISO9796, Key: key.public,
	}
	return &SAM{certificate, p.CA.sign(&certificate, false), key}
}

// Barcode signs the entitlements. Those that name no SAM get this one's number.
func (s *SAM) Barcode(entitlements ...vdv.Entitlement) ([]byte, error) {
	contents := make([][]byte, len(entitlements))
	for i, e := range entitlements {
		e.Transaction.SAM = cmp.Or(e.Transaction.SAM, s.Certificate.SAM.Number)
		content, err := e.Encode()
		if err != nil {
			return nil, fmt.Errorf("entitlement %s: %w", e.ID, err)
		}
		contents[i] = content
	}
	return s.RawBarcode(contents...)
}

// RawBarcode signs any bytes, at least 106 each, as if they were entitlements.
func (s *SAM) RawBarcode(contents ...[]byte) ([]byte, error) {
	barcode := vdv.Barcode{SAM: s.Signed, CA: s.Certificate.Signer}
	for _, content := range contents {
		if len(content) < 106 {
			return nil, fmt.Errorf("%d bytes do not fill a signature", len(content))
		}
		signature, rest := s.key.signWithRecovery(content)
		barcode.Entitlements = append(barcode.Entitlements, vdv.SignedEntitlement{Signature: signature, Rest: rest})
	}
	return barcode.Encode()
}
