package endtoend

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"kontrollwerk/internal/lab/clitest"
	"kontrollwerk/internal/lab/kafkatest"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/pipeline/eventwriter"
	"kontrollwerk/schemas/model"
)

const adminToken = "an-admin-token-of-more-than-32-characters"

// world is what the runs share: files, and a broker that holds the corpus and the example month.
type world struct {
	variables   map[string]string
	environment []string
}

func scanOf(t *testing.T, file string) *eventwriter.Outgoing {
	scan := new(eventwriter.Outgoing)
	scan.Control = model.Control{
		Type: model.TypeScan, Operator: 999, Terminal: file, Time: time.Date(2026, 9, 17, 8, 0, 0, 0, time.UTC),
		Payload: testenv.ReadShared(t, "corpus", file),
	}
	return scan
}

func makeWorld(t *testing.T) world {
	var scans [][]byte
	for _, barcode := range readCorpus(t) {
		value, err := scanOf(t, barcode.File).AppendSingleObject(nil)
		must(t, err)
		scans = append(scans, value)
	}
	month := slices.Collect(bytes.Lines(testenv.ReadShared(t, "examples", "month", "events.jsonl")))
	broker := kafkatest.StartApache(t)
	for topic, values := range map[string][][]byte{"scans": append(scans, []byte("no event")), "month": month} {
		broker.CreateTopic(t, topic, 1) // with more, chance decides which of two equal events is the duplicate
		kafkatest.Produce(t, broker.Client(t), topic, values...)
	}
	simulated := filepath.Join(t.TempDir(), "simulated")
	clitest.Run(t, "simulate", "month", "--month", "2026-09", "--controls", "2000", "--out", simulated)
	// Each further month costs as many queries as a full one.
	events, err := os.ReadFile(filepath.Join(simulated, "events.jsonl"))
	must(t, err)
	lines := slices.DeleteFunc(slices.Collect(bytes.Lines(events)), func(line []byte) bool {
		return bytes.Contains(line, []byte(`"time":"`)) && !bytes.Contains(line, []byte(`"time":"2026-09`))
	})
	must(t, os.WriteFile(filepath.Join(simulated, "events.jsonl"), bytes.Join(lines, nil), 0o600))
	shifts, err := os.ReadFile(filepath.Join(testenv.Root(t), "pipeline", "internal", "husst", "testdata", "3_8_0.xml"))
	must(t, err)
	shifts = bytes.ReplaceAll(shifts, []byte("2026-11-03"), []byte("2026-09-03")) // November is the example's
	// An unreadable barcode is named by a hash whose key differs from store to store.
	readable := base64.StdEncoding.EncodeToString(testenv.ReadShared(t, "corpus", "barcodes", "db-cityticket.bin"))
	shifts = regexp.MustCompile(`<BinaryData>[^<]*`).ReplaceAllLiteral(shifts, []byte("<BinaryData>"+readable))
	must(t, os.WriteFile(filepath.Join(simulated, "shifts.xml"), shifts, 0o600))
	forged := scanOf(t, "barcodes/db-supersparpreis.bin")
	forged.Control.Operator = 998
	forged.Control.Payload[25] ^= 1 // in the signature
	must(t, os.WriteFile(filepath.Join(simulated, "forged.jsonl"), forged.AppendJSON(nil), 0o600))
	return world{
		variables: map[string]string{
			"SHARED": testenv.Shared(t), "SIMULATED": simulated, "ADMIN": adminToken,
		},
		environment: append(broker.Environment(), "KONTROLLWERK_KAFKA_TOPICS=scans,month", "KONTROLLWERK_SECRET=a secret for the test",
			"KONTROLLWERK_WEB_ADMIN_TOKEN="+adminToken, "KONTROLLWERK_WEB_REFRESH=0s", "KONTROLLWERK_WEB_TIMEOUT=10m", "KONTROLLWERK_LOG_LEVEL=warn"),
	}
}

// barcode is a line of the corpus's expected.jsonl, or a stored control. An absent value is unknown.
type barcode struct {
	File, Format, Signature string
	KeyID                   string     `json:"key_id"`
	Issuer                  *uint32    `json:"issuer"`
	PriceCents              *int64     `json:"price_cents"`
	ValidFrom               *time.Time `json:"valid_from"`
	ValidUntil              *time.Time `json:"valid_until"`
}

func readBarcodes(t *testing.T, lines []byte) (barcodes []barcode) {
	for line := range bytes.Lines(lines) {
		var b barcode
		must(t, json.Unmarshal(line, &b))
		barcodes = append(barcodes, b)
	}
	return barcodes
}

func readCorpus(t *testing.T) []barcode {
	return readBarcodes(t, testenv.ReadShared(t, "corpus", "expected.jsonl"))
}

type share struct {
	Pool, Receiver string
	Cents          int64
}

// month is the example's expected.json, or a statement.
type month struct {
	Controls int
	Shares   []share
}

func readExample(t *testing.T) (example month) {
	must(t, json.Unmarshal(testenv.ReadShared(t, "examples", "month", "expected.json"), &example))
	return example
}

// expectations check the output of the step before against values that the product had no part in.
var expectations = map[string]func(t *testing.T, output string){
	"corpus": func(t *testing.T, output string) {
		corpus, stored := readCorpus(t), readBarcodes(t, []byte(output))
		if len(stored) != len(corpus) {
			t.Fatalf("%d of %d barcodes are stored", len(stored), len(corpus))
		}
		slices.SortFunc(corpus, func(a, b barcode) int { return strings.Compare(a.File, b.File) })
		for i, want := range corpus {
			got := stored[i]
			got.Signature = strings.Replace(got.Signature, "expired_key", "valid", 1) // the corpus ignores expiry
			if got.File != want.File || got.Format != want.Format || got.Signature != want.Signature || got.KeyID != want.KeyID ||
				!agrees(want.Issuer, got.Issuer) || !agrees(want.PriceCents, got.PriceCents) ||
				!agrees(unix(want.ValidFrom), unix(got.ValidFrom)) || !agrees(unix(want.ValidUntil), unix(got.ValidUntil)) {
				t.Errorf("%s differs from the corpus: %s", want.File, strings.Split(output, "\n")[i])
			}
		}
	},
	"corpus-count":  func(t *testing.T, output string) { expectControls(t, output, len(readCorpus(t))) },
	"example-count": func(t *testing.T, output string) { expectControls(t, output, readExample(t).Controls) },
	"closed-shares": func(t *testing.T, output string) {
		var statement struct {
			Status string
			Shares []share
		}
		must(t, json.Unmarshal([]byte(output), &statement))
		if want := readExample(t).Shares; !slices.Equal(statement.Shares, want) || statement.Status != "closed" {
			t.Errorf("the statement is %q with %v, want it closed with %v", statement.Status, statement.Shares, want)
		}
	},
	"shares-on-page": func(t *testing.T, output string) {
		for _, s := range readExample(t).Shares {
			if amount := fmt.Sprintf("%d.%02d", s.Cents/100, s.Cents%100); !strings.Contains(output, amount) {
				t.Errorf("the page lacks %s, the share of %s in %s", amount, s.Receiver, s.Pool)
			}
		}
	},
}

func expectControls(t *testing.T, output string, want int) {
	var counts struct{ Items []struct{ Controls int } }
	must(t, json.Unmarshal([]byte(output), &counts))
	if len(counts.Items) != 1 || counts.Items[0].Controls != want {
		t.Errorf("got the counts %v, want %d", counts.Items, want)
	}
}

func agrees[T comparable](want, got *T) bool { return want == nil || got != nil && *got == *want }

func unix(t *time.Time) *int64 {
	if t == nil {
		return nil
	}
	return new(t.Unix())
}
