package uic

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/decode/uic/fdc"
	"kontrollwerk/decode/uic/internal/header"
)

// The data formats that DOSIPAS is known to hold.
const (
	RecordFCB1    = "FCB1"
	RecordFCB2    = "FCB2"
	RecordFCB3    = "FCB3"
	RecordDynamic = "FDC1"
)

var fcbFormats = map[string]fcb.Version{RecordFCB1: fcb.V1, RecordFCB2: fcb.V2, RecordFCB3: fcb.V3}

// DOSIPAS is what the dynamic frame has beyond a static one.
type DOSIPAS struct {
	// Level2 is the device's signature. Its Raw is nil if there is none.
	Level2 Seal `json:"level2"`
	// Level2Key is the device's public key, a curve point or a SubjectPublicKeyInfo.
	// The issuer signs it.
	Level2Key asn.Octets `json:"level2_key,omitempty"`
	// EndOfValidity limits the barcode, not the ticket. It is zero if not stated.
	EndOfValidity time.Time `json:"end_of_validity,omitzero"`
	// ValiditySeconds is how long the barcode holds after Dynamic's time stamp, or 0.
	ValiditySeconds int `json:"validity_seconds,omitempty"`
	// Dynamic is the content of FDC1. Only the device signs it.
	Dynamic *fdc.UicDynamicContentData `json:"dynamic,omitempty"`
}

// Expiry is when the barcode must be renewed: the earlier of EndOfValidity and the time stamp
// plus ValiditySeconds. The stamp has no year, so it is taken nearest to the time of the
// scan. The result is zero if the barcode states no limit.
func (d *DOSIPAS) Expiry(scanned time.Time) time.Time {
	if d.ValiditySeconds == 0 || d.Dynamic == nil || d.Dynamic.DynamicContentTimeStamp == nil {
		return d.EndOfValidity
	}
	stale := d.Dynamic.DynamicContentTimeStamp.Near(scanned).Add(time.Duration(d.ValiditySeconds) * time.Second)
	if d.EndOfValidity.IsZero() || stale.Before(d.EndOfValidity) {
		return stale
	}
	return d.EndOfValidity
}

func parseDOSIPAS(data []byte) (*Barcode, error) {
	version, _ := header.Version(data)
	if version != 1 && version != 2 {
		return nil, fmt.Errorf("DOSIPAS: %w U%d", ErrUnknownVersion, version)
	}
	h, err := header.Decode(version, data)
	if err != nil {
		return nil, fmt.Errorf("DOSIPAS U%d: %w", version, err)
	}
	b := newDOSIPAS(version, h)
	signed := &h.Level2SignedData
	if len(signed.Level1Data.DataSequence) >= MaxRecords {
		return b, fmt.Errorf("%w: over %d records", ErrTooLarge, MaxRecords)
	}
	for _, part := range signed.Level1Data.DataSequence {
		b.Records = append(b.Records, Record{ID: part.DataFormat, Data: part.Data})
	}
	if err := b.readRecords(b.readLevel1Record); err != nil {
		return b, err
	}
	// The issuer does not sign level 2, so a ticket found there is never read.
	if part := signed.Level2Data; part != nil {
		b.Records = append(b.Records, Record{ID: part.DataFormat, Data: part.Data})
		b.readLevel2Record(part)
	}
	if b.Provider == 0 && b.ProviderText == "" {
		issuing := &b.Tickets[0].Tree.IssuingDetail
		b.Provider, b.ProviderText = issuing.SecurityProviderNum.Value, issuing.SecurityProviderIA5.Value
	}
	return b, nil
}

func newDOSIPAS(version int, h *header.Decoded) *Barcode {
	level1 := &h.Level2SignedData.Level1Data
	b := &Barcode{
		Format: FormatDOSIPAS, MessageType: h.Format, Version: version, Length: h.Length,
		Provider: level1.SecurityProviderNum.Value, ProviderText: level1.SecurityProviderIA5.Value,
		Seal: newSeal(h.Level1Signed, h.Level2SignedData.Level1Signature, level1.Level1KeyAlg, level1.Level1SigningAlg),
		DOSIPAS: &DOSIPAS{
			Level2:          newSeal(h.Level2Signed, h.Level2Signature, level1.Level2KeyAlg, level1.Level2SigningAlg),
			Level2Key:       level1.Level2PublicKey,
			ValiditySeconds: level1.ValidityDuration.Value,
		},
	}
	if level1.KeyID.Present {
		b.KeyID = strconv.Itoa(level1.KeyID.Value)
	}
	switch year, day, minute := level1.EndOfValidityYear, level1.EndOfValidityDay, level1.EndOfValidityTime; {
	case year.Present && day.Present:
		b.DOSIPAS.EndOfValidity = time.Date(year.Value, time.January, day.Value, 0, minute.Or(lastMinute), 0, 0, time.UTC)
	case year.Present || day.Present || minute.Present:
		b.warn("the barcode's end of validity is incomplete")
	}
	return b
}

func newSeal(signed, raw []byte, key, signing asn.OID) Seal {
	return Seal{Signed: signed, Raw: raw, Candidates: derCandidates(raw), KeyAlgorithm: key, SigningAlgorithm: signing}
}

func (b *Barcode) readLevel1Record(record Record) error {
	if version, known := fcbFormats[record.ID]; known {
		return b.readFCB(version, record.Data)
	}
	if strings.HasPrefix(record.ID, "FCB") {
		return ErrUnknownVersion
	}
	return nil
}

func (b *Barcode) readLevel2Record(part *header.DataType) {
	var err error
	if part.DataFormat == RecordDynamic {
		b.DOSIPAS.Dynamic, err = fdc.Decode(part.Data)
	} else if strings.HasPrefix(part.DataFormat, "FDC") {
		err = ErrUnknownVersion
	}
	if err != nil {
		b.warn("record %s: %v", part.DataFormat, err)
	}
}
