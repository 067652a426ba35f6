package tabular_test

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"kontrollwerk/internal/tabular"
)

var prices = &tabular.Layout{Name: "prices", Columns: []tabular.Column{
	tabular.Required("name", "Bezeichnung"), tabular.Required("price", "Preis"), tabular.Optional("valid_from", "gültig ab"),
}}

const (
	clean = "name,price,valid_from\nSüd,2.90,2026-01-02\n\"A, \"\"B\"\"\",1234.50,2026-11-25\n"
	want  = `Süd 290 2026-01-02|A, "B" 123450 2026-11-25`
)

func read(content string, options tabular.Options) (string, error) {
	table, err := tabular.NewReader(strings.NewReader(content), options, prices)
	if err != nil {
		return "", err
	}
	return drain(table)
}

func drain(table *tabular.Reader) (string, error) {
	defer table.Close()
	var rows []string
	for table.Next() {
		row := table.Row()
		text := fmt.Sprint(row.Need("name"), " ", row.Cents("price"), " ", row.Date("valid_from").Format(time.DateOnly))
		if row.Err() != nil {
			text = row.Err().Error()
		}
		rows = append(rows, text)
	}
	return strings.Join(rows, "|"), table.Err()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func gzipped(content string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	must(w.Write([]byte(content)))
	must(0, w.Close())
	return out.String()
}

func zipped(namesAndContents ...string) string {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for i := 0; i < len(namesAndContents); i += 2 {
		must(must(w.Create(namesAndContents[i])).Write([]byte(namesAndContents[i+1])))
	}
	must(0, w.Close())
	return out.String()
}

// workbook has a sheet of notes, and then the clean table below a title.
func workbook(change func(*excelize.File)) string {
	book := excelize.NewFile()
	must(0, book.SetCellValue("Sheet1", "A1", "Notes"))
	must(book.NewSheet("Preise"))
	for cell, row := range map[string][]any{
		"B1": {"Preisliste"}, "B3": {"Bezeichnung", "Preis", "Gültig ab"},
		"B4": {"Süd", 2.9, 46024}, "B6": {`A, "B"`, "1.234,50 €", 46351, "a note"},
	} {
		must(0, book.SetSheetRow("Preise", cell, &row))
	}
	change(book)
	return must(book.WriteToBuffer()).String()
}

func TestVariantsReadLikeTheCleanFile(t *testing.T) {
	german := "Bezeichnung;Preis (€);Gültig ab;\r\nSüd;2,90;02.01.2026;\r\nA, \"B\";1.234,50;25.11.2026;\r\n"
	for name, content := range map[string]string{
		"clean":        clean,
		"BOM":          "\ufeff" + clean,
		"CR":           strings.ReplaceAll(clean, "\n", "\r"),
		"no line end":  strings.TrimSpace(clean),
		"Windows-1252": must(charmap.Windows1252.NewEncoder().String(german)),
		"UTF-16":       must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(german, ";", "\t"))),
		"bare UTF-16":  must(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(clean)),
		"decomposed":   strings.ReplaceAll(german, "ü", "u\u0308"),
		"sep line":     "sep=~\n" + strings.ReplaceAll(german, ";", "~"),
		"titles":       "Preis, Stand; heute\n\n# \"Export\n" + german,
		"padding":      strings.ReplaceAll(german, ";", " ; "),
		"units":        strings.Replace(german, "\n", "\n-;€;\n", 1),
		"footers":      german + ";;;\n  \nSumme;1.237,40;\nQuelle: Tarif\n(2 rows)\n\x1a",
		"header twice": strings.Replace(clean, "\n\"A", "\nname,price,valid_from\n\"A", 1),
		"gzip":         gzipped(clean),
		"zip":          zipped("README", "hello", "__MACOSX/._a.csv", clean, "a.csv", clean),
		"workbook":     workbook(func(*excelize.File) {}),
		"1904 dates": workbook(func(b *excelize.File) {
			must(0, b.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: new(true)}))
			must(0, errors.Join(b.SetCellValue("Preise", "D4", 46024-1462), b.SetCellValue("Preise", "D6", 46351-1462)))
		}),
	} {
		path := filepath.Join(t.TempDir(), "any.name")
		must(0, os.WriteFile(path, []byte(content), 0o600))
		if got, err := read(content, tabular.Options{}); got != want || err != nil {
			t.Errorf("%s as a stream: %s, %v", name, got, err)
		} else if got, err := drain(must(tabular.Open(path, tabular.Options{}, prices))); got != want || err != nil {
			t.Errorf("%s as a file: %s, %v", name, got, err)
		}
	}
}

func TestAMergedCellHoldsForEachOfItsRows(t *testing.T) {
	got, err := read(workbook(func(b *excelize.File) { must(0, b.MergeCell("Preise", "D4", "D6")) }), tabular.Options{})
	if want := `Süd 290 2026-01-02|A, "B" 123450 2026-01-02`; got != want || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestAMalformedRowCostsOnlyItself(t *testing.T) {
	const header, good = "name,price,valid_from\n", "\"ok\",1,2026-01-02\n"
	for row, want := range map[string]string{
		"\"open,1,2026-01-02\n": `line 2: a quote (") is never closed`,
		"a,2,90,2026-01-02\n":   "line 2: the row has 4 cells and the header 3: put values that contain ',' in quotes",
		"a\n":                   "line 2: column price is empty",
		strings.Repeat("x", tabular.MaxRowBytes+1) + "\n": "line 2: the row is longer than 4 MiB",
		"\"two\nlines\",1,2026-01-02\nb,x,\n":             "two\nlines 100 2026-01-02|line 4: column price: \"x\" is not a number",
	} {
		if got, err := read(header+row+good, tabular.Options{}); got != want+"|ok 100 2026-01-02" || err != nil {
			t.Errorf("%.30q: %s, %v", row, got, err)
		}
	}
}

func TestQuotesThatAreNotDoubledKeepTheirColumns(t *testing.T) {
	for _, name := range []string{`Gasthaus "Zur Post"`, `"Zur Post" Nord`, `"Zur Post"`, `Gleis 5"`, `a "b" c "d"`} {
		got, err := read("\"name\";\"price\";\"valid_from\";\"x\"\n\""+name+`";"51,51";"2026-01-02";""`+"\n", tabular.Options{})
		if got != name+" 5151 2026-01-02" || err != nil {
			t.Errorf("%s: %s, %v", name, got, err)
		}
	}
	if got, err := read("name;price;valid_from\n \"a\"\";\nb\" ; \"1\" ;2026-01-02", tabular.Options{}); got != "a\";\nb 100 2026-01-02" || err != nil {
		t.Errorf("padded, with doubled quotes: %s, %v", got, err)
	}
}

func TestEachCellHasItsOwnEncoding(t *testing.T) {
	late := strings.Repeat("a,1,2026-01-02\n", 20000)
	for _, mark := range []string{"", "\ufeff"} {
		got, err := read(mark+"name,price,valid_from,x\n"+late+"Köln,1,2026-01-02,S\xfcd\nK\xf6ln,1 €,2026-01-02\n", tabular.Options{})
		if !strings.HasSuffix(got, "|Köln 100 2026-01-02|Köln 100 2026-01-02") || err != nil {
			t.Errorf("got …%s, %v", got[max(0, len(got)-60):], err)
		}
	}
}

func TestARowWithAllRequiredCellsIsNoNote(t *testing.T) {
	got, err := read("name,price,valid_from,x\n# 12,1,2026-01-02,\n# a note\n", tabular.Options{})
	if got != "# 12 100 2026-01-02" || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
}

func FuzzLinesAgreeWithSplitting(f *testing.F) {
	f.Add("a\r\n\nbcdefghijk\r\nl\r\rm", 3)
	f.Fuzz(func(t *testing.T, text string, limit int) {
		limit &= 15
		want := slices.Collect(strings.Lines(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)))
		for _, in := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text))} {
			lines := tabular.Lines(in, limit, true)
			for _, line := range want {
				line = strings.TrimSuffix(line, "\n")
				if !lines.Scan() || !strings.HasPrefix(line, lines.Text()) || len(lines.Text()) < min(len(line), limit+1) {
					t.Fatalf("got %q, want %q", lines.Text(), line)
				}
			}
			if lines.Scan() {
				t.Fatalf("one more line, %q", lines.Text())
			}
		}
	})
}

func TestFilesThatAreRefused(t *testing.T) {
	long := gzipped(clean + strings.Repeat("a,1,2026-01-02\n", 50000))
	for content, want := range map[string]string{
		"":                                     "the file is empty",
		"title\nname;cost\na;1\n":              "line 2: the header has name but lacks price",
		"a,1\n":                                "no header row with the columns name, price",
		"name,price,Price\n":                   `two columns are called "price"`,
		"name,Preis (Cent)\n":                  "lacks price",
		"\xd0\xcf\x11\xe0\xa1":                 "old XLS",
		long[:len(long)-30]:                    "cut off after line",
		zipped("a.csv", clean)[:40]:            "damaged or incomplete",
		zipped("a.csv", clean, "b.csv", clean): "choose one with --sheet",
	} {
		if _, err := read(content, tabular.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q: %v; want %s", content, err, want)
		}
	}
}

func TestOptionsChooseColumnsAndSheets(t *testing.T) {
	renamed := strings.Replace(clean, "name,price", "price,Betrag", 1)
	options := tabular.Options{Mapping: map[string]string{"name": "Price", "price": "betrag"}, Sheet: "b.csv"}
	if got, err := read(zipped("a.csv", "price,Betrag\n", "b.csv", renamed), options); got != want || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
	for name, want := range map[string]string{"valid_from": `lacks "Start" (for valid_from)`, "colour": "no such column"} {
		if _, err := read(clean, tabular.Options{Mapping: map[string]string{name: "Start"}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("mapping %s: %v; want %s", name, err, want)
		}
	}
}

func FuzzReader(f *testing.F) {
	for _, seed := range []string{clean, gzipped(clean), zipped("a", clean), "sep=;\nname;price\r\"a\r\";1"} {
		f.Add(seed)
	}
	f.Fuzz(func(_ *testing.T, content string) { _, _ = read(content, tabular.Options{}) })
}

func FuzzValues(f *testing.F) {
	for _, seed := range []string{"1.234,50 €", "1.2E+04", "2.8999999999999999", "25. Nov 2026 2:30 PM +01:00", "46204.6", "11/2026"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, value string) {
		row := firstRow(t, ";", tabular.Options{}, value)
		for _, read := range readers {
			read(row)
			_ = row.TakeErr()
		}
	})
}

func BenchmarkDelimited(b *testing.B) {
	content := "name;price;valid_from\n" + strings.Repeat("\"Hagen Hauptbahnhof\";290;2026-11-03T10:15:00+01:00\n", 100_000)
	b.SetBytes(int64(len(content)))
	for b.Loop() {
		table := must(tabular.NewReader(strings.NewReader(content), tabular.Options{}, prices))
		for table.Next() {
			row := table.Row()
			_, _, _ = row.Text("name"), row.Int("price", 0, 1000), row.Time("valid_from")
		}
	}
}
