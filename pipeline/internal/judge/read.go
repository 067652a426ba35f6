package judge

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"kontrollwerk/decode"
	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/vdv/motics"
	"kontrollwerk/internal/store/vault"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// reader makes facts of payloads, under one keyring.
type reader struct {
	decoder   *decode.Decoder
	hasher    *vault.Vault
	cache     *cache
	knowsDTVG bool
}

func newReader(ring *decode.Keyring, hasher *vault.Vault, cacheSize int) *reader {
	return &reader{
		decoder: decode.NewDecoder(ring, decode.Options{CacheSize: -1}), // facts are smaller and hold no names
		hasher:  hasher, cache: newCache(cacheSize), knowsDTVG: ring != nil && ring.HasTrustSet(dtvgTrustSet),
	}
}

func (r *reader) read(payload []byte) *facts {
	t, err := r.decoder.Decode(payload, time.Time{})
	f := &facts{
		medium: mediumOf(t.Format), format: string(t.Format), repair: repairOf(t), issuer: model.OrgID(t.Issuer), keyID: strings.Clone(t.KeyID),
		signature: model.Signature(t.Signature), signedDTVG: t.Signer.InTrustSet(dtvgTrustSet),
		unreadable: err != nil, blockedTogether: t.UIC != nil, device: deviceOf(t),
	}
	if t.Signer != nil {
		f.revoked, f.revokedFrom = t.Signer.Revoked, t.Signer.RevokedFrom
	}
	if t.ContentHash != (decode.Digest{}) {
		f.contentHash = r.hasher.Hash(vault.Content, t.ContentHash[:])
	}
	if t.UIC != nil {
		f.entitlements, f.undated = r.uicEntitlements(t), !slices.ContainsFunc(t.Entitlements, isDated)
	} else {
		f.entitlements = r.vdvEntitlements(t)
	}
	if len(f.entitlements) == 0 {
		f.sealed = t.UIC == nil || err != nil
		f.entitlements = []entitlement{{Entitlement: model.Entitlement{Role: model.RoleTicket}}}
	}
	f.finish(t, r.identities(t, payload))
	return f
}

func isDated(e decode.Entitlement) bool { return !e.ValidFrom.IsZero() || !e.ValidUntil.IsZero() }

// finish gives each entitlement its identities, and notes what holds for the whole barcode.
func (f *facts) finish(t *decode.Ticket, identities []model.TicketID) {
	for i := range f.entitlements {
		e := &f.entitlements[i]
		if e.Ticket == "" {
			e.Ticket = identities[0]
		}
		if e.tickets = identities; !f.blockedTogether && e.Ticket != identities[0] {
			others := slices.DeleteFunc(slices.Clone(identities), func(id model.TicketID) bool { return id == e.Ticket })
			e.tickets = slices.Insert(others, 0, e.Ticket)
		}
		f.summaries = append(f.summaries, e.Entitlement)
		f.needsDTVG = f.needsDTVG || t.UIC != nil && e.Product.IsDeutschlandticket()
		if e.hasTestOrg() {
			f.testReason = model.ReasonTestOrg
		}
	}
	if t.TestPKI {
		f.testReason = model.ReasonTestPKI
	}
	if t.Specimen {
		f.testReason = model.ReasonSpecimen
	}
}

func (e *entitlement) hasTestOrg() bool {
	isTest := func(org model.OrgID) bool { return tariffs.LiveOrg(org) != org }
	return isTest(e.Product.PV) || isTest(e.seller)
}

// identities is never empty: bytes that name no ticket are named by their hash.
func (r *reader) identities(t *decode.Ticket, payload []byte) []model.TicketID {
	if len(t.Identities) == 0 {
		digest := r.hasher.Digest(vault.Ticket, decode.Canonical(payload))
		return []model.TicketID{model.TicketID("hash:" + hex.EncodeToString(digest[:]))}
	}
	identities := make([]model.TicketID, len(t.Identities))
	for i, identity := range t.Identities {
		identities[i] = model.TicketID(identity)
	}
	return identities
}

// passenger is the same for one person in all formats, unless a ticket shortens the name.
func (r *reader) passenger(holder decode.Holder) uint64 {
	name := strings.ToLower(strings.TrimSpace(holder.FirstName) + "#" + strings.TrimSpace(holder.LastName))
	if name == "#" {
		return 0
	}
	return r.hasher.Hash(vault.Passenger, fmt.Appendf(nil, "%s#%d-%d-%d", name, holder.Birth.Year, holder.Birth.Month, holder.Birth.Day))
}

func mediumOf(format decode.Format) model.Medium {
	switch format {
	case decode.FormatVDVCard:
		return model.MediumCard
	case decode.FormatVDVMotics:
		return model.MediumMotics
	}
	return model.MediumBarcode
}

func repairOf(t *decode.Ticket) string {
	names := make([]string, len(t.Repairs))
	for i, repair := range t.Repairs {
		names[i] = string(repair)
	}
	return strings.Join(names, ",")
}

func deviceOf(t *decode.Ticket) device {
	switch {
	case t.Motics != nil:
		return moticsDevice(t.Motics, t.MoticsChecks)
	case t.UIC != nil && t.UIC.DOSIPAS != nil:
		return dosipasDevice(t.UIC.DOSIPAS, t.Level2)
	}
	return device{}
}

// moticsDevice never passes: without the chain of the device's certificate, anyone can make
// a container that fails nothing.
func moticsDevice(container *motics.Container, checks *motics.Report) device {
	stamp := motics.Container{TimeStamp: container.TimeStamp, TimeOffset: slices.Clone(container.TimeOffset)}
	d := device{present: true, outcome: unchecked(model.NoteDeviceUnverified), stamp: stamp.TimeStamp}
	d.stale = func(control time.Time, maxAge time.Duration) bool {
		return stamp.CheckTimeStamp(control, maxAge) == motics.Failed
	}
	switch {
	case checks == nil:
	case checks.DeviceSignature == motics.Failed:
		d.outcome = failed(model.ReasonDeviceSignature)
	case checks.Binding == motics.Failed:
		d.outcome = failed(model.ReasonDeviceMismatch)
	}
	return d
}

func dosipasDevice(frame *uic.DOSIPAS, level2 decode.SignatureStatus) device {
	limits := uic.DOSIPAS{EndOfValidity: frame.EndOfValidity, ValiditySeconds: frame.ValiditySeconds, Dynamic: frame.Dynamic}
	d := device{present: true, stale: func(control time.Time, maxAge time.Duration) bool {
		expiry := limits.Expiry(control)
		return !expiry.IsZero() && control.After(expiry.Add(maxAge))
	}}
	switch level2 {
	case decode.SignatureValid:
		d.outcome = passed
		if limits.Dynamic != nil && limits.Dynamic.DynamicContentTimeStamp != nil {
			d.stampNear = limits.Dynamic.DynamicContentTimeStamp.Near
		}
	case decode.SignatureInvalid:
		d.outcome = failed(model.ReasonDeviceSignature)
	case decode.SignatureUnchecked:
		d.outcome = unchecked(model.NoteDeviceUnverified)
		if len(frame.Level2Key) > 0 && len(frame.Level2.Raw) == 0 { // the issuer bound it to a device
			d.outcome = failed(model.ReasonContainerMissing)
		}
	}
	return d
}

// reportedFacts is what a control record says without a payload.
func reportedFacts(c *model.Control) facts {
	f := facts{medium: model.MediumBarcode, signature: signatureUnchecked}
	if c.Type.IsCard() {
		f.medium = model.MediumCard
	} else if reportsMotics(c) {
		f.medium = model.MediumMotics
	}
	f.entitlements = []entitlement{{
		Entitlement: model.Entitlement{Ticket: c.Ticket, Product: c.Product, Role: model.RoleTicket},
		tickets:     []model.TicketID{c.Ticket}, seller: c.Ticket.Org(), tariff: tariffs.TariffOf(c.Product),
	}}
	e := &f.entitlements[0]
	e.coverage = e.coverage.WithReported(c.Product.PV, c.Room, c.PriceLevel)
	if e.Product.IsDeutschlandticket() {
		e.applyDeutschlandticket(false)
	}
	if e.hasTestOrg() {
		f.testReason = model.ReasonTestOrg
	}
	return f
}
