package decode

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/motics"
)

// openedSAM is a SAM's certificate that verified under a key of the keyring.
type openedSAM struct {
	certificate vdv.Certificate
	authority   *Signer
	from, until time.Time
}

func (d *Decoder) readVDV(t *Ticket) error {
	envelope := &t.VDV.Envelope
	t.KeyID, t.TestPKI = envelope.CA.String(), envelope.CA.IsTest()
	// RSA signatures are deterministic, so they stand for the content inside them.
	parts := make([][]byte, 0, 4)
	for _, signed := range envelope.Entitlements {
		parts = append(parts, signed.Signature, signed.Rest)
	}
	t.ContentHash = hashParts(parts...)

	sam, err := d.openSAM(t)
	if sam != nil {
		err = t.openEntitlements(sam)
	}
	t.checkDevice()
	return err
}

func hashParts(parts ...[]byte) Digest {
	joined := make([]byte, 0, 512)
	for _, part := range parts {
		joined = append(binary.BigEndian.AppendUint32(joined, uint32(len(part))), part...)
	}
	return sha256.Sum256(joined)
}

// openSAM sets the ticket's status if it gives no SAM.
func (d *Decoder) openSAM(t *Ticket) (*openedSAM, error) {
	envelope := &t.VDV.Envelope
	chain := hashParts(envelope.CA[:], envelope.SAM.Content, envelope.SAM.Signature, envelope.SAM.Rest)
	if sam := d.sams.get(chain); sam != nil {
		return sam, nil
	}
	authorities := d.ring.find(VDVKeyName(envelope.CA))
	if len(authorities) == 0 {
		t.Signature = SignatureUnknownKey
		t.warn("the ticket cannot be read without the key of CA %s", t.KeyID)
		return nil, nil
	}
	for _, authority := range authorities {
		certificate, err := envelope.SAM.Open(authority.vdv.Key)
		if signatureFailed(err) || certificate.IsCA() {
			continue
		}
		if err != nil {
			return nil, fmt.Errorf("SAM certificate: %w", err)
		}
		sam := &openedSAM{certificate: certificate, authority: &authority.Signer, from: certificate.SAM.Start.Start(), until: lastSecond(certificate.Expiry)}
		d.sams.offer(chain, sam)
		return sam, nil
	}
	t.Signature = SignatureInvalid
	return nil, fmt.Errorf("SAM certificate: %w", ErrSealed)
}

func signatureFailed(err error) bool {
	return errors.Is(err, vdv.ErrBadSignature) || errors.Is(err, vdv.ErrHashMismatch)
}

// lastSecond is zero if the date names no day.
func lastSecond(day vdv.Date) time.Time {
	if end := day.End(); !end.IsZero() {
		return end.Add(-time.Second).UTC()
	}
	return time.Time{}
}

// openEntitlements fails only if none is readable. One failed signature makes the
// whole barcode invalid.
func (t *Ticket) openEntitlements(sam *openedSAM) (unreadable error) {
	barcode, genuine := t.VDV, true
	barcode.SAM, t.TestPKI = &sam.certificate, t.TestPKI || sam.authority.Test
	for i := range barcode.Envelope.Entitlements {
		entitlement, err := barcode.Envelope.Entitlements[i].Open(sam.certificate.Key)
		if err == nil || (errors.Is(err, vdv.ErrHashMismatch) && entitlement.ID != vdv.EntitlementID{}) {
			barcode.Entitlements = append(barcode.Entitlements, entitlement)
		}
		if err == nil {
			continue
		}
		t.warn("entitlement %d: %v", i+1, err)
		if signatureFailed(err) {
			genuine, err = false, ErrSealed
		}
		unreadable = fmt.Errorf("entitlement %d: %w", i+1, err)
	}
	t.listVDVEntitlements()
	if t.Signature = SignatureInvalid; genuine {
		t.acceptSAM(sam)
	}
	if len(barcode.Entitlements) > 0 {
		return nil
	}
	return unreadable
}

func (t *Ticket) acceptSAM(sam *openedSAM) {
	t.Signature, t.Signer = SignatureValid, sam.authority
	for i := range t.VDV.Entitlements {
		issued := t.VDV.Entitlements[i].Issue.Time.Time()
		t.checkKeyPeriod("CA", time.Time{}, sam.authority.ValidUntil, issued)
		t.checkKeyPeriod("SAM certificate", sam.from, sam.until, issued)
	}
}

func (t *Ticket) listVDVEntitlements() {
	entitlements := t.VDV.Entitlements
	for i := range entitlements {
		t.addEntitlement(vdvEntitlement(SourceVDV, &entitlements[i]))
		if t.Holder == (Holder{}) {
			t.Holder = vdvHolder(entitlements[i].Data.Passenger)
		}
	}
	if len(entitlements) > 0 {
		t.summarize(entitlements[0].ID, entitlements[0].Issue.Time)
	}
}

func (t *Ticket) addEntitlement(entitlement Entitlement) {
	t.Entitlements = append(t.Entitlements, entitlement)
	t.addIdentity(entitlement.Identity)
}

// summarize describes a VDV barcode or card by its first entitlement.
func (t *Ticket) summarize(id vdv.EntitlementID, issued vdv.DateTime) {
	first := &t.Entitlements[0]
	if first.Identity != "" {
		t.nameVDV(id)
	}
	t.ProductNumber, t.ProductName, t.IssuedAt = first.ProductNumber, first.ProductName, issued.Time()
	t.ValidFrom, t.ValidUntil = first.ValidFrom, first.ValidUntil
	if t.PriceCents = first.PriceCents; t.PriceCents.Present {
		t.Currency = "EUR"
	}
}

func (t *Ticket) nameVDV(id vdv.EntitlementID) {
	t.Issuer, t.TicketID = int(id.KVP), strconv.FormatUint(uint64(id.Number), 10)
}

func vdvEntitlement(source Source, e *vdv.Entitlement) Entitlement {
	entitlement := Entitlement{
		Source: source, VDV: e, Identity: e.ID.String(), Product: e.Product, ProductNumber: asn.Some(int(e.Product.Number)),
		ValidFrom: e.ValidFrom.Time(), ValidUntil: e.ValidUntil.Time(),
	}
	entitlement.takeBasic(e.Data.Basic)
	return entitlement
}

func (e *Entitlement) takeBasic(basic *vdv.Basic) {
	if basic == nil {
		return
	}
	if basic.Class == vdv.FirstClass || basic.Class == vdv.SecondClass {
		e.Class = int(basic.Class)
	}
	if basic.PriceCents > 0 {
		e.PriceCents = asn.Some(int64(basic.PriceCents))
	}
}

func vdvHolder(passenger *vdv.Passenger) (holder Holder) {
	if passenger == nil {
		return holder
	}
	name := vdv.ParseName(passenger.Name)
	holder.FirstName, holder.LastName = name.Given, name.Surname
	if name.Rule == "" {
		holder.LastName = strings.TrimSpace(passenger.Name)
	}
	if year, month, day, ok := passenger.Birth.Date(); ok {
		holder.Birth.Year, holder.Birth.Month, holder.Birth.Day = year, month, day
	}
	return holder
}

func (t *Ticket) checkDevice() {
	if t.Motics == nil {
		for i := range t.VDV.Entitlements {
			if len(t.VDV.Entitlements[i].Data.DeviceID) > 0 {
				t.warn("the entitlement is bound to a device, but came without a Motics container")
			}
		}
		return
	}
	checks := t.Motics.Check(motics.Context{Entitlements: t.VDV.Entitlements})
	t.MoticsChecks = &checks
	if checks.DeviceSignature == motics.Failed {
		t.warn("the Motics device signature fails: the barcode may be a copy")
	}
	if checks.Binding == motics.Failed {
		t.warn("the entitlement is bound to another device: the barcode may be a copy")
	}
}

func moticsFailed(checks *motics.Report) bool {
	return checks != nil && (checks.DeviceSignature == motics.Failed || checks.Binding == motics.Failed ||
		checks.TimeStamp == motics.Failed || checks.CertificateValidity == motics.Failed)
}
