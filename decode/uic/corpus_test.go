package uic_test

import (
	"bytes"
	"compress/zlib"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/internal/lab/testenv"
)

func readLines[T any](t testing.TB, name string) (lines []T) {
	t.Helper()
	for line := range bytes.Lines(testenv.ReadShared(t, "corpus", name)) {
		var value T
		if err := json.Unmarshal(line, &value); err != nil {
			t.Fatal(err)
		}
		lines = append(lines, value)
	}
	return lines
}

func sample(t testing.TB, name string) []byte {
	t.Helper()
	return testenv.ReadShared(t, "corpus", "barcodes", name+".bin")
}

func mustParse(t testing.TB, data []byte) *uic.Barcode {
	t.Helper()
	b, err := uic.Parse(data)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// plainJSON is a value as maps and lists, with numbers kept exact.
func plainJSON(t testing.TB, value any) (plain any) {
	t.Helper()
	text, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	if err := decoder.Decode(&plain); err != nil {
		t.Fatal(err)
	}
	return plain
}

func stamp(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Format(time.RFC3339)
}

// asExpected gives a barcode in the terms of the corpus's expected.jsonl.
func asExpected(b *uic.Barcode) map[string]any {
	s := b.Summary
	fields := map[string]any{
		"format": b.Format, "frame_version": b.Version, "issuer": b.Provider, "key_id": b.KeyID,
		"ticket_id": s.TicketID, "product_number": s.ProductNumber, "price_cents": s.PriceCents,
		"valid_from": stamp(s.Validity.From), "valid_until": stamp(s.Validity.Until), "validity_from_record": s.Source,
	}
	var ids, versions, trips, entitlements []any
	for _, record := range b.Records {
		ids, versions = append(ids, record.ID), append(versions, record.Version)
	}
	if len(b.Tickets) > 0 {
		fields["fcb_version"] = b.Tickets[0].Version
	}
	if b.Booking != nil {
		for _, trip := range b.Booking.Trips {
			trips = append(trips, map[string]string{"valid_from": trip.ValidFrom.Format(time.DateOnly), "valid_until": trip.ValidUntil.Format(time.DateOnly)})
		}
	}
	if b.VU != nil {
		for _, e := range b.VU.Entitlements {
			entitlements = append(entitlements, map[string]any{
				"number": e.Number, "kvp": e.KVP, "product_number": e.ProductNumber, "product_org": e.PV,
				"valid_from": e.ValidFrom, "valid_until": e.ValidUntil, "price_cents": e.PriceCents,
			})
		}
	}
	fields["records"], fields["record_versions"], fields["bl_trips"], fields["vu"] = ids, versions, trips, entitlements
	return fields
}

// eachSample runs test on every UIC barcode of the corpus, with its expected values.
func eachSample(t *testing.T, test func(t *testing.T, name string, want map[string]json.RawMessage)) {
	count := 0
	for _, want := range readLines[map[string]json.RawMessage](t, "expected.jsonl") {
		if bytes.HasPrefix(want["format"], []byte(`"uic`)) {
			name := strings.TrimSuffix(filepath.Base(string(want["file"])), `.bin"`)
			t.Run(name, func(t *testing.T) { test(t, name, want) })
			count++
		}
	}
	equal(t, "UIC barcodes", count, 46)
}

func TestCorpusAgreesWithExpectedValues(t *testing.T) {
	eachSample(t, func(t *testing.T, name string, want map[string]json.RawMessage) {
		b := mustParse(t, sample(t, name))
		got := asExpected(b)
		for field, value := range want {
			if field != "file" && field != "oracle" && field != "source" && !strings.HasPrefix(field, "signature") {
				equal(t, field, plainJSON(t, got[field]), plainJSON(t, value))
			}
		}
		if len(b.Seal.Candidates) == 0 && name != "dosipas-u1-fcb2-example" {
			t.Error("the signature was not read")
		}
		equal(t, "warnings", b.Warnings, map[string][]string{
			"dsb-length-in-characters": {
				"record U_TLAY: its length counts characters, not bytes",
				"record U_TLAY: field lengths count characters, not bytes",
			},
			"eurail-test-pass":          {"record U_TLAY: announces 38 fields and has 31"},
			"ns-railrunner-field-count": {"record U_TLAY: announces 20 fields and has 19"},
		}[name])
	})
}

func TestCorpusTrees(t *testing.T) {
	files, err := os.ReadDir(testenv.Shared(t, "corpus", "fcb"))
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "trees", len(files), 32)
	for _, file := range files {
		b := mustParse(t, sample(t, strings.TrimSuffix(file.Name(), ".json")))
		want := json.RawMessage(testenv.ReadShared(t, "corpus", "fcb", file.Name()))
		equal(t, file.Name(), plainJSON(t, b.Tickets[0].Tree), plainJSON(t, want))
	}
}

type vector struct {
	Name, Version, Hex string
	Documents          []uic.DocumentKind
	Tree               json.RawMessage `json:"tree"`
}

func (v vector) decode(t *testing.T) (fcb.Version, []byte, *fcb.UicRailTicketData) {
	t.Helper()
	var data []byte
	if _, err := fmt.Sscanf(v.Hex, "%x", &data); err != nil {
		t.Fatal(err)
	}
	version := fcb.Version(v.Version[0] - '0')
	tree, err := fcb.Decode(version, data)
	if err != nil {
		t.Fatal(err)
	}
	return version, data, tree
}

func TestVectors(t *testing.T) {
	vectors := readLines[vector](t, "fcb-vectors.jsonl")
	equal(t, "vectors", len(vectors), 37)
	for _, v := range vectors {
		t.Run(v.Name, func(t *testing.T) {
			version, data, tree := v.decode(t)
			equal(t, "tree", plainJSON(t, tree), plainJSON(t, v.Tree))
			encoded, err := fcb.Encode(version, tree)
			if err != nil {
				t.Fatal(err)
			}
			equal(t, "encoding", encoded, data)
			kinds := []uic.DocumentKind{}
			for _, d := range uic.NewTicket(version, tree).Documents {
				kinds = append(kinds, d.Kind)
			}
			equal(t, "kinds", kinds, v.Documents)
		})
	}
}

func BenchmarkParse(b *testing.B) {
	for _, name := range []string{"dticket-dtvg-v2", "dticket-db-job-2025", "db-918-3-city-ticket", "dosipas-cts-single", "ns-international"} {
		data := sample(b, name)
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := uic.Parse(data); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// BenchmarkInflateAlone is the yardstick for BenchmarkParse: the standard library inflating
// the same ticket with a reused reader, and parsing nothing.
func BenchmarkInflateAlone(b *testing.B) {
	compressed := mustParse(b, sample(b, "dticket-db-job-2025")).Seal.Signed
	source := bytes.NewReader(compressed)
	z := must(zlib.NewReader(source))
	for b.Loop() {
		source.Reset(compressed)
		must(0, z.(zlib.Resetter).Reset(source, nil))
		must(io.Copy(io.Discard, z))
	}
}
