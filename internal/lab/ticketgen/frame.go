package ticketgen

import (
	"crypto"
	"fmt"
	"strconv"
	"time"

	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/decode/uic/fdc"
)

// Signer signs for the encoders of package uic.
func (k *Key) Signer() uic.Signer {
	return func(signed []byte) ([]byte, error) {
		r, s := k.Sign(signed)
		return uic.Signature{R: r.Bytes(), S: s.Bytes()}.DER(), nil
	}
}

// Static signs records in frame 1 if the key is DSA1024, and otherwise in frame 2.
func (k *Key) Static(records ...uic.Record) ([]byte, error) {
	frame := uic.StaticFrame{Version: 2, Provider: k.Provider, KeyID: k.ID, Records: records}
	if k.Algorithm == DSA1024 {
		frame.Version = 1
	}
	return frame.Encode(k.Signer())
}

// DOSIPASFrame is a U2 frame around an FCB 3, to be signed with
// frame.Encode(k.Signer(), device.Signer()). The key's id must be a number. With
// a device, which may be nil, level 2 is stamped with the time at which it is shown.
func (k *Key) DOSIPASFrame(ticket *fcb.UicRailTicketData, device *Key, shown time.Time) (uic.DOSIPASFrame, error) {
	id, err := strconv.Atoi(k.ID)
	if err != nil {
		return uic.DOSIPASFrame{}, fmt.Errorf("DOSIPAS key id: %w", err)
	}
	content, err := fcb.Encode(fcb.V3, ticket)
	if err != nil {
		return uic.DOSIPASFrame{}, err
	}
	frame := uic.DOSIPASFrame{Version: 2, Provider: k.Provider, KeyID: id, Records: []uic.Record{{ID: uic.RecordFCB3, Data: content}}}
	frame.Level1KeyAlgorithm, frame.Level1SigningAlgorithm = k.algorithmIDs()
	if device == nil {
		return frame, nil
	}
	frame.Level2KeyAlgorithm, frame.Level2SigningAlgorithm = device.algorithmIDs()
	frame.Level2Key = device.public
	shown = shown.UTC()
	stamp := fdc.TimeStampData{Day: shown.YearDay(), Time: shown.Hour()*3600 + shown.Minute()*60 + shown.Second()}
	dynamic, err := fdc.Encode(&fdc.UicDynamicContentData{DynamicContentTimeStamp: &stamp})
	frame.Level2Record = &uic.Record{ID: uic.RecordDynamic, Data: dynamic}
	return frame, err
}

// DOSIPAS signs the frame that [Key.DOSIPASFrame] makes.
func (k *Key) DOSIPAS(ticket *fcb.UicRailTicketData, device *Key, shown time.Time) ([]byte, error) {
	frame, err := k.DOSIPASFrame(ticket, device, shown)
	if err != nil {
		return nil, err
	}
	if device == nil {
		return frame.Encode(k.Signer(), nil)
	}
	return frame.Encode(k.Signer(), device.Signer())
}

func (k *Key) algorithmIDs() (key, signing asn.OID) {
	if k.ecdsa != nil {
		return "1.2.840.10045.3.1.7", map[crypto.Hash]asn.OID{crypto.SHA256: "1.2.840.10045.4.3.2"}[k.hash]
	}
	return asn.OID(oidDSA.String()), map[crypto.Hash]asn.OID{
		crypto.SHA1: "1.2.840.10040.4.3", crypto.SHA224: "2.16.840.1.101.3.4.3.1", crypto.SHA256: "2.16.840.1.101.3.4.3.2",
	}[k.hash]
}
