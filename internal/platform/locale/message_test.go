package locale

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestMessage(t *testing.T) {
	for english, want := range map[string]string{
		`a.csv: line 3: column Preis in Cent: "1,x" is not a number; row left out (likewise in all 7 rows)`: `a.csv: Zeile 3: Spalte „Preis in Cent“: "1,x" ist keine Zahl; Zeile ausgelassen (ebenso in allen 7 Zeilen)`,
		`line 2: column Erster Tag is empty`:                                 `Zeile 2: Spalte „Erster Tag“ ist leer`,
		`column Menge: "x: is empty, \" is missing; y" is negative`:          `Spalte „Menge“: "x: is empty, \" is missing; y" ist negativ`,
		"sum: -25560.00 EUR for 4000 tickets in 2 rows":                      "Summe: −25.560,00 € für 4000 Tickets in 2 Zeilen",
		"keys: the files hold no usable entry":                               "keys: die Dateien enthalten keinen verwendbaren Eintrag",
		"keys":                                                               "Schlüssel",
		"field valid_from must lie in the years 1990 to 2099":                "das Feld Gültig ab muss in den Jahren 1990 bis 2099 liegen",
		"Final account 2026, closed on 2027-01-05 as statement 3, scheme: A": "Jahresabrechnung 2026, abgeschlossen am 05.01.2027 als Abrechnung 3, Regelwerk: A",
		`Sales of 63.00 EUR to holders abroad count for "balance".`:          "Verkäufe von 63,00 € an Inhaber im Ausland zählen für Ausgleichstopf.",
		"the control total matches\n  and 2 more":                            "die Kontrollsumme stimmt\n  und 2 weitere",
		"no file: some other trouble, at length":                             "no file: some other trouble, at length",
		"":                                                                   "",
	} {
		if got := German.Message(english); got != want {
			t.Errorf("%s\n got %s\nwant %s", english, got, want)
		}
		if got := English.Message(english); got != english {
			t.Errorf("%s became %s", english, got)
		}
	}
}

func TestAMessageFullOfPunctuationLosesNothing(t *testing.T) {
	name := strings.Repeat("a: b, c; (d) ", 500)
	if got := German.Message(name + "x; row left out"); !strings.HasPrefix(got, name) {
		t.Errorf("got %.200s", got)
	}
}

func TestEachLineTranslatesItsOwnMessage(t *testing.T) {
	samples, seen := map[byte]string{'q': `"Q"`, 'd': "7", 'f': "7", 'g': "7"}, map[string]bool{}
	for _, p := range patterns() {
		if seen[p.english] {
			t.Errorf("there are two lines for %s", p.english)
		}
		seen[p.english] = true
		values := make([]string, len(p.verbs))
		english := p.literals[0]
		for i, verb := range p.verbs {
			if values[i] = samples[kindOf(verb)]; values[i] == "" && (i == 0 || p.literals[i] != "") {
				values[i] = fmt.Sprint("V", i)
			}
			english += values[i] + p.literals[i+1]
		}
		for _, placeholder := range placeholders.FindAllStringSubmatch(p.german, -1) {
			if set := placeholder[2]; int(placeholder[1][0]-'0') > len(values) || set != "" && German.Codes(set) == nil {
				t.Fatalf("%s has no %s", p.english, placeholder[0])
			}
		}
		got := German.Message(english)
		if want := (&search{locale: German}).fill(p, values); !strings.EqualFold(got, want) {
			t.Errorf("%s\n got %s\nwant %s", english, got, want)
		}
	}
}

func BenchmarkMessage(b *testing.B) {
	for b.Loop() {
		German.Message(`a.csv: line 3: column Preis in Cent: "1,x" is not a number; row left out (likewise in all 7 rows)`)
	}
}

var (
	// spoken are the packages whose messages reach a page, and quoted those of which only some do.
	spoken = []string{
		"internal/tabular", "internal/store/importer", "internal/store/undo", "internal/app/imports", "tariffs/internal/kinds",
		"internal/revenue", "internal/revenue/[bckrstu]*", "pipeline/internal/eventformat", "pipeline/internal/husst",
		"internal/platform/avro", "internal/app/inspect", "decode",
	}
	quoted = []string{
		"schemas/model", "internal/platform/berlin", "internal/platform/registry", "internal/web/reports", "sinks/eventstore",
		"decode/aztec", "decode/uic", "decode/vdv", "decode/internal/*", "decode/vdv/internal/wire",
	}

	prose = regexp.MustCompile(`[a-z]{2}.* | .*[a-z]{2}`)
	// notMessages take headings of users' files, help for the command line, patterns and SQL.
	notMessages = regexp.MustCompile(`^(Optional|Required|requiring|layout|rows|Columns|Title|\w+Table|ofMonths|Details|Summary|Help|Func|\w*Var|` +
		`MustCompile|Format|Index|Contains|EqualFold|HasPrefix|TrimPrefix|TrimSuffix|Replace|titles|readDraft|Fprintf|panic)$`)
	sql = regexp.MustCompile(`\b(SELECT|INSERT|FROM|WHERE|AND|ALTER|AS|IN|DELETE|ORDER|LIMIT|TABLE)\b|ORDER BY|\{\w+:\w| = |^\w+, \w+_\w+`)
	// storeFailure reaches the log, and the page has only its reference.
	storeFailure = regexp.MustCompile(`^(read|list|store|keep|claim|record|plan|restore|look for|wait for|add up|take stock|survey|find|count|finish|receive) .*: %w$`)
)

// gist is a format without what joins it to others, and with all verbs alike.
func gist(format string) string {
	return strings.Trim(verbs.ReplaceAllString(format, "%"), " ,;:%\t\x00")
}

func TestEachMessageOfTheSourceHasALine(t *testing.T) {
	known := map[string]bool{}
	for _, p := range patterns() {
		known[gist(p.english)] = true
	}
	exempt, err := os.ReadFile("testdata/not_translated.txt")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(exempt)) {
		known[gist(strings.TrimSpace(line))] = true
	}
	for _, u := range stringsIn(parse(t, spoken...)) {
		if known[u.file] || notMessages.MatchString(u.taker) || sql.MatchString(u.text) || storeFailure.MatchString(u.text) || German.Or("field."+u.text, "") != "" {
			continue
		}
		isNoun := u.taker == "Noun" || u.taker == "NewAppender" && u.position == 2
		for line := range strings.SplitSeq(u.text, "\n") {
			if text := gist(line); !known[text] && (isNoun || prose.MatchString(verbs.ReplaceAllString(line, "%"))) {
				t.Errorf("%s: add a line to messages/, or to testdata/not_translated.txt if no page shows it:\n%s", u.file, line)
			}
		}
	}
}

func TestEachLineHasItsMessage(t *testing.T) {
	var source strings.Builder
	for _, u := range stringsIn(parse(t, append(quoted, spoken...)...)) {
		source.WriteString(u.text + "\n")
	}
	source.WriteString(English.T("books.no_rate") + English.T("measures.aged_keys"))
	composed, _ := messageFiles.ReadFile("messages/composed.txt")
	for _, p := range patterns() {
		if strings.Contains(string(composed), "\n"+p.english+" | ") {
			continue
		}
		for _, literal := range p.literals {
			if !strings.Contains(source.String(), strings.Trim(literal, " ,.:;()")) {
				t.Errorf("no source says %q any more: mend or drop the line %s", literal, p.english)
			}
		}
	}
}
