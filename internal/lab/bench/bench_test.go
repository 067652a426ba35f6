package bench

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"
)

func TestReportMarksMissesAndCarriesOnAfterAFailure(t *testing.T) {
	fourTimes := func(context.Context) (Result, error) {
		work := func() Sample { return Sample{800, time.Second} }
		baseline := func() Sample { return Sample{100, time.Second / 2} }
		result := Alternate(3, work, baseline)
		result.PeakMiB, result.WrittenMiB = 600, 2
		return result, nil
	}
	broken := func(context.Context) (Result, error) { return Result{}, errors.New("no engine") }
	var report strings.Builder
	err := Report(t.Context(), &report, []Row{{"a", "plain", 4, 512, 0, fourTimes}, {"b", "plain", 1, 0, 0, broken}, {"c", "plain", 8, 1024, 0, fourTimes}, {"d", "plain", 0, 0, 1.5, fourTimes}})
	want := "| a | 800 | plain | 200 | 4 | 4, met | 600 MiB of 512, MISSED |\n| c | 800 | plain | 200 | 4 | 8, MISSED | 600 MiB of 1024, met |\n" +
		"| d | 800 | plain | 200 | 4 | none | 600 MiB writes 2.00 MiB of 1.5, MISSED |\n"
	if !strings.HasSuffix(report.String(), want) || err == nil || err.Error() != "b: no engine" {
		t.Errorf("got %v and\n%s", err, &report)
	}
}
