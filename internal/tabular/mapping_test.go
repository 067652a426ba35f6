package tabular_test

import (
	"strings"
	"testing"
	"time"

	"kontrollwerk/internal/tabular"
)

func mapped(mapping, content string, set map[string]string) string {
	file, err := tabular.ReadMapping(strings.NewReader(mapping))
	if err != nil {
		return err.Error()
	}
	got, err := read(content, tabular.Options{File: file, Set: set})
	if err != nil {
		return err.Error()
	}
	return got
}

func TestMappingMakesColumns(t *testing.T) {
	const content = "Export\nNr;Art;Kurs;Preis;Tag;Monat\n7.0;E;U42/12;2,90;2;1.2026\n8;x;U43;3;3;1.2026\n"
	const date = "fields:\n  valid_from: \"{Tag}.{Monat}\"\n  name: "
	for rule, want := range map[string]string{
		`ART`:                                                 "E|x",
		`"vdv:{Nr}:{Art}"`:                                    "vdv:7:E|vdv:8:x",
		`{from: Kurs, split: /, part: -1}`:                    "12|U43",
		`{from: Kurs, split: /, part: 2}`:                     `12|line 4: column Kurs: "U43" has no part 2 for the mapping`,
		`{from: Art, values: {e: Einzel}}`:                    `Einzel|line 4: column Art: "x" is not among the mapping's values`,
		`{from: Nr, values: {7: a, 8: 08}}`:                   "a|08",
		`{from: Art, values: {E: Einzel}, otherwise: sonst}`:  "Einzel|sonst",
		`{from: Art, values: {E: Einzel}, keep_others: true}`: "Einzel|x",
		`{from: Kurs, pattern: 'U(\d+)/(\d+)', as: '$2_$1'}`:  `12_42|line 4: column Kurs: "U43" does not fit the mapping's pattern`,
	} {
		got := strings.NewReplacer(" 290 2026-01-02", "", " 300 2026-01-03", "").Replace(mapped(date+rule, content, nil))
		if got != want {
			t.Errorf("%s: got %s, want %s", rule, got, want)
		}
	}
}

func TestAConstantFillsWhatAFileLacks(t *testing.T) {
	got := mapped("set: {price: 1, valid_from: 02.01.2026}", "name;valid_from\na;\nb;2026-03-04\n", map[string]string{"price": "63,00"})
	if want := "a 6300 2026-01-02|b 6300 2026-03-04"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAFaultyMappingNamesItsLine(t *testing.T) {
	for mapping, want := range map[string]string{
		"":                                               "it is empty",
		"felder:\n  name: a":                             "line 1: felder: want set or fields",
		"fields:\n  name: {Tag} {Monat}":                 "quote a template",
		"fields:\n  name: {Tag}":                         "line 2: Tag: want from",
		"fields:\n  name: a\n  Name: b":                  "line 3: Name: it is given twice",
		"fields:\n  name: {split: /}":                    "line 2: name: it lacks from",
		"fields:\n  name: {from: a, split: /}":           "split and part go together",
		"fields:\n  name: {from: a, pattern: (}":         "line 2: pattern: error parsing",
		"fields:\n  name: {from: a, pattern: a, as: $1}": "no group 1",
		"fields:\n  colour: a":                           "no such column",
		"fields:\n  name: \"{name}{Nr}\"":                `lacks "Nr" (for name)`,
		"set: [a]":                                       "line 1: want lines of the form",
		strings.Repeat("#", 1<<20+1):                     "limit of 1 MiB",
	} {
		if got := mapped(mapping, clean, nil); !strings.Contains(got, want) {
			t.Errorf("%.60q: %s; want %s", mapping, got, want)
		}
	}
}

func TestADayAndATimeOfDayJoinInEverySpelling(t *testing.T) {
	layout := &tabular.Layout{Columns: []tabular.Column{{Name: "time", Required: true, Joins: []string{"{Datum} {Uhrzeit}"}}}}
	for row, want := range map[string]string{
		"05.10.2026;07:15:02":          "07:15:02",
		"2026-10-05 00:00:00;7:15 Uhr": "07:15:00",
		"46300;0.30210648148148150":    "07:15:02",
		"46300.0;07:15:02":             "07:15:02",
		"05.10.2026;0,302106":          "07:15:02",
		"46300;6.9444444444444447E-4":  "00:01:00",
		"46300;0":                      "00:00:00",
		"05.10.2026 08:00;07:15":       "",
		"05.10.2026;715":               "",
		";07:15":                       "",
	} {
		table := must(tabular.NewReader(strings.NewReader("Datum;Uhrzeit\n"+row), tabular.Options{}, layout))
		table.Next()
		got, dateOnly := table.Row().Moment("time")
		if err := table.Row().Err(); (err != nil) != (want == "") || err == nil && (dateOnly || got.Format(time.DateTime) != "2026-10-05 "+want) {
			t.Errorf("%s: %v, %v", row, got, err)
		}
	}
}

func TestPostcodes(t *testing.T) {
	for text, want := range map[string]string{
		"44 135": "44135", "D-44135": "44135", "de 44 135": "44135", "44135 Dortmund": "44135", "1067": "01067", "1067.0": "01067",
		"NL": "", "A-1010": "", "1010 Wien": "", "441355": "", "DK": "", "135": "",
	} {
		if got, ok := tabular.GermanPostcode(text); got != want || ok != (want != "") {
			t.Errorf("%s: %s, %t", text, got, ok)
		}
	}
}

func FuzzMapping(f *testing.F) {
	f.Add("set: {price: 1}\nfields:\n  name: &a {from: \"{name}/{price}\", split: /, part: 1, pattern: (.*), as: $1, values: {Süd: S}, keep_others: ja}\n  valid_from: *a", clean)
	f.Fuzz(func(_ *testing.T, mapping, content string) { mapped(mapping, content, nil) })
}
