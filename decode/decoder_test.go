package decode_test

import (
	"bytes"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"kontrollwerk/decode"
	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/platform/berlin"
)

func TestEveryFormGivesTheSameTicket(t *testing.T) {
	decoder, payloads := decoderFor(t, allKeys()...), maps.Clone(signedForms())
	payloads["card"] = cardDump(vdv.StatusOK)
	for name, payload := range payloads {
		t.Run(name, func(t *testing.T) {
			ticket := mustDecode(t, decoder, payload)
			equal(t, "verified", ticket.Verified(), name != "card")
			equal(t, "identity", ticket.Identity, "vdv:901:7")
			equal(t, "product", ticket.Entitlements[0].Product, vdv.ProductID{Number: 9999, PV: 3000})
			equal(t, "product number", ticket.ProductNumber.Value, 9999)
			equal(t, "start", ticket.ValidFrom.Truncate(time.Minute).Format(time.RFC3339), "2026-11-01T00:00:00+01:00")
			equal(t, "end", ticket.ValidUntil.Format(time.RFC3339), "2026-12-01T03:00:00+01:00")
			equal(t, "holder", ticket.Holder, decode.Holder{FirstName: "Erika", LastName: "Mustermann", Birth: uic.BirthDate{Year: 1964, Month: 8, Day: 12}})
			equal(t, "warnings", strings.Join(ticket.Warnings, "; "), "")
		})
	}
}

func TestLayoutOnlyTicketIsMarked(t *testing.T) {
	specimen := uicTicket(7)
	specimen.Specimen = true
	ticket := mustDecode(t, decoderFor(t, allKeys()...), must(dsa1024.Static(must(specimen.PrintedRecords(9999))...)))
	equal(t, "identities", strings.Join(ticket.Identities, " "), "uic:9999:00000007")
	equal(t, "source", ticket.Entitlements[0].Source, decode.SourceLayout)
	equal(t, "product", ticket.ProductName, "Deutschland-Ticket")
	equal(t, "start", ticket.ValidFrom.UTC(), november.Start().UTC())
	equal(t, "specimen", ticket.Specimen, true)
}

func TestTicketWithoutAnIDIsNamedByItsContent(t *testing.T) {
	nameless := uicTicket(7)
	nameless.ID, nameless.VDV = "", vdv.EntitlementID{}
	decoder := decoderFor(t, allKeys()...)
	identity := func(shown time.Time) string {
		return mustDecode(t, decoder, must(p256.DOSIPAS(nameless.FCB(9999), phone, shown))).Identity
	}
	first := identity(controlTime)
	equal(t, "a hash", strings.HasPrefix(first, "hash:"), true)
	equal(t, "shown again later", identity(controlTime.Add(time.Hour)), first)
	nameless.PriceCents++
	equal(t, "another ticket is another", identity(controlTime) != first, true)
}

func TestContentHashNeedsNoKeyAndIgnoresTheContainer(t *testing.T) {
	bare := mustDecode(t, decoderFor(t), boundBarcode())
	equal(t, "hash", bare.ContentHash, mustDecode(t, decoderFor(t, allKeys()...), signedForms()["Motics"]).ContentHash)
	equal(t, "differs", bare.ContentHash != mustDecode(t, decoderFor(t), signedForms()["VDV"]).ContentHash, true)
}

func TestBlockedCardWarns(t *testing.T) {
	ticket := mustDecode(t, decoderFor(t), cardDump(vdv.StatusBlocked))
	equal(t, "format", ticket.Format, decode.FormatVDVCard)
	equal(t, "signature", ticket.Signature, decode.SignatureUnchecked)
	equal(t, "warnings", strings.Join(ticket.Warnings, "; "), "entitlement 1 has status 19, and only 7 is usable")
}

func TestUnreadablePayloadsNameTheirCause(t *testing.T) {
	static := signedForms()["frame 1"]
	future := must(uic.StaticFrame{Version: 1, Provider: 9999, KeyID: "00001", Records: []uic.Record{{ID: "U_FLEX", Version: 9}}}.Encode(dsa1024.Signer()))
	sealed := bytes.Clone(signedForms()["VDV"])
	sealed[50]++
	for name, c := range map[string]struct {
		payload   []byte
		format    decode.Format
		signature decode.SignatureStatus
		cause     error
	}{
		"empty":         {nil, "", decode.SignatureUnchecked, decode.ErrUnknownFormat},
		"a web address": {[]byte("https://example.org/ticket"), "", decode.SignatureUnchecked, decode.ErrUnknownFormat},
		"hex of noise":  {[]byte("00112233445566778899aabbccddeeff"), "", decode.SignatureUnchecked, decode.ErrUnknownFormat},
		"frame 3":       {slices.Concat([]byte("#UT03"), static[5:]), decode.FormatUICStatic, decode.SignatureUnchecked, decode.ErrUnknownVersion},
		"FCB 9":         {future, decode.FormatUICStatic, decode.SignatureValid, decode.ErrUnknownVersion},
		"VDV signature": {sealed, decode.FormatVDVBarcode, decode.SignatureInvalid, decode.ErrSealed},
		"too large":     {slices.Concat(static, make([]byte, decode.MaxPayloadSize)), "", decode.SignatureUnchecked, decode.ErrTooLarge},
	} {
		ticket, err := decoderFor(t, allKeys()...).Decode(c.payload, controlTime)
		if !errors.Is(err, c.cause) || ticket.Format != c.format || ticket.Signature != c.signature {
			t.Errorf("%s: format %q, signature %s: %v", name, ticket.Format, ticket.Signature, err)
		}
	}
}

func TestNoTruncatedPayloadIsReadable(t *testing.T) {
	decoder := decoderFor(t, allKeys()...)
	for name, payload := range signedForms() {
		for size := range payload {
			if _, err := decoder.Decode(payload[:size], controlTime); err == nil {
				t.Errorf("%s: readable with %d of %d bytes", name, size, len(payload))
			}
		}
	}
}

func TestTicketDoesNotReferToThePayload(t *testing.T) {
	decoder := decoderFor(t, allKeys()...)
	for name, payload := range signedForms() {
		buffer := bytes.Clone(payload)
		ticket := mustDecode(t, decoder, buffer)
		before := outcome(ticket, nil)
		clear(buffer)
		equal(t, name, outcome(ticket, nil), before)
	}
}

func TestCachesAndTablesChangeNoResult(t *testing.T) {
	revoked := decode.Revocation{Key: dsa1024.Public().Name, From: controlTime}
	ring, options := keyring(t, allKeys(), revoked), decode.Options{CacheSize: 3, MoticsMaxAge: time.Minute}
	type question struct {
		payload []byte
		at      time.Time
		want    string
	}
	var questions []question
	for _, payload := range signedForms() {
		altered := bytes.Clone(payload)
		altered[len(altered)-20] ^= 1
		for _, q := range []question{{payload: payload, at: controlTime}, {payload: payload, at: controlTime.Add(-time.Hour)}, {payload: altered}} {
			plain := decode.NewDecoder(ring, decode.Options{CacheSize: -1, TableMemory: -1, MoticsMaxAge: options.MoticsMaxAge})
			q.want = outcome(plain.Decode(q.payload, q.at))
			questions = append(questions, q)
		}
	}
	decoder := decode.NewDecoder(ring, options)
	var workers sync.WaitGroup
	for range 3 {
		workers.Go(func() {
			for i := range 20 * len(questions) {
				q := questions[i/2%len(questions)]
				equal(t, "outcome", outcome(decoder.Decode(q.payload, q.at)), q.want)
			}
		})
	}
	workers.Wait()
}

func TestABarcodeIsKeptFromItsSecondSight(t *testing.T) {
	decoder, payload := decoderFor(t, allKeys()...), signedForms()["frame 1"]
	first, second, third := mustDecode(t, decoder, payload), mustDecode(t, decoder, payload), mustDecode(t, decoder, payload)
	equal(t, "kept at once", first == second, false)
	equal(t, "kept at second sight", second == third, true)
	equal(t, "under other keys", mustDecode(t, decoderFor(t), payload).Signature, decode.SignatureUnknownKey)
}

func TestIssueAcrossTheEndOfSummerTime(t *testing.T) {
	october := uicTicket(7)
	october.IssuedAt, october.ValidFrom = berlin.Date(2026, 10, 1, 0, 30, 0), berlin.Date(2026, 10, 1, 0, 30, 0)
	october.ValidUntil = berlin.Date(2026, 11, 1, 3, 0, 0)
	ticket := mustDecode(t, decoderFor(t), must(dsa2048.Deutschlandticket(october)))
	equal(t, "start", ticket.ValidFrom.Format(time.RFC3339), "2026-10-01T00:30:00+02:00")
	equal(t, "end", ticket.ValidUntil.Format(time.RFC3339), "2026-11-01T03:00:00+01:00")
}

// signedParts has one part for each signature of the issuer.
func signedParts(ticket *decode.Ticket) (parts []string) {
	if ticket.UIC != nil {
		return []string{string(ticket.UIC.Seal.Signed)}
	}
	if ticket.VDV != nil {
		for _, signed := range ticket.VDV.Envelope.Entitlements {
			parts = append(parts, string(signed.Signature)+string(signed.Rest))
		}
	}
	return parts
}

func FuzzDecode(f *testing.F) {
	for _, payload := range signedForms() {
		f.Add(payload)
		f.Add(damages["utf8, base64"].apply(payload))
	}
	f.Add(cardDump(vdv.StatusOK))
	decoder, genuine := decoderFor(f, allKeys()...), map[string]bool{}
	for _, payload := range signedForms() {
		for _, part := range signedParts(mustDecode(f, decoder, payload)) {
			genuine[part] = true
		}
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		testenv.LimitAllocation(t)
		decode.Canonical(payload)
		ticket, err := decoder.Decode(payload, controlTime)
		outcome(ticket, err)
		for _, part := range signedParts(ticket) {
			if ticket.Signer != nil && !genuine[part] {
				t.Error("content that nobody signed was verified")
			}
		}
		if err == nil && ticket.Format == "" {
			t.Error("an empty success")
		}
	})
}
