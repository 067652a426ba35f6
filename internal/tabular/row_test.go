package tabular_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"kontrollwerk/internal/tabular"
)

var valueLayout = &tabular.Layout{Name: "value", Columns: []tabular.Column{tabular.Required("id"), tabular.Required("v")}}

// firstRow is the first row of a table whose column v holds the values.
func firstRow(t testing.TB, delimiter string, options tabular.Options, values ...string) *tabular.Row {
	t.Helper()
	text := "id" + delimiter + "v\n"
	for _, value := range values {
		text += "1" + delimiter + `"` + strings.ReplaceAll(value, `"`, `""`) + "\"\n"
	}
	table, err := tabular.NewReader(strings.NewReader(text), options, valueLayout)
	if err != nil || !table.Next() {
		t.Fatalf("no row: %v", err)
	}
	return table.Row()
}

var readers = map[string]func(*tabular.Row) any{
	"int":      func(r *tabular.Row) any { return r.Int("v", math.MinInt64, math.MaxInt64) },
	"cents":    func(r *tabular.Row) any { return r.Cents("v") },
	"decimal":  func(r *tabular.Row) any { return r.Decimal("v") },
	"code":     func(r *tabular.Row) any { return r.Code("v") },
	"postcode": func(r *tabular.Row) any { return r.Postcode("v") },
	"bool":     func(r *tabular.Row) any { return r.Bool("v") },
	"month":    func(r *tabular.Row) any { return r.Month("v") },
	"time":     func(r *tabular.Row) any { return r.Time("v").UTC().Format(time.RFC3339Nano) },
}

func TestSpellingsOfOneValue(t *testing.T) {
	for _, c := range []struct {
		kind, want string
		spellings  []string
	}{
		{"int", "12000", []string{"12000", "12 000", "12\u00a0000", "12'000", "12000.0", "12.000,00", "12,000.0", "1.2E+04", "+12000", "１２０００", "'12000", "012000"}},
		{"int", "-1", []string{"-1", "−1", "-1.0"}},
		{"int", "1234567", []string{"1.234.567", "1,234,567"}},
		{"cents", "123450", []string{"1234.5", "1234,50", "1.234,50 €", "€1,234.50", "EUR 1 234,5", "1.23450E+03", "1234.500"}},
		{"cents", "290", []string{"2.9", "2.8999999999999999", "2.9000000000000004"}},
		{"cents", "5800", []string{"58", "58,-", "58 Euro"}},
		{"cents", "7", []string{"0,07", ",07", "7.0000000000000007E-2", "0.070"}},
		{"decimal", "51.362", []string{"51.362", "51,362", "5.1362E+01", "51,362°"}},
		{"code", "518", []string{"518", "518.0", `="518"`, "5.18E+02"}},
		{"code", "007", []string{"007"}},
		{"code", "12E45", []string{"12E45"}},
		{"code", "1.10", []string{"1.10"}},
		{"postcode", "01067", []string{"01067", "1067", "1067.0", "D-01067", "'01067"}},
		{"bool", "true", []string{"TRUE", "Wahr", "ja", "1"}},
		{"bool", "false", []string{"false", "FALSCH", "Nein", "0"}},
		{"month", "2026-11", []string{"2026-11", "11/2026", "11.2026", "2026/11", "202611", "Nov 26", "Nov-26", "November 2026", "01.11.2026", "2026-11-01", "46327", "01/11/2026", "11/1/2026"}},
		{"month", "2026-03", []string{"Mrz 26", "März 2026", "2026-3"}},
		{"time", "2026-11-24T23:00:00Z", []string{"2026-11-25", "25.11.2026", "25.11.26", "20261125", "2026/11/25", "25/11/2026", "11/25/2026", "25 Nov 2026", "25. November 2026", "Nov 25, 2026", "25-Nov-26", "46351", "Mi., 25.11.2026", "24.11.2026 24:00"}},
		{"time", "2026-07-01T12:30:00Z", []string{"2026-07-01T14:30:00", "2026-07-01 14:30", "1.7.2026, 14:30 Uhr", "2026-07-01T18:00:00+05:30", "2026-07-01 14:30:00+0200", "2026-07-01 12:30:00 UTC", "2026-07-01 08:30:00-04", "Jul 1, 2026 2:30 PM", "46204.6041666667", "46204,604167"}},
		{"time", "2026-11-03T09:15:00.25Z", []string{"2026-11-03 10:15:00.250", "03.11.2026 10:15:00,25"}},
	} {
		for _, spelling := range c.spellings {
			row := firstRow(t, "\t", tabular.Options{}, spelling)
			if got := fmt.Sprint(readers[c.kind](row)); got != c.want || row.Err() != nil {
				t.Errorf("%s %q = %s, %v; want %s", c.kind, spelling, got, row.Err(), c.want)
			}
		}
	}
}

func TestValuesThatAreRefused(t *testing.T) {
	for kind, values := range map[string][]string{
		"int":      {"", "1.5", "ca. 12", "NaN", "#N/A", "12 34", "1,23,456", "99999999999999999999", "1.23457E+17", "12 kg"},
		"cents":    {"$5", "1.2345", "3€50", "5 ct", "1.2.3", "inf"},
		"decimal":  {"51.461.095", "NaN", "Infinity", "0x10"},
		"code":     {"1.23457E+17", "1,23457E+17", "#BEZUG!"},
		"postcode": {"123456", "999", "AB123"},
		"bool":     {"maybe"},
		"month":    {"2026-13", "15.11.2026", "2026.1", "11/26", "2026"},
		"time":     {"31.02.2026", "2026-11-03 25:00", "10:15", "2026", "26-11-03", "2026-11-03T10:15+99:00", "3 Foo 2026"},
	} {
		for _, value := range values {
			row := firstRow(t, ";", tabular.Options{}, value)
			got := readers[kind](row)
			if err := row.Err(); err == nil || !strings.Contains(err.Error(), "line 2: column v") || !strings.Contains(err.Error(), value) {
				t.Errorf("%s %q = %v, %v; want an error with line, column and value", kind, value, got, err)
			}
		}
	}
}

func TestAmbiguousValuesNeedEvidenceOrAnOption(t *testing.T) {
	none := tabular.Options{}
	for _, c := range []struct {
		kind, delimiter string
		options         tabular.Options
		values          []string
		want            string
	}{
		{"int", ";", none, []string{"12.000"}, "12000"},
		{"int", ",", none, []string{"12,000"}, "12000"},
		{"int", ",", none, []string{"12.000"}, "--decimal"},
		{"int", "\t", none, []string{"12,000"}, "--decimal"},
		{"int", ";", none, []string{"12.000", "4100.000"}, "12"},
		{"int", ",", none, []string{"12.000", "1.200.000"}, "12000"},
		{"cents", ";", none, []string{"58.000"}, "--decimal"},
		{"cents", ";", none, []string{"58.000", "2,90"}, "5800000"},
		{"cents", ";", none, []string{"58.000", "2,90", "2.90"}, "--decimal"},
		{"cents", ";", tabular.Options{Decimal: "point"}, []string{"58.000"}, "5800"},
		{"time", ";", none, []string{"01/02/2026"}, "--date-order"},
		{"time", ";", none, []string{"01/02/2026", "13/02/2026"}, "2026-01-31T23:00:00Z"},
		{"time", ";", none, []string{"01/02/2026", "02/13/2026"}, "2026-01-01T23:00:00Z"},
		{"time", ";", tabular.Options{DateOrder: "mdy"}, []string{"01/02/2026"}, "2026-01-01T23:00:00Z"},
	} {
		row := firstRow(t, c.delimiter, c.options, c.values...)
		got := fmt.Sprint(readers[c.kind](row))
		var fault *tabular.Error
		if errors.As(row.Err(), &fault) && fault.Ambiguous && strings.Contains(fault.Error(), c.want) {
			continue
		}
		if got != c.want || row.Err() != nil {
			t.Errorf("%s %q with %q = %s, %v; want %s", c.kind, c.values, c.delimiter, got, row.Err(), c.want)
		}
	}
}

func TestEveryAmountSurvivesEverySpelling(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		cents := random.Int64N(int64(math.Pow10(1 + random.IntN(12))))
		euros := fmt.Sprint(cents / 100)
		for at := len(euros) - 3; at > 0; at -= 3 {
			euros = euros[:at] + "." + euros[at:]
		}
		for _, spelling := range []string{fmt.Sprintf("%s,%02d €", euros, cents%100), fmt.Sprintf("%.17g", float64(cents)/100)} {
			row := firstRow(t, ";", tabular.Options{}, spelling)
			if got := row.Cents("v"); got != cents || row.Err() != nil {
				t.Fatalf("%q = %d, %v; want %d", spelling, got, row.Err(), cents)
			}
		}
	}
}
