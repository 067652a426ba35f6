package locale

import (
	"strings"
	"testing"
	"time"

	"kontrollwerk/schemas/model"
)

func TestFormats(t *testing.T) {
	at := time.Date(2026, time.November, 1, 23, 4, 5, 0, time.UTC) // after midnight in Germany
	for l, want := range map[*Locale]string{
		English: "1,234,567|−€1,234.05|€0.07|12.35%|< 0.01%|2.5M|2 Nov 2026, 00:04:05|Mon|March 2026|3 hours ago",
		German:  "1.234.567|−1.234,05 €|0,07 €|12,35 %|< 0,01 %|2,5 Mio.|02.11.2026, 00:04:05|Mo|März 2026|vor 3 Std.",
	} {
		got := strings.Join([]string{
			l.Int(1234567), l.Money(model.Cents(-123405)), l.Money(model.Cents(7)), l.Percent(0.12346), l.Percent(1e-9), l.Compact(2.5e6), l.Time(at), l.Weekday(at), l.Month("2026-03"), l.Ago(3 * time.Hour),
		}, "|")
		if got = strings.ReplaceAll(got, "\u00a0", " "); got != want {
			t.Errorf("%s:\n got %s\nwant %s", l.Tag, got, want)
		}
	}
}

func TestPreferred(t *testing.T) {
	for header, want := range map[string]*Locale{"": English, "de-AT,de;q=0.9,en;q=0.5": German, "en-GB,de;q=0.8": English, "fr,de;q=0.5": German, ";;": English} {
		if got := Preferred(header); got != want {
			t.Errorf("%q: %s", header, got.Tag)
		}
	}
}
