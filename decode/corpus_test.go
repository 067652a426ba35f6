package decode_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"kontrollwerk/decode"
	"kontrollwerk/internal/lab/testenv"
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

func TestIdentitiesOfRealTickets(t *testing.T) {
	decoder := decode.NewDecoder(nil, decode.Options{})
	for name, want := range map[string]string{
		"db-918-3-city-ticket":      "uic:80:F4X6XA-3 vdv:6260:665659494 vdv:6260:665659495; 0080BL 0080VU+ 0080VU+",
		"db-918-3-city-mobil":       "uic:80:RPEX4F-4 vdv:6260:665654772; 0080BL 0080VU+",
		"db-2012-return-umlauts":    "uic:80:9E8DXL-7 vdv:39028:212 vdv:39028:213; 0080BL 0080BL 0080VU+ 0080VU+",
		"db-918-3-quer-durchs-land": "vdv:6260:665810517 uic:80:EZBG7S-2; 0080BL 0080VU",
		"dticket-db-job-2025":       "vdv:6260:1699211861 uic:1080:M8T403EA uic:1080:NP7HPZUZ; FCB",
		"ns-international":          "uic:1184:QQJPQXC_0; U_TLAY",
	} {
		ticket := mustDecode(t, decoder, testenv.ReadShared(t, "corpus", "barcodes", name+".bin"))
		got := strings.Join(ticket.Identities, " ") + ";"
		for _, entitlement := range ticket.Entitlements {
			if got += " " + string(entitlement.Source); entitlement.AddOn {
				got += "+"
			}
		}
		equal(t, name, got, want)
	}
}

func TestNRWExamples(t *testing.T) {
	decoder := decode.NewDecoder(sharedKeys(t, "examples", "vdv", "keys"), decode.Options{})
	for name, want := range map[string]string{
		"deutschlandticket":        "vdv:901:1 70:9999 [1]",
		"vrr-room-and-alternative": "vdv:901:2 70:10610 [133107]",
		"vrs-start-stop-and-zones": "vdv:901:3 102:20011 [11201 2100 2600] 480",
		"nrw-relation":             "vdv:901:4 6212:10302 [10032 10118 900081 900260] 2570",
		"wt-eav-code":              "vdv:901:5 77:10036 [150597 75011 75012]",
		"two-entitlements":         "vdv:901:6 6212:10002 [901001] vdv:901:7 102:20011 [200010]",
	} {
		ticket := mustDecode(t, decoder, testenv.ReadShared(t, "examples", "vdv", name+".bin"))
		var got []string
		for _, e := range ticket.Entitlements {
			if got = append(got, e.Identity, e.Product.String(), fmt.Sprint(e.VDV.Data.Areas[0].IDs)); e.PriceCents.Present {
				got = append(got, fmt.Sprint(e.PriceCents.Value))
			}
		}
		equal(t, name, strings.Join(got, " "), want)
		equal(t, name+" verified", ticket.Verified(), true)
		if name == "wt-eav-code" {
			equal(t, "a name by WT's rule", ticket.Holder.LastName, "MustermannKlaus-Dieter")
		}
	}
}

func TestFaultyLayoutsWarn(t *testing.T) {
	for _, name := range []string{"dsb-length-in-characters", "eurail-test-pass", "ns-railrunner-field-count"} {
		ticket := mustDecode(t, decode.NewDecoder(nil, decode.Options{}), testenv.ReadShared(t, "corpus", "barcodes", name+".bin"))
		if len(ticket.Warnings) == 0 || len(ticket.UIC.Layouts[0].Fields) < 10 {
			t.Errorf("%s: %d fields, warnings %q", name, len(ticket.UIC.Layouts[0].Fields), ticket.Warnings)
		}
	}
}
