package eventformat_test

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"kontrollwerk/internal/platform/avro"
	"kontrollwerk/internal/tabular"
	. "kontrollwerk/pipeline/internal/eventformat"
	"kontrollwerk/schemas/model"
)

var plainParser = sync.OnceValues(func() (*Parser, error) { return NewParser(Settings{}) })

// understood is a line for each message: its event as JSON with its warnings, or its reject.
// It also checks that a message gives the same event, or none, when it is replayed without options.
func understood(t testing.TB, content, mapping string, options tabular.Options) string {
	var lines []string
	var err error
	if mapping != "" {
		if options.File, err = tabular.ReadMapping(strings.NewReader(mapping)); err != nil {
			return err.Error()
		}
	}
	parser, _ := plainParser() // without settings, nothing can fail
	file, err := OpenFile("events", strings.NewReader(content), options)
	for err == nil {
		var message Message
		if message, err = file.Next(); err != nil {
			break
		}
		var event model.Event
		problem, _ := parser.Parse(t.Context(), "events", &message, &event)
		if problem != nil {
			lines = append(lines, fmt.Sprintf("%d: %s", message.Position, problem))
		} else {
			lines = append(lines, strings.Join(append([]string{string(AppendJSON(nil, &event, nil))}, message.Warnings...), " ! "))
		}
		alone, problemAlone := parseWith(t, parser, message.Standalone())
		if problem == nil && (problemAlone != nil || alone.ID() != event.ID()) || problem != nil && problemAlone == nil && problem.Code == InvalidField {
			t.Errorf("position %d gives %v, but alone %v", message.Position, problem, problemAlone)
		}
	}
	if !errors.Is(err, io.EOF) {
		lines = append(lines, err.Error())
	}
	return strings.Join(lines, "\n")
}

func expectLines(t *testing.T, got string, want ...string) {
	t.Helper()
	lines := strings.Split(got, "\n")
	for i := range max(len(lines), len(want)) {
		if len(lines) != len(want) || !strings.Contains(lines[i], want[i]) {
			t.Errorf("got\n%s\nwant\n%s", got, strings.Join(want, "\n"))
			return
		}
	}
}

const (
	handheld = "Datum;Uhrzeit;Gerät;Prüfer;Linie;KVP;BerNr;PV;ProdNr;Ergebnis\n" +
		"05.10.2026;07:15:02;MDE17;4711;U42;901;100027;70;9999;gültig\n" +
		"05.10.2026;17:40:10;MDE17;4711;U42;901;100027;70;9999;ungültig\n"
	morning = `{"type":"TXEBER","operator":901,"terminal":"MDE17","time":"2026-10-05T07:15:02+02:00","ticket":"vdv:901:100027","product":"70:9999","line":"U42","accepted":true}`
)

var cardOf901 = map[string]string{"type": "TXEBER", "operator": "901"}

func TestGermanHeaders(t *testing.T) {
	expectLines(t, understood(t, handheld, "", tabular.Options{Set: cardOf901}), morning, `17:40:10+02:00","ticket":"vdv:901:100027","product":"70:9999","line":"U42","accepted":false}`)
	expectLines(t, understood(t, handheld, "", tabular.Options{Set: cardOf901, Mapping: map[string]string{"time": "Datum"}}), "has no hour", "has no hour")
	expectLines(t, understood(t, handheld, "", tabular.Options{}), "--set NAME=VALUE")

	expectLines(t, understood(t, strings.NewReplacer("Prüfer", "Prüfart", "4711", "Tür").Replace(handheld), "", tabular.Options{Set: cardOf901}),
		`"check_mode":"door"`, `"check_mode":"door"`)

	const sales = "Typ;Berechtigung;Produkt;Verkäufer;Datum;Gültig ab;Gültig bis;Preis (€);Postleitzahl\nVerkauf;vdv:901:1;70:9999;901;20.10.2026;01.11.2026;30.11.2026;63,05;44 135"
	want := `{"type":"issuance","time":"2026-10-20T00:00:00+02:00","ticket":"vdv:901:1","product":"70:9999","seller":901,` +
		`"valid_from":"2026-11-01T00:00:00+01:00","valid_until":"2026-11-30T23:59:59+01:00","price_cents":6305,"postcode":"44135"}`
	if got := understood(t, sales, "", tabular.Options{}); got != want {
		t.Errorf("got %s", got)
	}
}

func TestAGermanHeaderChangesNoIDOfARowThatIsAnEventWithoutIt(t *testing.T) {
	const content = "type,operator,terminal,time,ticket,product,Barcode\nTXESTBER,901,T,2026-11-03 08:00,vdv:901:1,70:9999,00ff\nscan,901,T,2026-11-03 08:00,,,00ff"
	expectLines(t, understood(t, content, "", tabular.Options{}), `+01:00","ticket":"vdv:901:1"`, `"payload":"AP8="`)
}

func TestEveryRowOfAnEventTableIsAccountedFor(t *testing.T) {
	const rest = ",TXEBER,901,2026-11-03 08:00,vdv:901:1,70:9999,"
	content := "Export vom 4.11.2026\nT0" + rest + "\nterminal,type,operator,time,ticket,product,line\n# 12" + rest + "\nKöln" + rest + "S\xfcd\n# a note\nSumme,2\n"
	expectLines(t, understood(t, content, "", tabular.Options{}),
		`"terminal":"T0"`, `"terminal":"# 12"`, `"terminal":"Köln","time":"2026-11-03T08:00:00+01:00","ticket":"vdv:901:1","product":"70:9999","line":"Süd"`, "6: field type", "7: field type")
}

func TestABadCellCostsItsFieldOrItsRow(t *testing.T) {
	const start = "\nTXEBER,901,T,2026-11-03 08:00,vdv:901:1,70:9999,"
	content := "type,operator,terminal,time,ticket,product,Klasse,trip,room,price_cents,revision" +
		start + "zweite" + start + ",1.23457E+17" + start + ",,1.234" + start + ",,,-" + start + ",,,,neu" + start + ",,,,20261105143000"
	expectLines(t, understood(t, content, "", tabular.Options{}),
		`9999"} ! the event is kept without an optional field: column Klasse is not a number`, "field: column trip has lost digits", "field: column room could have a decimal",
		`9999"}`, "6: column revision is not a number", `"revision":20261105143000}`)
}

const vendorMapping = `
set: {type: TXEBER, operator: 901}
fields:
  terminal: line
  time: "{check.Day} {check.clock}"
  ticket: "vdv:{cards[0].kvp}:{cards.0.number}"
  product: {from: "$.cards[0].kind", values: {DT: "70:9999"}}
  line: {from: Fahrt.Schlüssel, split: /, part: 1}
  accepted: {from: result, values: {0: ja, 1: nein}}
`

const vendorJSON = `{"type":"check","time":"when it was sent","line":"MDE17","check":{"day":"05.10.2026","clock":{"string":"07:15:02"}},` +
	`"cards":[{"kvp":901,"number":100027,"kind":"dt"},{"kvp":1}],"fahrt.schlüssel":"U42/1203","result":0}`

func TestAMappingReachesIntoJSON(t *testing.T) {
	mapping := strings.Replace(vendorMapping, "fields:", "fields:\n  type: {from: type, values: {check: TXEBER}}", 1)
	content := strings.Join([]string{
		vendorJSON,
		strings.Replace(vendorJSON, `"result":0`, `"result":7`, 1),
		strings.Replace(vendorJSON, `"dt"`, `"Einzel"`, 1),
		strings.Replace(vendorJSON, `100027`, `[1]`, 1),
		vendorJSON[:30],
	}, "\n")
	expectLines(t, understood(t, content, mapping, tabular.Options{}), morning, `"U42"} ! the event is kept without an optional field: field accepted is not among`,
		"3: field product is not among the mapping's values", "4: field ticket: the mapping's source cards.0.number is no single value", "5: invalid JSON")

	path := filepath.Join(t.TempDir(), "vendor.yaml")
	if err := os.WriteFile(path, []byte(mapping), 0o600); err != nil {
		t.Fatal(err)
	}
	event, problem := parseWith(t, newParser(t, Settings{TopicMappings: []string{"scans=" + path}}), []byte(vendorJSON))
	if got := string(AppendJSON(nil, &event, nil)); problem != nil || got != morning {
		t.Errorf("on its topic: %s, %v", got, problem)
	}
	if _, problem := parseWith(t, newParser(t, Settings{TopicMappings: []string{"other=" + path}}), []byte(vendorJSON)); problem == nil {
		t.Error("the mapping holds for another topic")
	}
	for _, entries := range [][]string{{path}, {"a=" + path, "a=" + path}, {"a=absent.yaml"}} {
		if _, err := NewParser(Settings{TopicMappings: entries}); !strings.Contains(fmt.Sprint(err), "KAFKA_MAPPINGS") {
			t.Errorf("%v: %v", entries, err)
		}
	}
}

func TestAMappingReachesIntoAvro(t *testing.T) {
	foreign, _ := avro.NewSchema(foreignSchema)
	got := understood(t, string(foreign.Container(encodeForeign(t, nil))), "fields:\n  operator: header.sender\n  trip: sensors.a[2]\n  line: \"{terminal}{sensors.a.1}\"", tabular.Options{})
	expectLines(t, got, `"operator":77,"terminal":"B","time":"2026-11-03T14:30:00.25+01:00","payload":"`+barcodeBase64+`","line":"B1","trip":"xy"`)
}

func TestFlagsOnJSON(t *testing.T) {
	const lines = `{"ticket":"vdv:901:1","time":"2026-11-03"}` + "\n" + `{"type":"scan","ticket":"vdv:901:1","Am":"2026-11-04"}`
	options := tabular.Options{Set: map[string]string{"type": "return"}, Mapping: map[string]string{"time": "am"}}
	expectLines(t, understood(t, lines, "", options), `{"type":"return","time":"2026-11-03T`, "2: field operator is missing")
	for name, want := range map[string]string{"operator": "operator=DSW: field operator must be", "type": "field type must be", "colour": "no such column"} {
		expectLines(t, understood(t, lines, "", tabular.Options{Set: map[string]string{name: "DSW"}}), want)
	}
}

func FuzzMappedFile(f *testing.F) {
	f.Add(vendorMapping, strings.Replace(vendorJSON, `"type":"check",`, "", 1))
	f.Add("set: {type: TXEBER, operator: 901}", handheld)
	f.Fuzz(func(t *testing.T, mapping, content string) { understood(t, content, mapping, tabular.Options{}) })
}
