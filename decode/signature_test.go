package decode_test

import (
	"bytes"
	"crypto"
	"crypto/ed25519"
	"crypto/x509"
	"slices"
	"strings"
	"testing"
	"time"

	"kontrollwerk/decode"
	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/motics"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/lab/ticketgen/vdvgen"
	"kontrollwerk/internal/platform/berlin"
)

// checkBitFlips changes every step-th bit. Framing and padding are not signed, so
// a barcode may still verify, but only with all that was signed unchanged.
func checkBitFlips(t *testing.T, decoder *decode.Decoder, payload []byte, step int) {
	signedPart := func(ticket *decode.Ticket) string {
		if ticket.Level2 == decode.SignatureValid {
			return string(ticket.UIC.DOSIPAS.Level2.Signed)
		}
		return outcome(&decode.Ticket{ContentHash: ticket.ContentHash, Identities: ticket.Identities, Entitlements: ticket.Entitlements}, nil)
	}
	original, harmless := mustDecode(t, decoder, payload), 0
	for range 16 { // which earns a DSA key its table
		equal(t, "the original verifies", mustDecode(t, decoder, payload).Verified(), true)
	}
	for bit := 0; bit < 8*len(payload); bit += step {
		altered := bytes.Clone(payload)
		altered[bit/8] ^= 1 << (bit % 8)
		ticket, _ := decoder.Decode(altered, time.Time{})
		if ticket.Signer != nil && ticket.ContentHash != original.ContentHash {
			t.Errorf("bit %d: the issuer's signature holds for other content", bit)
		}
		if ticket.Verified() {
			harmless++
			equal(t, "signed part", signedPart(ticket), signedPart(original))
		}
	}
	// At most the fill of frame 1's signature field, and the like.
	if harmless*step > 8*12 {
		t.Errorf("%d changed bits went unnoticed", harmless)
	}
}

func TestNoChangedBitVerifies(t *testing.T) {
	decoder := decode.NewDecoder(keyring(t, allKeys()), decode.Options{CacheSize: -1})
	for name, payload := range signedForms() {
		if name != "Motics" { // nothing vouches for a device's certificate
			t.Run(name, func(t *testing.T) { checkBitFlips(t, decoder, payload, 1) })
		}
	}
}

func TestNoChangedBitOfARealTicketVerifies(t *testing.T) {
	decoder := decode.NewDecoder(sharedKeys(t, "corpus", "keys"), decode.Options{CacheSize: -1})
	for _, sample := range corpus(t) {
		if sample.Signature == decode.SignatureValid {
			t.Run(sample.File, func(t *testing.T) { checkBitFlips(t, decoder, sample.payload, 3) })
		}
	}
}

func TestMissingKeyIsNeverInvalid(t *testing.T) {
	for name, payload := range signedForms() {
		ticket := mustDecode(t, decode.NewDecoder(nil, decode.Options{}), payload)
		equal(t, name, ticket.Signature, decode.SignatureUnknownKey)
		equal(t, name+" verified", ticket.Verified(), false)
	}
}

func TestStatusOfAUICKey(t *testing.T) {
	issued, name, second := uicTicket(7).IssuedAt, dsa1024.Public().Name, time.Second
	key := func(change func(*decode.Key)) decode.Key {
		key := dsa1024.Public()
		change(&key)
		return key
	}
	plain, forged := dsa1024.Public(), key(func(k *decode.Key) { k.Forged = true })
	expired := key(func(k *decode.Key) { k.ValidUntil = issued.Add(-second) })
	namesake := key(func(k *decode.Key) { k.Material = ticketgen.NewKey(ticketgen.DSA1024, 1, "other").Public().Material })
	forgedNamesake := key(func(k *decode.Key) { k.Material, k.Forged = namesake.Material, true })
	type keys = []decode.Key
	for label, c := range map[string]struct {
		keys       keys
		revocation decode.Revocation
		want       decode.SignatureStatus
	}{
		"ended before the issue":    {keys: keys{expired}, want: "expired_key"},
		"ended before the control":  {keys: keys{key(func(k *decode.Key) { k.ValidUntil = issued })}, want: "valid"},
		"prolonged":                 {keys: keys{expired, key(func(k *decode.Key) { k.ValidUntil = controlTime })}, want: "valid"},
		"also given without dates":  {keys: keys{expired, plain}, want: "expired_key"},
		"listed after the issue":    {keys: keys{key(func(k *decode.Key) { k.ValidFrom = controlTime })}, want: "valid"},
		"forged in one edition":     {keys: keys{plain, forged}, want: "revoked_key"},
		"revoked at the control":    {keys{plain}, decode.Revocation{Key: name, From: controlTime}, "revoked_key"},
		"revoked after the control": {keys{plain}, decode.Revocation{Key: name, From: controlTime.Add(second)}, "valid"},
		"revoked and expired":       {keys{expired}, decode.Revocation{Key: name}, "revoked_key"},
		"namesake revoked":          {keys{plain, namesake}, decode.Revocation{Key: name, Fingerprint: namesake.Fingerprint()}, "valid"},
		"namesake forged":           {keys: keys{forgedNamesake, plain}, want: "valid"},
		"only a namesake":           {keys: keys{namesake}, want: "invalid"},
		"only a forged namesake":    {keys: keys{forgedNamesake}, want: "invalid"},
		"names another hash":        {keys: keys{key(func(k *decode.Key) { k.Hash = decode.SHA224 })}, want: "invalid"},
	} {
		for range 2 {
			decoder := decode.NewDecoder(keyring(t, c.keys, c.revocation), decode.Options{})
			equal(t, label, must(decoder.Decode(signedForms()["frame 1"], controlTime)).Signature, c.want)
			equal(t, label+", judged later", mustDecode(t, decoder, signedForms()["frame 1"]).SignatureAt(controlTime), c.want)
			slices.Reverse(c.keys)
		}
	}
}

func TestHashesAreTriedWhereTheKeyNamesNone(t *testing.T) {
	decoder := decoderFor(t, allKeys()...)
	for _, key := range []*ticketgen.Key{dsa1024.WithHash(crypto.SHA224), dsa2048.WithHash(crypto.SHA224)} {
		equal(t, string(key.Algorithm), mustDecode(t, decoder, must(key.Deutschlandticket(uicTicket(7)))).Signature, decode.SignatureValid)
	}
	weak := must(dsa2048.WithHash(crypto.SHA1).Deutschlandticket(uicTicket(7)))
	equal(t, "SHA-1 in frame 2", mustDecode(t, decoder, weak).Signature, decode.SignatureInvalid)
}

func TestDOSIPASLevels(t *testing.T) {
	thief, edwards := ticketgen.NewKey(ticketgen.ECDSAP256, 0, "thief").Signer(), ed25519.NewKeyFromSeed(make([]byte, 32))
	signEdwards := func(signed []byte) ([]byte, error) { return ed25519.Sign(edwards, signed), nil }
	edwardsKey := decode.Key{Name: "uic:9999:4", Material: must(x509.MarshalPKIXPublicKey(edwards.Public()))}
	type frame = uic.DOSIPASFrame
	asIs, unstated := func(*frame) {}, func(f *frame) { f.Level1KeyAlgorithm, f.Level1SigningAlgorithm, f.Level2SigningAlgorithm = "", "", "" }
	for name, c := range map[string]struct {
		change         func(*frame)
		issuer, device uic.Signer
		want           string
	}{
		"genuine":             {asIs, p256.Signer(), phone.Signer(), "valid valid"},
		"on another phone":    {asIs, p256.Signer(), thief, "valid invalid"},
		"level 2 stripped":    {asIs, p256.Signer(), nil, "valid unchecked"},
		"no device asked for": {func(f *frame) { f.Level2Key = nil }, p256.Signer(), nil, "valid absent"},
		"forged":              {asIs, thief, phone.Signer(), "invalid valid"},
		"unsigned":            {asIs, nil, phone.Signer(), "unchecked valid"},
		"unstated, verifying": {unstated, p256.Signer(), phone.Signer(), "valid valid"},
		"unstated, failing":   {unstated, thief, thief, "unchecked unchecked"},
		"unknown algorithm":   {func(f *frame) { f.Level1SigningAlgorithm = "1.2.3.4" }, thief, phone.Signer(), "unchecked valid"},
		"Ed25519": {func(f *frame) {
			f.KeyID, f.Level2Key = 4, edwards.Public().(ed25519.PublicKey)
			f.Level1SigningAlgorithm, f.Level2KeyAlgorithm, f.Level2SigningAlgorithm = "1.3.101.112", "1.3.101.112", "1.3.101.112"
		}, signEdwards, signEdwards, "valid valid"},
	} {
		f := must(p256.DOSIPASFrame(uicTicket(7).FCB(9999), phone, controlTime))
		c.change(&f)
		ticket := mustDecode(t, decoderFor(t, p256.Public(), edwardsKey), must(f.Encode(c.issuer, c.device)))
		equal(t, name, string(ticket.Signature+" "+ticket.Level2), c.want)
		equal(t, name+" verified", ticket.Verified(), c.want == "valid valid" || c.want == "valid absent")
	}
}

func TestFailedMoticsCheckIsNotVerified(t *testing.T) {
	decoder := decode.NewDecoder(keyring(t, allKeys()), decode.Options{MoticsMaxAge: time.Minute})
	genuine := signedForms()["Motics"]
	restamped := must(motics.Parse(genuine))
	restamped.TimeStamp = restamped.TimeStamp.Add(time.Second)
	for name, c := range map[string]struct {
		payload []byte
		at      time.Time
	}{
		"a screenshot":     {genuine, controlTime.Add(time.Hour)},
		"a new time stamp": {must(restamped.Encode()), controlTime},
		"another phone":    {must(vdvgen.NewDevice(2, motics.P256).Wrap(boundBarcode(), controlTime)), controlTime},
	} {
		ticket := must(decoder.Decode(c.payload, c.at))
		equal(t, name+": signature", ticket.Signature, decode.SignatureValid)
		equal(t, name+": verified", ticket.Verified(), false)
	}
	equal(t, "genuine", must(decoder.Decode(genuine, controlTime)).Verified(), true)
	equal(t, "without its container", strings.Contains(mustDecode(t, decoder, boundBarcode()).Warnings[0], "without a Motics container"), true)
}

func TestStatusOfAVDVChain(t *testing.T) {
	day := func(d int) vdv.Date { return vdv.NewDate(2026, time.October, d) } // tickets are issued on the 31st
	signedBy := func(sam *vdvgen.SAM) []byte { return must(sam.Barcode(vdvTicket(7))) }
	mixed := must(vdv.ParseBarcode(signedForms()["VDV, several"]))
	mixed.Entitlements[1] = must(vdv.ParseBarcode(signedBy(otherPKI().NewSAM(901, 1)))).Entitlements[0]
	root, ca := decode.VDVKeyName(pki().Root.Certificate.CA), decode.VDVKeyName(pki().CA.Certificate.CA)
	for name, c := range map[string]struct {
		payload    []byte
		revocation decode.Revocation
		want       decode.SignatureStatus
	}{
		"SAM on its last day":       {payload: signedBy(pki().NewSAMValid(901, 1, day(1), day(31))), want: "valid"},
		"SAM expired":               {payload: signedBy(pki().NewSAMValid(901, 1, day(1), day(30))), want: "expired_key"},
		"SAM of a false CA":         {payload: signedBy(otherPKI().NewSAM(901, 1)), want: "invalid"},
		"one of two is false":       {payload: must(mixed.Encode()), want: "invalid"},
		"CA revoked":                {signedForms()["VDV"], decode.Revocation{Key: ca, From: controlTime}, "revoked_key"},
		"root revoked":              {signedForms()["VDV"], decode.Revocation{Key: root, From: controlTime}, "revoked_key"},
		"root revoked the next day": {signedForms()["VDV"], decode.Revocation{Key: root, From: berlin.Date(2026, 11, 11, 0, 0, 0)}, "valid"},
	} {
		ticket, _ := decode.NewDecoder(keyring(t, allKeys(), c.revocation), decode.Options{}).Decode(c.payload, controlTime)
		equal(t, name, ticket.Signature, c.want)
		equal(t, name+": has a signer", ticket.Signer != nil, c.want != decode.SignatureInvalid)
	}

	old := vdvgen.NewPKI(vdvgen.Options{Test: true, Expiry: day(30)})
	ticket := mustDecode(t, decoderFor(t, vdvKeys(old.Root.File(), old.CA.File())...), signedBy(old.NewSAM(901, 1)))
	equal(t, "CA expired", ticket.Signature, decode.SignatureExpiredKey)
	equal(t, "test PKI", ticket.TestPKI, true)
}
