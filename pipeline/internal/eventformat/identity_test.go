package eventformat_test

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	. "kontrollwerk/pipeline/internal/eventformat"
	"kontrollwerk/schemas/model"
)

// The bytes and ids in this file were computed in Python from the definition in docs/reference/events.md.
// Stored data depends on them: if this test fails, mend the code.
const (
	barcode       = "#UT01108000001\xff\xfe\x80\x00synthetic"
	barcodeBase64 = "I1VUMDExMDgwMDAwMDH//oAAc3ludGhldGlj"
	rideStart     = "f154891b000c0000000400000503850300040385"
	rideEnd       = "0000000000001b8a008b330009000186bb0386270e0066" +
		"000000000000000000000000000000000000000000000000000000000000000000000000000000"
	ride       = rideStart + "496373c0" + rideEnd // 2026-11-03 14:30:00
	autumnRide = rideStart + "495913c0" + rideEnd // 2026-10-25 02:30:00, which came twice
)

func parseWith(t testing.TB, parser *Parser, value []byte) (event model.Event, problem *Problem) {
	t.Helper()
	message := NewMessage(0, value)
	problem, err := parser.Parse(t.Context(), "scans", &message, &event)
	if err != nil {
		t.Fatal(err)
	}
	return event, problem
}

func newParser(t testing.TB, settings Settings) *Parser {
	t.Helper()
	parser, err := NewParser(settings)
	if err != nil {
		t.Fatal(err)
	}
	return parser
}

func scanJSON(time, payload string) string {
	return fmt.Sprintf(`{"type":"scan","operator":901,"terminal":"T-1","time":%s,"payload":%q}`, time, payload)
}

func cardJSON(time, more string) string {
	return `{"type":"TXEBER","operator":"901","terminal":"3:4:901","time":"` + time + `","ticket":"vdv:0902:100027","product":"102:9998",` + more + "}"
}

func cardAt(terminal string) string {
	return strings.Replace(cardJSON("2026-11-03T14:30:00", `"counter":9`), `"3:4:901"`, terminal, 1)
}

func TestIdentityIsFrozen(t *testing.T) {
	const at = `"2026-11-03T14:30:00.25+01:00"`
	inBase64 := func(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }
	const asUTF8 = "#UT01108000001ÿþ\u0080\x00synthetic"
	const sale = `"ticket":"vdv:902:100027","product":"102:9998","seller":902,"price_cents":6300,"valid_until":"2026-11-30"`
	parser := newParser(t, Settings{})
	for want, spellings := range map[string][]string{
		"118ccc4d-45a2-411c-b40c-7765ee108019": {
			scanJSON(at, barcodeBase64),
			scanJSON(`"2026-11-03T13:30:00.250999Z"`, barcodeBase64),
			scanJSON(`"2026-11-03 14:30:00.25"`, barcodeBase64),
			scanJSON(`"03.11.2026 14:30:00,25"`, barcodeBase64),
			scanJSON(`1793712600250`, barcodeBase64),
			scanJSON(`1793712600.25`, barcodeBase64),
			scanJSON(at, hex.EncodeToString([]byte(barcode))),
			scanJSON(at, fmt.Sprintf("% X", barcode)),
			scanJSON(at, strings.ReplaceAll(barcodeBase64, "/", "_")),
			scanJSON(at, barcodeBase64[:20]+"\r\n"+barcodeBase64[20:]),
			scanJSON(at, inBase64(barcode+"\r\n")),
			scanJSON(at, inBase64(asUTF8)),
			scanJSON(at, inBase64(barcodeBase64)),
			"\ufeff" + `{ "Type": "SCAN", "extra": [{"a": null}], "operator": 901.0, "terminal": " T\u002d1 ", "stop": null, "line": 42,
				"time": ` + at + `, "payload": {"bytes": "#UT01108000001\u00ff\u00fe\u0080\u0000synthetic"}}` + "\r\n",
		},
		"3161efd5-5f47-285c-9dac-54202561bfe1": {strings.Replace(scanJSON(at, barcodeBase64), `"scan"`, `"TXESTBER","repeat":2`, 1)},
		"ebfa1415-abb4-9ab2-beaf-5c67679685d5": {
			`{"type":"TXESTBER","operator":901,"terminal":"T-1","time":"2026-11-03T14:30:00","ticket":"uic:0080:AB12","product":"3000:9999"}`,
		},
		"34709551-0ffb-f658-c68c-22b4623455aa": {
			`{"type":"TXEBER","transaction":"` + ride + `"}`,
			`{"type":"txeber","transaction":"` + ride + `","header":{"sender":901,"sequence":7,"repeat":1},"line":"U42"}`,
			cardJSON("2026-11-03T13:30:00Z", `"counter":9`),
			cardJSON("2026-11-03T14:30:00", `"berLogSeqNummer":"9","application_counter":12`),
			cardAt(`4`), cardAt(`"0004"`), cardAt(`"3-4-901"`), cardAt(`"03/0004/0901"`), cardAt(`"3.4.901"`), cardAt(`"3_4_901"`),
		},
		"efa4bbf3-6345-1773-000a-f2087d8540db": {
			`{"type":"TXEBER","transaction":"` + autumnRide + `"}`,
			cardJSON("2026-10-25T02:30:00+02:00", `"counter":9`),
			cardJSON("2026-10-25T02:30:00+01:00", `"counter":9`),
			cardJSON("2026-10-25T02:30:00", `"counter":9`),
		},
		"cff37b5a-7f5a-87f2-59a4-543f470d3f13": {
			`{"type":"issuance","time":"2026-10-20T09:00:00+02:00","valid_from":"2026-11-01",` + sale + `}`,
			`{"type":"TXABER","time":"2026-10-20T07:00:00Z","validFrom":"2026-10-31T23:00:00Z",` + sale + `}`,
			`{"type":"TXAMBER","time":"2026-10-20T09:00:00","valid_from":"01.11.2026","postcode":1067,` + sale + `}`,
		},
		"d1dbfbba-0cc2-88b7-75bf-8d54bcdb3792": {`{"type":"return","ticket":"vdv:902:100027","time":"2026-10-25T12:00:00+01:00"}`},
	} {
		for _, spelling := range spellings {
			if event, problem := parseWith(t, parser, []byte(spelling)); problem != nil || event.ID().String() != want {
				t.Errorf("%s\ngives %s, %v; want %s", spelling, event.ID(), problem, want)
			}
		}
	}
}

func TestDifferentControlsHaveDifferentIDs(t *testing.T) {
	parser, seen := newParser(t, Settings{}), map[model.EventID]string{}
	for _, text := range []string{
		cardJSON("2026-11-03T14:30:00", `"counter":9`),
		cardAt(`"3:5:901"`), cardAt(`"T4"`), cardAt(`"4:901"`), cardAt(`"3:4:x"`), cardAt(`"1:3:4:901"`), cardAt(`"3::901"`),
		cardJSON("2026-11-03T14:30:00", `"counter":0`),
		cardJSON("2026-11-03T14:30:00", `"counter":null`),
		cardJSON("2026-11-03T14:30:00.001", `"counter":9`),
		cardJSON("2026-10-25T01:30:00+02:00", `"counter":9`),
		cardJSON("2026-10-25T02:30:00+02:00", `"counter":9`),
		cardJSON("2026-10-25T03:30:00+01:00", `"counter":9`),
		scanJSON(`"2026-10-25T02:30:00+02:00"`, barcodeBase64),
		scanJSON(`"2026-10-25T02:30:00+01:00"`, barcodeBase64),
	} {
		event, problem := parseWith(t, parser, []byte(text))
		if problem != nil || seen[event.ID()] != "" {
			t.Errorf("%s: %v, same id as %s", text, problem, seen[event.ID()])
		}
		seen[event.ID()] = text
	}
}
