package decode_test

import (
	"bytes"
	"encoding/json"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"kontrollwerk/decode"
	"kontrollwerk/internal/testenv"
)

// sample is a line of the corpus's expected.jsonl. What is zero has no independent value.
type sample struct {
	File          string
	Format        decode.Format
	Signature     decode.SignatureStatus
	Level2        decode.SignatureStatus `json:"signature_level2"`
	Issuer        int
	KeyID         string    `json:"key_id"`
	TicketID      string    `json:"ticket_id"`
	ProductNumber int       `json:"product_number"`
	PriceCents    int64     `json:"price_cents"`
	ValidFrom     time.Time `json:"valid_from"`
	ValidUntil    time.Time `json:"valid_until"`
	Records       []string
	VU            []struct {
		Number, KVP   uint32
		ProductNumber uint16    `json:"product_number"`
		PV            uint16    `json:"product_org"`
		PriceCents    int64     `json:"price_cents"`
		ValidFrom     time.Time `json:"valid_from"`
		ValidUntil    time.Time `json:"valid_until"`
	}
	payload []byte
}

func corpus(t testing.TB) (samples []sample) {
	for line := range bytes.Lines(testenv.ReadShared(t, "corpus", "expected.jsonl")) {
		var s sample
		if err := json.Unmarshal(line, &s); err != nil {
			t.Fatal(err)
		}
		s.payload = testenv.ReadShared(t, "corpus", s.File)
		samples = append(samples, s)
	}
	if len(samples) < 48 {
		t.Fatalf("only %d samples", len(samples))
	}
	return samples
}

func sharedKeys(t testing.TB, folder ...string) *decode.Keyring {
	keys, _, err := decode.LoadKeys(testenv.Shared(t, folder...))
	if err != nil {
		t.Fatal(err)
	}
	return keyring(t, keys)
}

func keyring(t testing.TB, keys []decode.Key, revocations ...decode.Revocation) *decode.Keyring {
	t.Helper()
	ring, problems := decode.NewKeyring(keys, revocations)
	if len(problems) > 0 {
		t.Fatal(problems)
	}
	return ring
}

func mustDecode(t testing.TB, decoder *decode.Decoder, payload []byte) *decode.Ticket {
	t.Helper()
	ticket, err := decoder.Decode(payload, time.Time{})
	if err != nil {
		t.Fatal(err)
	}
	return ticket
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func equalIfKnown[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if want != *new(T) {
		equal(t, what, got, want)
	}
}

func TestCorpus(t *testing.T) {
	decoder := decode.NewDecoder(sharedKeys(t, "corpus", "keys"), decode.Options{})
	for _, want := range corpus(t) {
		t.Run(path.Base(want.File), func(t *testing.T) {
			got := mustDecode(t, decoder, want.payload)
			equal(t, "format", got.Format, want.Format)
			equal(t, "signature", got.Signature, want.Signature)
			equal(t, "has a signer", got.Signer != nil, want.Signature == decode.SignatureValid)
			equal(t, "level 2", got.Level2, want.Level2)
			equal(t, "repairs", len(got.Repairs), 0)
			equalIfKnown(t, "issuer", got.Issuer, want.Issuer)
			equalIfKnown(t, "key id", got.KeyID, want.KeyID)
			equalIfKnown(t, "ticket id", got.TicketID, want.TicketID)
			equalIfKnown(t, "product", got.ProductNumber.Value, want.ProductNumber)
			equalIfKnown(t, "price", got.PriceCents.Value, want.PriceCents)
			equalIfKnown(t, "valid from", got.ValidFrom.UTC(), want.ValidFrom.UTC())
			equalIfKnown(t, "valid until", got.ValidUntil.UTC(), want.ValidUntil.UTC())
			equalIfKnown(t, "records", strings.Join(recordIDs(got), " "), strings.Join(want.Records, " "))
			checkBridged(t, got, want)
		})
	}
}

func recordIDs(ticket *decode.Ticket) (ids []string) {
	if ticket.UIC != nil {
		for _, record := range ticket.UIC.Records {
			ids = append(ids, record.ID)
		}
	} else if len(ticket.Entitlements) > 0 {
		for _, tag := range ticket.Entitlements[0].VDV.Data.Tags {
			ids = append(ids, tag.String())
		}
	}
	return ids
}

func checkBridged(t *testing.T, ticket *decode.Ticket, want sample) {
	bridged := slices.DeleteFunc(slices.Clone(ticket.Entitlements), func(e decode.Entitlement) bool { return e.Source != decode.SourceVU })
	if len(bridged) != len(want.VU) {
		t.Fatalf("%d entitlements from 0080VU, want %d", len(bridged), len(want.VU))
	}
	for i, vu := range want.VU {
		got := bridged[i]
		equal(t, "0080VU id", [2]uint32{got.VDV.ID.Number, uint32(got.VDV.ID.KVP)}, [2]uint32{vu.Number, vu.KVP})
		equal(t, "0080VU product", [2]uint16{got.Product.Number, uint16(got.Product.PV)}, [2]uint16{vu.ProductNumber, vu.PV})
		equal(t, "0080VU price", got.PriceCents.Value, vu.PriceCents)
		equal(t, "0080VU start", got.ValidFrom.UTC(), vu.ValidFrom.UTC())
		equal(t, "0080VU end", got.ValidUntil.UTC(), vu.ValidUntil.UTC())
	}
}
