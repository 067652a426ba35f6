package register

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/schemas/model"
)

func TestRegisters(t *testing.T) {
	db := storetest.Open(t)
	load := func(kind importer.Kind, content string) string {
		path, said := filepath.Join(t.TempDir(), "input.csv"), ""
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := importer.Import(t.Context(), db, kind, importer.Options{Paths: []string{path}, Warn: func(w importer.Warning) { said += w.Message }})
		if err != nil {
			said += err.Error()
		}
		return said
	}
	current := func() *Register {
		r, err := Load(t.Context(), db)
		if err != nil {
			t.Fatal(err)
		}
		return r
	}
	want := func(want string, got ...any) {
		t.Helper()
		if text := strings.TrimSpace(fmt.Sprintln(got...)); text != want {
			t.Errorf("got %q, want %q", text, want)
		}
	}
	want("", load(Partners(), "Name;Org-ID;RICS;Kurzname;IBAN\nStadtwerke Müllheim;901|911;0080;SWM;DE89 3704 0044 0532 0130 00\nZweckverband;950;;;\nSTADTWERKE MUELLHEIM;921;;;\n"))
	want("", load(Lines(), "VU;Linie;Alias;Partner;gültig ab;gültig bis\nswm;RE 1;RRX1;Zweckverband;13.12.2026;\n901;S 1;;;;\n901;S1;;;;\n;X9;;902;;30.11.2026\n"))
	r := current()
	byName, _ := r.Find("stadtwerke muellheim")
	want("901 901 901 902 901 80 (Stadtwerke Müllheim)", r.ID(911), r.ID(921), r.ID(80), r.ID(902), byName, r.Label(80))
	want("U42 U42 RE 1 RE 1 RE1 S 1 S1", r.Line(901, "U 42"), r.Line(901, "u42"), r.Line(911, "re1"), r.Line(901, "RRX 1"), r.Line(902, "RE 1"), r.Line(901, "S 1"), r.Line(901, "S1"))
	payee := func(operator model.OrgID, line string, day int) model.OrgID {
		return r.Payee(operator, line, berlin.Date(2026, 12, day, 0, 0, 0))
	}
	want("901 950 902 903", payee(911, "RE1", 12), payee(911, "RE1", 13), payee(903, "X 9", 0), payee(903, "X 9", 1))

	for content, cause := range map[string]string{
		"name,org_id\nOther,911\n":                       `org id 911 belongs both to "Other" and to "Stadtwerke Müllheim", which is stored`,
		"name,org_id,alias\nA,1,x\nB,2,X\n":              `the name "x" belongs both to "A" and to "B"`,
		"name;org_id\nA;6.262\n":                         "could be one id or two",
		"name,org_id,iban\nA,1,DE88370400440532013000\n": "check digits",
	} {
		if said := load(Partners(), content); !strings.Contains(said, cause) {
			t.Errorf("%q: got %q, want %q", content, said, cause)
		}
	}
	if said := load(Lines(), "operator,line,alias\n901,RE 2,RRX1\n"); !strings.Contains(said, "a spelling both of") {
		t.Errorf("got %q", said)
	}

	// Version 3 renames 950 and brings 960. Version 4 repeats 960 and brings 970.
	want("", load(Partners(), "name,org_id\nVerband,950\nBus,960\n"), load(Partners(), "name,org_id\nBus,960\nBahn,970\n"))
	undo := func(version uint32) string {
		if _, err := importer.Undo(t.Context(), db, version, false); err != nil {
			return err.Error()
		}
		r := current()
		return fmt.Sprintln(r.Label(950), r.Label(960), r.Label(970))
	}
	want("950 (Zweckverband) 960 (Bus) 970 (Bahn)", undo(3))
	want("950 (Zweckverband) 960 970", undo(4))
	want("version 3 was already undone, by version 5", undo(3))
	want("950 960 970", undo(1))
}
