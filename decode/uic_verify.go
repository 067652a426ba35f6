package decode

import (
	"crypto"
	"errors"

	"kontrollwerk/decode/internal/signature"
	"kontrollwerk/decode/uic"
)

// The hashes to try where neither the key nor the barcode names one, likeliest
// first. UIC's list has keys that sign SHA-2 for frame 1, which its standard does not foresee.
var (
	frame1Hashes  = []crypto.Hash{crypto.SHA1, crypto.SHA224, crypto.SHA256}
	frame2Hashes  = []crypto.Hash{crypto.SHA256, crypto.SHA224}
	dosipasHashes = []crypto.Hash{crypto.SHA256, crypto.SHA224, crypto.SHA1}
)

func (d *Decoder) verifyUIC(t *Ticket) {
	keys := d.ring.find(UICKeyName(t.Issuer, t.KeyID))
	if len(keys) == 0 {
		t.Signature = SignatureUnknownKey
		return
	}
	seal := &t.UIC.Seal
	if len(seal.Raw) == 0 {
		t.warn("the barcode has no signature")
		return
	}
	t.Signature = SignatureInvalid
	for _, key := range keys {
		hashes, certain := hashesFor(t.UIC, seal, key.hashes)
		if verifySeal(d.verifier.Verify, key.uic, hashes, seal) {
			t.accept(&key.Signer)
			return
		}
		if !certain {
			t.Signature = SignatureUnchecked
		}
	}
	if t.Signature == SignatureUnchecked {
		t.warn("the signature's algorithm is not stated or not known, and none of the usual ones verifies")
	}
}

// hashesFor also tells whether a failure with all of them proves the signature wrong.
func hashesFor(barcode *uic.Barcode, seal *uic.Seal, ofKey []crypto.Hash) (hashes []crypto.Hash, certain bool) {
	switch algorithm, known := signature.AlgorithmOf(string(seal.SigningAlgorithm)); {
	case known:
		return []crypto.Hash{algorithm.Hash}, true
	case len(ofKey) > 0:
		return ofKey, seal.SigningAlgorithm == ""
	case barcode.Format == uic.FormatDOSIPAS:
		return dosipasHashes, false
	case barcode.Version == 1:
		return frame1Hashes, true
	}
	return frame2Hashes, true
}

type verifyFunc func(*signature.PublicKey, crypto.Hash, []byte, signature.Pair) bool

func verifySeal(verify verifyFunc, key *signature.PublicKey, hashes []crypto.Hash, seal *uic.Seal) bool {
	if key.Family() == signature.Ed25519 {
		return verify(key, 0, seal.Signed, signature.Halves(seal.Raw))
	}
	for _, hash := range hashes {
		for _, candidate := range seal.Candidates {
			if verify(key, hash, seal.Signed, signature.Pair(candidate)) {
				return true
			}
		}
	}
	return false
}

// verifyLevel2 checks the device's signature with the key that level 1 carries.
// It therefore proves something only if level 1 verified.
func verifyLevel2(t *Ticket) SignatureStatus {
	seal, deviceKey := &t.UIC.DOSIPAS.Level2, t.UIC.DOSIPAS.Level2Key
	switch {
	case len(seal.Raw) == 0 && len(deviceKey) == 0:
		return SignatureAbsent
	case len(seal.Raw) == 0:
		t.warn("the issuer names a device key, but there is no level 2 signature")
		return SignatureUnchecked
	case len(deviceKey) == 0:
		t.warn("there is a level 2 signature, but the issuer names no device key")
		return SignatureUnchecked
	}
	key, err := signature.ParseDeviceKey(string(seal.KeyAlgorithm), deviceKey)
	hashes, certain := hashesFor(t.UIC, seal, nil)
	switch {
	case err == nil && verifySeal((*signature.PublicKey).Verify, key, hashes, seal):
		return SignatureValid
	case !certain || errors.Is(err, signature.ErrUnsupported):
		t.warn("the level 2 signature's algorithm is not stated or not known")
		return SignatureUnchecked
	}
	t.warn("the level 2 signature fails: the barcode may be a copy")
	return SignatureInvalid
}
