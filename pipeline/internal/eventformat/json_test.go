package eventformat_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	. "kontrollwerk/pipeline/internal/eventformat"
	"kontrollwerk/schemas/model"
)

func TestCardTransactionGivesItsFields(t *testing.T) {
	event, problem := parseWith(t, newParser(t, Settings{}), []byte(`{"type":"TXEMBER","transaction":"`+ride+`","stop":"de:05913:131","repeat":1}`))
	want := model.Control{
		Type: model.TypeTXEMBER, Time: time.Date(2026, 11, 3, 13, 30, 0, 0, time.UTC), Operator: 901, Terminal: "3:4:901",
		Ticket: "vdv:902:100027", Product: model.ProductID{PV: 102, Number: 9998}, Stop: "de:05913:131",
		TransactionType: model.Some[uint8](27), Counter: model.Some[uint16](9), ApplicationCounter: model.Some[uint16](12),
		TerminalSAM: model.Some(model.SAMAction{SAM: 5, Sequence: 4}), Header: model.Some(model.MessageHeader{Repeat: 1}),
	}
	if diff := cmp.Diff(want, event.Control, cmpopts.IgnoreTypes(model.EventID{})); problem != nil || diff != "" {
		t.Errorf("%v\n%s", problem, diff)
	}
}

func saleJSON(more string) string {
	return `{"type":"issuance","ticket":"vdv:902:1","product":"102:9998","seller":902,"time":"2026-10-20","valid_from":"2026-11-01",` + more + `}`
}

func TestIssuanceValues(t *testing.T) {
	parser := newParser(t, Settings{})
	for until, want := range map[string]string{"2026-11-30": "2026-11-30T22:59:59Z", "9999-12-31": "2099-12-31T22:59:59Z"} {
		event, problem := parseWith(t, parser, []byte(saleJSON(`"valid_until":"`+until+`","monthly_price_cents":"0","postcode":1067`)))
		if problem != nil {
			t.Fatal(problem)
		}
		got := event.Issuance
		if got.ValidUntil.Format(time.RFC3339) != want || got.Postcode != "01067" || got.Price.Set || got.MonthlyPrice != model.Some[model.Cents](0) {
			t.Errorf("until %s: got %+v", until, got)
		}
	}
}

func TestAMonthlyPriceOfZeroBesideAPriceIsNoSubscription(t *testing.T) {
	event, problem := parseWith(t, newParser(t, Settings{}), []byte(saleJSON(`"valid_until":"2026-11-30","price_cents":6300,"monthly_price_cents":0`)))
	if problem != nil {
		t.Fatal(problem)
	}
	if got := event.Issuance; got.MonthlyPrice.Set || got.Price.Value != 6300 {
		t.Errorf("got %+v", got)
	}
}

func TestBrokenEventsNameTheCauseButNoValue(t *testing.T) {
	const name = "Mustermann"
	good := scanJSON(`"2026-11-03T14:30:00"`, barcodeBase64)
	with := func(member string) string { return good[:len(good)-1] + "," + member + "}" }
	parser := newParser(t, Settings{})
	for _, c := range []struct {
		value string
		code  Code
		cause string
	}{
		{"", Empty, "tombstone"},
		{name, Malformed, "neither a JSON object"},
		{good[:30], Malformed, "at byte"},
		{good + name, Malformed, "the end of the message"},
		{`{"type":"` + name + `"}`, UnknownType, "field type"},
		{`{}`, MissingField, "field type"},
		{scanJSON("null", barcodeBase64), MissingField, "field time"},
		{scanJSON(`"`+name+`"`, barcodeBase64), InvalidField, "field time"},
		{scanJSON(`"2026-02-30T10:00:00"`, barcodeBase64), InvalidField, "field time"},
		{scanJSON(`"1970-01-01T00:00:00Z"`, barcodeBase64), InvalidField, "1990 to 2099"},
		{scanJSON(`"2026-11-03"`, ""), MissingField, "field payload"},
		{scanJSON(`"2026-11-03"`, name+"!"), InvalidField, "base64 or hex"},
		{scanJSON(`"2026-11-03"`, strings.Repeat("00", MaxBinaryBytes+1)), TooLarge, "64 KiB"},
		{with(`"operator":902`), InvalidField, "given twice"},
		{with(`"revision":"` + name + `"`), InvalidField, "field revision"},
		{with(`"revision":-1`), InvalidField, "field revision"},
		{with(`"revision":281474976710656`), InvalidField, "field revision"},
		{cardJSON("2026-11-03T14:30:00", `"counter":65536`), InvalidField, "field counter"},
		{cardAt(`"` + strings.Repeat("x", MaxTextBytes+1) + `"`), TooLarge, "256 bytes"},
		{saleJSON(`"valid_until":"2026-11-30","price_cents":1,"monthly_price_cents":"x"`), InvalidField, "monthly_price_cents"},
		{saleJSON(`"valid_until":"2026-11-30","price_euros":"1.234"`), InvalidField, "price_euros"},
		{saleJSON(`"valid_until":"2026-11-30","price_euros":-63`), InvalidField, "price_euros"},
		{with(`"x":` + strings.Repeat("[", MaxNesting) + strings.Repeat("]", MaxNesting)), TooLarge, "nested"},
		{good + strings.Repeat(" ", MaxMessageBytes), TooLarge, "1 MiB"},
		{`{"type":"TXEBER","transaction":"` + ride[:80] + `"}`, InvalidField, "no card transaction"},
		{`{"type":"TXEBER","transaction":"` + rideStart + "00000000" + rideEnd + `"}`, InvalidField, "no time"},
		{`{"type":"TXEBER","transaction":"` + ride + `","ticket":"vdv:902:1"}`, InvalidField, "another ticket"},
		{`{"type":"return","transaction":"` + ride + `"}`, InvalidField, "has tag F1"},
		{`{"type":"return","ticket":"` + name + `","time":"2026-11-03"}`, InvalidField, "field ticket"},
		{saleJSON(`"valid_until":"2026-11-30"`), MissingField, "price_cents"},
		{saleJSON(`"valid_until":"2026-11-30","price_cents":63.5`), InvalidField, "price_cents"},
		{saleJSON(`"valid_until":"2026-11-30","price_cents":"1.000"`), InvalidField, "price_cents"},
		{saleJSON(`"valid_until":"2026-11-30","price_cents":-1`), InvalidField, "price_cents"},
		{saleJSON(`"valid_until":"2026-10-31","price_cents":1`), InvalidField, "before valid_from"},
		{"\x00\x00\x00\x00\x07" + name, UnknownSchema, "KONTROLLWERK_SCHEMA_REGISTRY_URL"},
		{"\xc3\x01" + name, UnknownSchema, "fingerprint"},
	} {
		_, problem := parseWith(t, parser, []byte(c.value))
		if problem == nil || problem.Code != c.code || !strings.Contains(problem.Reason, c.cause) || strings.Contains(problem.Reason, name) {
			t.Errorf("%.200q: got %+v, want %s with %q", c.value, problem, c.code, c.cause)
		}
	}
}

func TestABadOptionalFieldCostsOnlyThatField(t *testing.T) {
	parser := newParser(t, Settings{})
	card, sale := cardJSON("2026-11-03T14:30:00", `"counter":9,"trip":"7"`), saleJSON(`"valid_until":"2026-11-30","price_cents":6300`)
	for _, c := range []struct{ clean, members, unread string }{
		{card, `"class":3`, "class"},
		{card, `"class":"zweite","accepted":"vielleicht"`, "accepted class"},
		{card, `"lat":91,"lon":7`, "lat"},
		{card, `"lat":"N/A","lon":"N/A"`, "lat lon"},
		{card, `"lon":7`, "lon"},
		{card, `"line":["U42"]`, "line"},
		{card, `"line":"U42","line":"U43","line":"U42"`, "line"},
		{card, `"stop":"` + strings.Repeat("x", MaxTextBytes+1) + `"`, "stop"},
		{card, `"sam":"0xZZ","sam_sequence":4`, "sam"},
		{card, `"transaction_type":256,"application_counter":-1`, "application_counter transaction_type"},
		{card, `"header":{"sender":"DSW"}`, "sender"},
		{card, `"room":"A3","price_level":true`, "price_level room"},
		{card, `"check_mode":"manchmal"`, "check_mode"},
		{card, `"price_cents":"-"`, ""},
		{sale, `"room":"133 107 a"`, "room"},
		{sale, `"postcode":{},"eav_code":[1]`, "eav_code postcode"},
		{sale, `"transaction":"no record!"`, "transaction"},
		{sale, `"transaction":"` + ride + `"`, "transaction"},
		{sale, `"price_euros":"x"`, ""},
	} {
		want, _ := parseWith(t, parser, []byte(c.clean))
		want.Report().UnreadFields = strings.Fields(c.unread)
		got, problem := parseWith(t, parser, []byte(strings.TrimSuffix(c.clean, "}")+","+c.members+"}"))
		if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); problem != nil || diff != "" {
			t.Errorf("%.80s: %v\n%s", c.members, problem, diff)
		}
	}
}

func TestRevisionRoomAndPriceLevelAreNoPartOfTheIdentity(t *testing.T) {
	parser := newParser(t, Settings{})
	want, _ := parseWith(t, parser, []byte(cardJSON("2026-11-03T14:30:00", `"counter":9`)))
	want.Control.Revision, want.Control.Room, want.Control.PriceLevel = 20261105143000, 133107, "B"
	got, problem := parseWith(t, parser, []byte(cardJSON("2026-11-03T14:30:00", `"counter":9,"revision":20261105143000,"room":"133107","priceLevel":"B"`)))
	if diff := cmp.Diff(want, got); problem != nil || diff != "" {
		t.Errorf("%v\n%s", problem, diff)
	}
}

func TestPostcodesAndEuros(t *testing.T) {
	parser := newParser(t, Settings{})
	for members, want := range map[string]string{
		`"postcode":"44 135","price_euros":63`:                "44135 {6300 true} {0 false}",
		`"plz":"d-1067","price_euros":"1.234,50 €"`:           "01067 {123450 true} {0 false}",
		`"postcode":"nl","monthly_price_euros":58.1`:          "NL {0 false} {5810 true}",
		`"postcode":44135.0,"price_cents":1,"price_euros":63`: "44135 {1 true} {0 false}",
	} {
		event, problem := parseWith(t, parser, []byte(saleJSON(`"valid_until":"2026-11-30",`+members)))
		if got := fmt.Sprint(event.Issuance.Postcode, " ", event.Issuance.Price, event.Issuance.MonthlyPrice); problem != nil || got != want {
			t.Errorf("%s: %s, %v", members, got, problem)
		}
	}
}

func FuzzJSONAgreesWithTheStandardLibrary(f *testing.F) {
	f.Add([]byte(scanJSON("1793712600.25", barcodeBase64)))
	f.Add([]byte(`{"type":"TXEBER","transaction":"` + ride + `","header":{"sender":1},"line":"\u00e4\"","x":[-0.5e+3,true,{}]}`))
	f.Add([]byte(saleJSON(`"valid_until":"30.11.2026 24:00","price_cents":{"long":1}`)))
	f.Fuzz(func(t *testing.T, data []byte) {
		got, problem := ReadJSON(data)
		var members map[string]any
		standard := json.Valid(data) && bytes.HasPrefix(bytes.TrimSpace(data), []byte("{"))
		lenient := bytes.Contains(data, []byte("NaN")) || bytes.ContainsFunc(data, func(c rune) bool { return c < ' ' || c == '\ufeff' })
		if standard && problem != nil && problem.Code != TooLarge || !standard && problem == nil && !lenient {
			t.Fatalf("valid for encoding/json: %t, but got %v", standard, problem)
		}
		if problem == nil && json.Unmarshal(data, &members) == nil && bytes.Count(bytes.ToLower(data), []byte("line")) == 1 {
			if line, _ := members["line"].(string); strings.TrimSpace(line) != "" && !strings.ContainsRune(line, '\ufffd') &&
				strings.TrimSpace(line) != got {
				t.Fatalf("line %q, want %q", got, line)
			}
		}
	})
}
