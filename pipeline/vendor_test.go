package pipeline_test

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/rs/zerolog"
	"github.com/twmb/franz-go/pkg/kfake"

	"kontrollwerk/internal/lab/kafkatest"
	"kontrollwerk/internal/store/vault"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/pipeline"
	"kontrollwerk/sinks/eventstore"
)

const handheld = "Datum;Uhrzeit;Gerät;KVP;BerNr;PV;ProdNr;Klasse\n05.10.2026;07:15:02;MDE17;901;100027;70;9999;2\n05.10.2026;17:40:10;MDE17;901;100027;70;9999;zweite\n"

func TestLoadingAFileWithWhatItLackedResolvesItsRejects(t *testing.T) {
	r, path := newRig(t), writeFile(t, "handheld.csv", []byte(handheld))
	load := func(constants map[string]string) (pipeline.Counts, error) {
		return r.open().RunFiles(t.Context(), pipeline.Files{Paths: []string{path}, Table: tabular.Options{Set: constants}})
	}
	r.expectCounts("2 0 0 2")(load(map[string]string{"type": "scan"}))
	r.expectCounts("2 0 0 2")(load(map[string]string{"type": "scan", "operator": "901"}))
	r.expect("SELECT count(), groupUniqArray(reason) FROM rejects", "2 ['field payload is missing']")
	for _, counts := range []string{"2 2 0 0", "2 0 2 0"} {
		r.expectCounts(counts)(load(map[string]string{"type": "TXEBER", "operator": "901"}))
		r.expect("SELECT received, stored, duplicate, rejected, (SELECT count() FROM rejects) FROM deliveries", "2 2 0 0 0")
		r.expectAccounts("2 2 0 0 0")
	}
	r.expect("SELECT day, kind, org, pv, field, events FROM unread_field_counts", "2026-10-05 control 901 70 class 1")
}

type original string

func (o original) Standalone() []byte { return []byte(o) }

func TestAReplayRecoversASaleThatABadOptionalFieldHadCost(t *testing.T) {
	const sale = `{"type":"issuance","ticket":"vdv:901:1","product":"70:9999","seller":901,"time":"2026-10-20","valid_from":"2026-11-01",` +
		`"valid_until":"2026-11-30","price_cents":6300,"room":"A3"}`
	r := newRig(t)
	keys, err := vault.Open(t.Context(), r.db, r.settings.Vault)
	if err != nil {
		t.Fatal(err)
	}
	sink, err := eventstore.New(r.db, keys, r.settings.Retention, zerolog.Nop())
	if err != nil {
		t.Fatal(err)
	}
	stream := eventstore.NewStream(topic, 0, topic)
	if err := sink.Write(t.Context(), &eventstore.Batch{
		Entries: []eventstore.Entry{{Stream: stream, Original: original(sale), RejectCode: "invalid_field", RejectReason: "field room"}},
		Spans:   []eventstore.Span{{Stream: stream, Next: 1}},
	}); err != nil {
		t.Fatal(err)
	}
	report, err := r.open().Replay(t.Context(), pipeline.ReplayOptions{})
	r.expectCounts("1 1 0 0")(report.Rejects, err)
	r.expect("SELECT price_cents, (SELECT count() FROM rejects) FROM issuances", "6300 0")
	r.expect("SELECT kind, org, field, events FROM unread_field_counts", "issuance 901 room 1")
}

func TestATopicsMappingAlsoHoldsForItsRejects(t *testing.T) {
	broker, r := kafkatest.StartFake(t, kfake.SeedTopics(1, topic)), newRig(t)
	const message = `{"art":%q,"karte":{"kvp":901,"nr":%d},"am":"2026-11-03"}`
	kafkatest.Produce(t, broker.Client(t), topic, fmt.Appendf(nil, message, "R", 1), fmt.Appendf(nil, message, "Storno", 2))
	useMapping := func(values string) {
		mapping := "fields:\n  type: {from: art, values: {" + values + "}}\n  ticket: 'vdv:{karte.kvp}:{karte.nr}'\n  time: am"
		r.settings.Formats.TopicMappings = []string{topic + "=" + writeFile(t, "vendor.yaml", []byte(mapping))}
	}
	useMapping("R: return")
	r.expectCounts("2 1 0 1")(r.consume(kafkaSettings(broker.Broker, "group")))
	useMapping("R: return, Storno: return")
	report, err := r.open().Replay(t.Context(), pipeline.ReplayOptions{})
	r.expectCounts("1 1 0 0")(report.Rejects, err)
	r.expect("SELECT ticket FROM returns ORDER BY 1", "vdv:901:1 vdv:901:2")
}

func TestAMistypedPathOfAMappingIsNamed(t *testing.T) {
	var log strings.Builder
	mapping, err := tabular.ReadMapping(strings.NewReader("fields:\n  time:\u00a0am\n  line: fahrt.lnie"))
	if err != nil {
		t.Fatal(err)
	}
	files := pipeline.Files{Paths: []string{"-"}, Stdin: strings.NewReader(`{"am":"2026-11-03","fahrt":{"linie":1}}`), Table: tabular.Options{File: mapping}}
	err = pipeline.Preview(t.Context(), pipeline.Settings{}, files, 1, io.Discard, zerolog.New(&log))
	if err != nil || !strings.Contains(log.String(), `"paths":["fahrt.lnie"]`) {
		t.Errorf("%v\n%s", err, &log)
	}
}

func TestPreviewShowsTheFirstEventsAndWarnsOnce(t *testing.T) {
	var out, log strings.Builder
	files := pipeline.Files{Paths: []string{"-"}, Stdin: strings.NewReader(handheld + "morgen;;MDE17\nand more\n"), Table: tabular.Options{
		Set: map[string]string{"type": "TXEBER", "operator": "901"}, Mapping: map[string]string{"time": "Datum"},
	}}
	err := pipeline.Preview(t.Context(), pipeline.Settings{}, files, 3, &out, zerolog.New(&log))
	got := strings.Split(strings.TrimSpace(out.String()), "\n")
	if err != nil || len(got) != 3 || !strings.HasPrefix(got[0], `{"at":"-:2","event":{"type":"TXEBER","operator":901,"terminal":"MDE17","time":"2026-10-05T00:00:00+02:00"`) ||
		!strings.HasSuffix(got[1], `"unread_fields":["class"]}`) || !strings.HasPrefix(got[2], `{"at":"-:4","rejected":"column Datum is not a date`) {
		t.Errorf("%v\n%s", err, &out)
	}
	if strings.Count(log.String(), "has no hour") != 1 || !strings.Contains(log.String(), "Uhrzeit\"]") {
		t.Errorf("log:\n%s", &log)
	}
}
