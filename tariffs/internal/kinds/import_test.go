package kinds_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"kontrollwerk/internal/store/importer"
	"kontrollwerk/tariffs/internal/kinds"
)

func TestDryRunCorrectionAndReplacement(t *testing.T) {
	d := newDesk(t)
	const view = "SELECT zone, name FROM areas ORDER BY zone"
	d.load(kinds.Areas(), d.file("a.csv", "pv,zone,name\n70,1,One\n70,2,Two\n70,3,Three\n"), d.file("rooms.csv", "pv,room,zones\n70,1,1\n"))
	second := d.file("b.csv", "pv,zone,name\n70,2,Zwei\n70,3,Three\n70,4,Four\n")

	got := d.load(kinds.Areas(), second, "--dry-run", "--replace").String()
	if want := "areas: 1 added, 1 changed, 1 removed, 1 unchanged\n  ~ zone 70:2\n  + zone 70:4\n  - zone 70:1\n"; !strings.Contains(got, want) {
		t.Errorf("dry run:\n%s", got)
	}
	d.wantRows(view, "1 One|2 Two|3 Three")
	d.load(kinds.Areas(), second)
	d.wantRows(view, "1 One|2 Zwei|3 Three|4 Four")
	d.load(kinds.Areas(), second, "--replace")
	d.wantRows(view, "2 Zwei|3 Three|4 Four")
	d.wantRows("SELECT count() FROM rooms", "1")
	d.wantRows("SELECT count() FROM areas WHERE name IN ('Two', 'One')", "0")
	d.load(kinds.Areas(), second, "--replace")
	d.wantRows("SELECT version, kind, length(files), added, changed, removed, unchanged FROM imports ORDER BY 1",
		"1 areas 2 4 0 0 0|2 areas 1 1 1 0 1|3 areas 1 0 0 1 3")
}

func TestAnImportThatFailsLateLeavesNothing(t *testing.T) {
	d := newDesk(t)
	var long strings.Builder
	long.WriteString("pv,zone,name\n")
	for zone := range 100_001 {
		fmt.Fprintf(&long, "70,%d,n\n", zone)
	}
	d.wantRefusal("bad.csv: line 1: the header", kinds.Areas(), d.file("long.csv", long.String()), d.file("bad.csv", "pv,zone,valid_from\n70,1,\n"))
	d.wantRows("SELECT (SELECT count() FROM area_rows) > 0, (SELECT count() FROM areas), (SELECT count() FROM imports)", "1 0 0")

	d.load(kinds.Areas(), d.file("good.csv", "pv,zone,name\n70,1,One\n"))
	d.wantRows("SELECT version, zone, name FROM areas", "1 1 One")
	d.wantRows("SELECT count() FROM area_rows SETTINGS apply_mutations_on_fly = 1", "1")
}

func TestImportsAtTheSameTimeTakeTurns(t *testing.T) {
	d := newDesk(t)
	var imports errgroup.Group
	for zone := range 3 {
		path := d.file(fmt.Sprint(zone), fmt.Sprintf("pv,zone,name\n70,%d,own\n70,9,common\n", zone))
		imports.Go(func() error {
			_, err := importer.Import(t.Context(), d.db, kinds.Areas(), importer.Options{Paths: []string{path}})
			return err
		})
	}
	d.check(imports.Wait())
	d.wantRows("SELECT version, added, unchanged FROM imports ORDER BY 1", "1 2 0|2 1 1|3 1 1")
}

func TestOtherFilesFailOnlyWhenNamed(t *testing.T) {
	d := newDesk(t)
	good, other := d.file("deep/er/plz.csv", "plz,bundesland\n58089,NW\n"), d.file("other.csv", "a,b\n1,2\n")
	readme := d.file("README.md", "hello")
	d.file(".hidden/x.csv", "plz,bundesland\n01067,SN\n")
	d.check(os.Symlink(d.dir, filepath.Join(d.dir, "loop")))
	if report := d.load(kinds.Postcodes(), d.dir); len(report.Files) != 1 || len(report.PassedOver) != 2 {
		t.Errorf("folder:\n%s", report)
	}
	d.wantWarnings(map[string]int{"other.csv: passed over": 1})
	d.load(kinds.Postcodes(), readme, good)
	d.wantRefusal("other.csv: no header row", kinds.Postcodes(), good, other)
	d.wantRefusal("no usable file", kinds.Postcodes(), t.TempDir())
	d.wantRefusal("no such file", kinds.Postcodes(), good, "missing.csv")
	d.wantRefusal("no usable entry", kinds.Postcodes(), d.file("none.csv", "plz,bundesland\nx,y\n"))
}

func FuzzKinds(f *testing.F) {
	for _, seed := range []string{
		`{"textmap": [{"key": "70_1", "text": "a"}, 5]}`, `{"2100": "Köln", "x": {}}`, "pv,room,zones\n70,1,580|582\n",
		"stop,lat,lon,pv,zone\nde:5914:01:2_G,51,7,70,1\n", "product,name,price,valid_from\n70:1,a,1,2026-01-01\n",
	} {
		f.Add(seed)
	}
	d := newDesk(f)
	f.Fuzz(func(t *testing.T, content string) {
		d.TB = t
		for _, kind := range []importer.Kind{kinds.Products(), kinds.Areas(), kinds.Stops()} {
			_, _ = d.try(kind, "--dry-run", d.file("input", content))
		}
	})
}
