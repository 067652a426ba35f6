package vdvgen

import (
	"crypto/elliptic"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/asn1"
	"fmt"
	"math/big"
	"slices"
	"time"

	"github.com/ProtonMail/go-crypto/brainpool"

	"kontrollwerk/decode/vdv/motics"
)

// Device is a phone that wraps barcodes in Motics containers.
type Device struct {
	// Certificate is valid from 2010 to 2099 unless changed. No authority has signed it.
	Certificate motics.Certificate
	curve       elliptic.Curve
	secret      *big.Int
}

// NewDevice derives a device from its serial. The curve is one that package motics names.
func NewDevice(serial uint32, curveName motics.OID) *Device {
	curve, algorithm := elliptic.P256(), motics.ECDSAWithSHA256
	switch curveName {
	case motics.BrainpoolP256r1:
		curve = brainpool.P256r1()
	case motics.BrainpoolP384r1:
		curve, algorithm = brainpool.P384r1(), motics.ECDSAWithSHA384
	}
	d := &Device{curve: curve}
	d.secret = d.scalar(fmt.Sprint("device ", serial))
	d.Certificate = motics.Certificate{
		Signer:    []byte("\x02SYNTHETIC"),
		Holder:    fmt.Appendf([]byte{3, 0, 0, 0, 0, 0, 1}, "%010d", serial),
		ValidFrom: 0x20100101, ValidUntil: defaultExpiry,
		Algorithm: algorithm, Curve: curveName, Point: d.point(d.secret),
		Signature: make([]byte, 64),
	}
	return d
}

// ID belongs into tag D6 of the entitlements that are bound to the device.
func (d *Device) ID() []byte { return d.Certificate.DeviceID() }

// Wrap is the container that the device shows at the given time.
func (d *Device) Wrap(barcode []byte, at time.Time) ([]byte, error) {
	return d.Sign(motics.Container{Identifier: "SYNTHETIC", Version: 100000, DeviceID: d.ID(), TimeStamp: at, Barcode: barcode})
}

// Sign adds the algorithm, signature and certificate to a container and encodes it.
func (d *Device) Sign(container motics.Container) ([]byte, error) {
	container.Algorithm, container.Certificate = d.Certificate.Algorithm, &d.Certificate
	message, err := container.SignedData()
	if err != nil {
		return nil, err
	}
	if container.Algorithm == motics.ECDSAWithSHA384 {
		digest := sha512.Sum384(message)
		container.Signature = d.sign(digest[:])
	} else {
		digest := sha256.Sum256(message)
		container.Signature = d.sign(digest[:])
	}
	return container.Encode()
}

// sign is ECDSA with a derived nonce, so that output repeats. crypto/ecdsa offers that
// for NIST curves only. The digest has the size of the curve.
func (d *Device) sign(digest []byte) []byte {
	order := d.curve.Params().N
	nonce := d.scalar(fmt.Sprintf("nonce %x %x", d.secret, digest))
	r := new(big.Int).SetBytes(d.point(nonce)[1 : 1+len(digest)])
	r.Mod(r, order)
	s := new(big.Int).Mul(r, d.secret)
	s.Add(s, new(big.Int).SetBytes(digest)).Mul(s, nonce.ModInverse(nonce, order)).Mod(s, order)
	return must(asn1.Marshal(struct{ R, S *big.Int }{r, s}))
}

func (d *Device) scalar(name string) *big.Int {
	random := make([]byte, 64)
	_, _ = randomFrom(name).Read(random) // cannot fail
	scalar := new(big.Int).SetBytes(random)
	return scalar.Mod(scalar, d.curve.Params().N)
}

// point is the scalar's multiple of the base point, uncompressed.
func (d *Device) point(scalar *big.Int) []byte {
	size := d.curve.Params().BitSize / 8
	x, y := d.curve.ScalarBaseMult(scalar.Bytes()) //nolint:staticcheck // its successors know only NIST curves
	return slices.Concat([]byte{4}, x.FillBytes(make([]byte, size)), y.FillBytes(make([]byte, size)))
}
