package uic

import (
	"fmt"
	"time"

	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/uic/internal/header"
)

// DOSIPASFrame is a barcode to be written as DOSIPAS. Fields left zero are left out, except KeyID.
type DOSIPASFrame struct {
	// Version is 1 or 2.
	Version  int
	Provider int
	KeyID    int
	// Records are those of level 1, such as RecordFCB3 with the bytes of fcb.Encode.
	Records []Record
	// Level2Record is signed by the device only, such as RecordDynamic with the bytes of fdc.Encode.
	Level2Record *Record

	Level1KeyAlgorithm, Level1SigningAlgorithm asn.OID
	Level2KeyAlgorithm, Level2SigningAlgorithm asn.OID
	Level2Key                                  []byte

	// EndOfValidity and ValiditySeconds need version 2.
	EndOfValidity   time.Time
	ValiditySeconds int
}

// Encode has the issuer and the device sign in turn, and returns the barcode.
// A nil Signer leaves its signature out.
func (f DOSIPASFrame) Encode(issuer, device Signer) ([]byte, error) {
	if f.Version != 1 && f.Version != 2 {
		return nil, fmt.Errorf("DOSIPAS: %w", unknownVersion(f.Version))
	}
	h := header.UicBarcodeHeader{Format: fmt.Sprintf("U%d", f.Version)}
	level2 := &h.Level2SignedData
	level2.Level1Data = f.level1()
	if record := f.Level2Record; record != nil {
		level2.Level2Data = &header.DataType{DataFormat: record.ID, Data: record.Data}
	}
	var err error
	if level2.Level1Signature, err = f.sign(&level2.Level1Data, issuer); err != nil {
		return nil, fmt.Errorf("DOSIPAS level 1: %w", err)
	}
	if h.Level2Signature, err = f.sign(level2, device); err != nil {
		return nil, fmt.Errorf("DOSIPAS level 2: %w", err)
	}
	return header.Encode(f.Version, &h)
}

func (f DOSIPASFrame) sign(part header.Part, sign Signer) ([]byte, error) {
	signed, err := header.Encode(f.Version, part)
	if err != nil || sign == nil {
		return nil, err
	}
	return sign(signed)
}

func (f DOSIPASFrame) level1() header.Level1DataType {
	level1 := header.Level1DataType{
		SecurityProviderNum: asn.Optional[int]{Value: f.Provider, Present: f.Provider != 0},
		KeyID:               asn.Some(f.KeyID),
		Level1KeyAlg:        f.Level1KeyAlgorithm,
		Level1SigningAlg:    f.Level1SigningAlgorithm,
		Level2KeyAlg:        f.Level2KeyAlgorithm,
		Level2SigningAlg:    f.Level2SigningAlgorithm,
		Level2PublicKey:     f.Level2Key,
		ValidityDuration:    asn.Optional[int]{Value: f.ValiditySeconds, Present: f.ValiditySeconds != 0},
	}
	for _, record := range f.Records {
		level1.DataSequence = append(level1.DataSequence, header.DataType{DataFormat: record.ID, Data: record.Data})
	}
	if end := f.EndOfValidity.UTC(); !end.IsZero() {
		level1.EndOfValidityYear = asn.Some(end.Year())
		level1.EndOfValidityDay = asn.Some(end.YearDay())
		level1.EndOfValidityTime = asn.Some(end.Hour()*60 + end.Minute())
	}
	return level1
}
