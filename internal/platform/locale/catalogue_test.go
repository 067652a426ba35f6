package locale

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"kontrollwerk/schemas/model"
)

// sharedWords are the same in both languages.
var sharedWords = strings.Fields(`Barcode Motics Scan Ticket Tickets SAM Terminal PV Medium Status Partition Org Land Partner IBAN Test Token
	Filter Person Zone Version Name Deutschlandticket Deutschlandtickets Check ins SHA Kreis Tarifgebiet Region Relation Regiokarte Revision
	Format UIC DOSIPAS VDV UTF ECI in version`)

var words = regexp.MustCompile(`\pL{2,}`)

func TestEachTextHasBothLanguages(t *testing.T) {
	placeholder, seen := regexp.MustCompile(`\{\w+\}`), map[string]bool{}
	values := func(text string) []string { return slices.Sorted(slices.Values(placeholder.FindAllString(text, -1))) }
	files, _ := fs.Glob(catalogues, "texts/*.txt")
	for _, file := range files {
		text, _ := catalogues.ReadFile(file)
		for line := range strings.Lines(string(text)) {
			fields := strings.Split(strings.TrimSpace(line), " | ")
			switch {
			case fields[0] == "":
			case len(fields) != 3 || strings.Count(line, "|") != 2:
				t.Errorf("%s: want key | English | German: %s", file, line)
			case seen[fields[0]]:
				t.Errorf("%s: %s is defined twice", file, fields[0])
			case !slices.Equal(values(fields[1]), values(fields[2])):
				t.Errorf("%s: %s has other values in German", file, fields[0])
			case fields[1] == fields[2] && slices.ContainsFunc(words.FindAllString(fields[1], -1), func(word string) bool { return !slices.Contains(sharedWords, word) }):
				t.Errorf("%s: %s is not translated", file, fields[0])
			}
			seen[fields[0]] = true
		}
	}
}

func wantKey(t *testing.T, user, key string) {
	t.Helper()
	if German.Or(key, "") == "" {
		t.Errorf("%s needs the text %s", user, key)
	}
}

func TestEachKeyInUseExists(t *testing.T) {
	// The functions that take a key first, with what they put before it.
	prefixes := map[string]string{"T": "", "say": "", "newCard": "card.", "BadRequest": "problem.", "NotFound": "problem.", "NewTable": "table."}
	checked := 0
	for _, u := range stringsIn(parse(t, "internal/web", "internal/web/desk", "internal/web/reports", "internal/revenue", "internal/fraud")) {
		if prefix, takesKey := prefixes[u.taker]; takesKey && u.position == 0 && !strings.Contains(u.text, "%v") {
			wantKey(t, u.file, prefix+u.text)
			checked++
		}
	}
	templates, _ := filepath.Glob(root + "internal/web/templates/*.html")
	for _, path := range templates {
		text, _ := os.ReadFile(path)
		for _, call := range regexp.MustCompile(`\.T "([^"]+)"`).FindAllStringSubmatch(string(text), -1) {
			wantKey(t, path, call[1])
		}
	}
	if checked < 100 || len(templates) == 0 {
		t.Errorf("only %d keys and %d templates were found", checked, len(templates))
	}
}

func TestEachCodeHasAName(t *testing.T) {
	for _, codes := range []struct{ set, folder, typeName string }{
		{"medium", "schemas/model", "Medium"}, {"check_mode", "schemas/model", "CheckMode"},
		{"signature", "decode", "SignatureStatus"}, {"barcode_format", "decode", "Format"}, {"repair", "decode", "Repair"},
		{"document", "decode/uic", "DocumentKind"}, {"action", "internal/web/access", "Action"}, {"action", "internal/store/audit", "Action"},
		{"role", "internal/web/access", "Role"}, {"status", "internal/revenue", "Status"}, {"weighting", "internal/revenue", "Weighting"},
		{"cause_kind", "internal/revenue", "CauseKind"}, {"by", "internal/revenue/scheme", "Method"}, {"shared_by", "internal/revenue/scheme", "Per"},
		{"shared_by", "internal/revenue/split", "Basis"}, {"source", "internal/revenue/sales", "Source"}, {"kind", "internal/revenue/sales", "Kind"},
		{"rate", "internal/revenue/usage", "RateSource"}, {"ratio_source", "internal/revenue/usage", "RatioSource"},
		{"day_type", "internal/revenue/usage", "DayType"}, {"check_mode", "internal/revenue/usage", "CheckMode"},
		{"status", "internal/fraud", "Status"}, {"severity", "internal/fraud", "Severity"}, {"subject_kind", "internal/fraud", "SubjectKind"},
	} {
		values := constants(parse(t, codes.folder), codes.typeName)
		if len(values) == 0 {
			t.Errorf("%s has no constant of the type %s", codes.folder, codes.typeName)
		}
		for _, code := range values {
			wantKey(t, codes.typeName, codes.set+"."+code)
		}
	}
	for _, verdict := range []model.Verdict{model.Valid, model.Invalid, model.Undecided} {
		wantKey(t, "a verdict", "verdict."+verdict.String())
	}
	for _, code := range German.Codes("warning") {
		wantKey(t, "a statement's notes", "check."+code)
	}
}
