package export

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/xuri/excelize/v2"
)

func sample() Table {
	lateEvening := time.Date(2026, 11, 30, 23, 30, 0, 0, time.UTC)
	table := Table{
		Key: "shares", Title: "Shares",
		Columns: Columns("line", "Line", "rides", "Rides", "cents", "EUR", "share", "Share", "day", "Day", "time", "Time"),
		Total:   []Cell{Text("Total"), {}, Money(123451)},
	}
	table.Add(Text("Köln; Süd"), Int(1200), Money(123456), Percent(0.125), Date(lateEvening), Time(lateEvening))
	table.Add(Text("=1+1"), Int(0), Money(-5), Percent(math.NaN()), Date(time.Time{}), Cell{})
	return table
}

func written(t *testing.T, format Format, tables ...Table) string {
	t.Helper()
	var out bytes.Buffer
	if err := Write(&out, format, tables...); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestTextFormats(t *testing.T) {
	for format, want := range map[Format]string{
		CSV: "\uFEFFLine;Rides;EUR;Share;Day;Time\r\n" +
			"\"Köln; Süd\";1200;1234,56;12,50%;01.12.2026;01.12.2026 00:30:00\r\n'=1+1;0;-0,05;;;\r\n",
		Terminal: `Shares
Line       Rides      EUR   Share  Day         Time
---------  -----  -------  ------  ----------  -------------------
Köln; Süd   1200  1234.56  12.50%  2026-12-01  2026-12-01 00:30:00
=1+1           0    -0.05
---------  -----  -------  ------  ----------  -------------------
Total             1234.51
`} {
		if diff := cmp.Diff(want, written(t, format, sample())); diff != "" {
			t.Errorf("%s: %s", format, diff)
		}
	}
}

func TestJSONKeepsTypesAndOrder(t *testing.T) {
	want := `{"shares":[{"line":"Köln;Süd","rides":1200,"cents":123456,"share":0.125,"day":"2026-12-01","time":"2026-12-01T00:30:00+01:00"},` +
		`{"line":"=1+1","rides":0,"cents":-5,"share":null,"day":null,"time":null}],"none":[]}`
	got := strings.Join(strings.Fields(written(t, JSON, sample(), Table{Key: "none"})), "")
	if got != want {
		t.Errorf("got %s", got)
	}
}

func TestCSVKeepsTextAsText(t *testing.T) {
	for text, want := range map[string]string{
		"=A1": "'=A1", "+1": "'+1", "-2+3": "'-2+3", "@SUM(A1)": "'@SUM(A1)", " =A1": "' =A1", "\t1": "'\t1",
		"01067": `="01067"`, "70:9999": `="70:9999"`, "2026-11": `="2026-11"`, "1E5": `="1E5"`,
		"1234567890123456": `="1234567890123456"`, "901": "901", "U42": "U42", `1"&A1`: `1"&A1`, "": "",
	} {
		if got := keepAsText(text); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestTerminalShowsNoControlCharacters(t *testing.T) {
	if got := Text("a\x1b[2J\nb").String(); got != "a [2J b" {
		t.Errorf("got %q", got)
	}
}

func TestWorkbookHoldsTypedCellsAndNoFormulas(t *testing.T) {
	noted := sample()
	noted.Title, noted.Notes = "shares", []string{"=HYPERLINK(1)"}
	odd := Table{Title: "'A/B: a very long title that no sheet may have'", Columns: Columns("a", "A")}
	book, err := excelize.OpenReader(strings.NewReader(written(t, XLSX, sample(), noted, odd)))
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff([]string{"Shares", "shares 2", "A B a very long title that no s"}, book.GetSheetList()); diff != "" {
		t.Error(diff)
	}
	for place, want := range map[[2]string]string{
		{"Shares", "A3"}: "=1+1", {"Shares", "C2"}: "1234.56", {"Shares", "D2"}: "0.125", {"Shares", "E2"}: "46357",
		{"Shares", "C4"}: "1234.51", {"shares 2", "A2"}: "=HYPERLINK(1)", {"shares 2", "A4"}: "Line",
	} {
		got, err := book.GetCellValue(place[0], place[1], excelize.Options{RawCellValue: true})
		formula, _ := book.GetCellFormula(place[0], place[1])
		if err != nil || got != want || formula != "" {
			t.Errorf("%v: got %q, formula %q, error %v; want %q", place, got, formula, err, want)
		}
	}
}

func TestRaggedRowIsRefused(t *testing.T) {
	table := sample()
	table.Add(Text("short"))
	if err := Write(new(bytes.Buffer), CSV, table); !strings.Contains(fmt.Sprint(err), "row 3") {
		t.Errorf("got %v", err)
	}
}
