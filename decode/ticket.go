package decode

import (
	"encoding/hex"
	"fmt"
	"slices"
	"time"

	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/card"
	"kontrollwerk/decode/vdv/motics"
)

// Format is the outermost structure of a payload.
type Format string

// The formats that can be read.
const (
	FormatUICStatic  Format = "uic-static"
	FormatUICDOSIPAS Format = "uic-dosipas"
	FormatVDVBarcode Format = "vdv-barcode"
	FormatVDVMotics  Format = "vdv-motics"
	FormatVDVCard    Format = "vdv-card"
)

// SignatureStatus is the outcome of checking a signature.
type SignatureStatus string

// The statuses. SignatureUnknownKey and SignatureUnchecked say nothing for or against a ticket.
const (
	SignatureValid      SignatureStatus = "valid"
	SignatureInvalid    SignatureStatus = "invalid"
	SignatureUnknownKey SignatureStatus = "unknown_key"
	// SignatureExpiredKey verified, but the ticket was issued after the key's end.
	SignatureExpiredKey SignatureStatus = "expired_key"
	// SignatureRevokedKey verified, but the key was revoked at the time of the control.
	SignatureRevokedKey SignatureStatus = "revoked_key"
	// SignatureUnchecked means no signature, one whose algorithm is not known, or one that fails
	// over content that was damaged beyond reading.
	SignatureUnchecked SignatureStatus = "unchecked"
	// SignatureAbsent is only for [Ticket.Level2], where the issuer asks for none.
	SignatureAbsent SignatureStatus = "absent"
)

// Optional is a value that may be absent.
type Optional[T any] = asn.Optional[T]

// Digest is a SHA-256 hash.
type Digest [32]byte

// MarshalText writes hex.
func (d Digest) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, d[:]), nil }

// Ticket is what a payload says, in one shape for all formats. What it does not
// say is zero. Unless Signer is set, it is only a claim.
//
// Tickets are shared between callers: change nothing in or below one.
type Ticket struct {
	// Format is empty for bytes of no known format.
	Format Format `json:"format,omitempty"`
	// Signature is the issuer's: in DOSIPAS level 1, in Motics the inner barcode's.
	Signature SignatureStatus `json:"signature"`
	// Issuer is the RICS code of the UIC security provider, or the VDV KVP.
	Issuer int `json:"issuer,omitempty"`
	// KeyID is the UIC key id as the frame writes it, or the VDV CA reference in hex.
	KeyID string `json:"key_id,omitempty"`
	// TicketID is U_HEAD's ticket key, else the FCB's PNR, or the VDV entitlement number.
	TicketID string `json:"ticket_id,omitempty"`

	// The product, validity and price are those of the first entitlement.
	ProductNumber Optional[int] `json:"product_number,omitzero"`
	ProductName   string        `json:"product_name,omitempty"`
	ValidFrom     time.Time     `json:"valid_from,omitzero"`
	// ValidUntil is as stated, so an FCB's day ends at 23:59:00. For 0080BL it is
	// the end of the last trip.
	ValidUntil time.Time       `json:"valid_until,omitzero"`
	PriceCents Optional[int64] `json:"price_cents,omitzero"`
	// Currency is the ISO code of PriceCents.
	Currency string `json:"currency,omitempty"`

	// Warnings name faults that were read past. They hold no personal data.
	Warnings []string `json:"warnings"`
	// Repairs is the transport damage that was undone, from the outside in.
	Repairs []Repair `json:"repairs,omitempty"`

	// Signer is the key under which Signature verified, and otherwise nil.
	Signer *Signer `json:"signer,omitempty"`
	// Level2 is the status of a DOSIPAS device signature, and empty in other formats.
	Level2 SignatureStatus `json:"signature_level2,omitempty"`
	// MoticsChecks is set for a Motics container.
	MoticsChecks *motics.Report `json:"motics_checks,omitempty"`
	// TestPKI marks a VDV barcode of a test authority, whether or not its key is known.
	TestPKI  bool `json:"test_pki"`
	Specimen bool `json:"specimen"`

	// Identity is "vdv:<KVP>:<number>" where that names the whole ticket, else
	// "uic:<RICS>:<id>", else "hash:" and half of ContentHash.
	Identity string `json:"ticket,omitempty"`
	// Identities has Identity first, then all others, those of add-ons included.
	Identities []string `json:"tickets,omitempty"`
	// ContentHash covers what the issuer signed. It is the same with or without the
	// key, after any repair and in any container. A card has none.
	ContentHash  Digest        `json:"content_hash,omitzero"`
	IssuedAt     time.Time     `json:"issued_at,omitzero"`
	Holder       Holder        `json:"holder,omitzero"`
	Entitlements []Entitlement `json:"entitlements,omitempty"`

	// The whole content, by format. Motics comes with VDV.
	UIC *uic.Barcode `json:"uic,omitempty"`
	// Bridged are the VDV entitlements that a UIC barcode's 0080VU stands for.
	Bridged []vdv.Entitlement `json:"bridged,omitempty"`
	VDV     *VDVBarcode       `json:"vdv,omitempty"`
	Motics  *motics.Container `json:"motics,omitempty"`
	Card    *card.Dump        `json:"card,omitempty"`
}

// VDVBarcode is a VDV barcode, opened as far as the keys allow.
type VDVBarcode struct {
	Envelope     vdv.Barcode       `json:"envelope"`
	SAM          *vdv.Certificate  `json:"sam,omitempty"`
	Entitlements []vdv.Entitlement `json:"entitlements,omitempty"`
}

// Holder is the passenger as the ticket names them, which may be shortened or masked.
type Holder struct {
	FirstName string `json:"first_name,omitempty"`
	// LastName is the whole name where the ticket does not split it.
	LastName string        `json:"last_name,omitempty"`
	Birth    uic.BirthDate `json:"birth,omitzero"`
}

// Source is the part of a payload that an entitlement comes from.
type Source string

// The sources.
const (
	SourceVDV     Source = "vdv"
	SourceCard    Source = "card"
	SourceFCB     Source = "FCB"
	SourceVU      Source = "0080VU"
	SourceBooking Source = "0080BL"
	// SourceVendor is a UIC issuer's own record.
	SourceVendor Source = "vendor"
	// SourceLayout marks values that were read from text meant for the eye.
	SourceLayout Source = "U_TLAY"
)

// Entitlement is one right to travel. A DB regional ticket lists the same right
// twice, once from its FCB or 0080BL and once from 0080VU.
type Entitlement struct {
	Source Source `json:"source"`
	// AddOn marks what comes with another ticket, such as a City-Ticket.
	AddOn bool `json:"add_on"`
	// Identity is the entitlement's own VDV identity, else the ticket's.
	Identity string `json:"ticket,omitempty"`
	// Product is zero unless the entitlement names a VDV product.
	Product       vdv.ProductID `json:"product,omitzero"`
	ProductNumber Optional[int] `json:"product_number,omitzero"`
	ProductName   string        `json:"product_name,omitempty"`
	ValidFrom     time.Time     `json:"valid_from,omitzero"`
	ValidUntil    time.Time     `json:"valid_until,omitzero"`
	// Class is 1 or 2, and 0 if not stated or neither.
	Class      int             `json:"class,omitempty"`
	PriceCents Optional[int64] `json:"price_cents,omitzero"`

	// The content behind it: VDV for SourceVDV and SourceVU, Card for SourceCard,
	// Document for SourceFCB.
	VDV      *vdv.Entitlement  `json:"-"`
	Card     *card.Entitlement `json:"-"`
	Document *uic.Document     `json:"-"`
}

// Verified reports whether the issuer's signature is valid and no check of a
// device speaks against the barcode or is missing in DOSIPAS. It says nothing of
// validity, specimens or trust sets.
func (t *Ticket) Verified() bool {
	return t.Signature == SignatureValid && t.Level2 != SignatureInvalid && t.Level2 != SignatureUnchecked && !moticsFailed(t.MoticsChecks)
}

// SignatureAt is Signature, or SignatureRevokedKey if the key was revoked by the
// time of a control. It serves callers that decode once, with the zero time, and
// keep the Ticket for many controls.
func (t *Ticket) SignatureAt(control time.Time) SignatureStatus {
	if t.Signer != nil && t.Signer.Revoked && (t.Signer.RevokedFrom.IsZero() || !control.Before(t.Signer.RevokedFrom)) {
		return SignatureRevokedKey
	}
	return t.Signature
}

func (t *Ticket) warn(format string, arguments ...any) {
	if warning := fmt.Sprintf(format, arguments...); !slices.Contains(t.Warnings, warning) {
		t.Warnings = append(slices.Clip(t.Warnings), warning) // the list may be a parser's
	}
}

func (t *Ticket) addIdentity(identity string) {
	if identity != "" && !slices.Contains(t.Identities, identity) {
		t.Identities = append(t.Identities, identity)
	}
}

// accept records that the signature verified.
func (t *Ticket) accept(signer *Signer) {
	t.Signature, t.Signer = SignatureValid, signer
	t.checkKeyPeriod("key", signer.ValidFrom, signer.ValidUntil, t.IssuedAt)
}

// checkKeyPeriod only warns of an early issue, since a list's start date may be
// no more than the day on which the key was published.
func (t *Ticket) checkKeyPeriod(key string, from, until, issued time.Time) {
	switch {
	case issued.IsZero():
		if !until.IsZero() {
			t.warn("no time of issue is stated, so the %s's expiry was not checked", key)
		}
	case !until.IsZero() && issued.After(until):
		t.Signature = SignatureExpiredKey
		t.warn("issued after the %s expired", key)
	case issued.Before(from):
		t.warn("issued before the start of the %s's validity", key)
	}
}

// finish settles the identities, once all that name the whole ticket are listed.
func (t *Ticket) finish() {
	if len(t.Identities) == 0 && t.ContentHash != (Digest{}) {
		t.addIdentity("hash:" + hex.EncodeToString(t.ContentHash[:16]))
	}
	if len(t.Identities) > 0 {
		t.Identity = t.Identities[0]
	}
	for i := range t.Entitlements {
		entitlement := &t.Entitlements[i]
		if entitlement.Identity == "" {
			entitlement.Identity = t.Identity
		}
		t.addIdentity(entitlement.Identity)
	}
	if t.Warnings == nil {
		t.Warnings = []string{}
	}
	t.Signature = t.SignatureAt(time.Time{})
}
