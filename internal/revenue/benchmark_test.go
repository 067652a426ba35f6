package revenue

import (
	_ "embed"
	"flag"
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"kontrollwerk/internal/aggregate"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/internal/store"
)

var benchmarkControls = flag.Int("controls", 1_000_000, "the size of BenchmarkSettlement's month")

//go:embed testdata/month.sql
var syntheticMonthSQL string

func cpuTime() time.Duration {
	var used syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &used) // it fails only for a wrong argument
	return time.Duration(used.Utime.Nano() + used.Stime.Nano())
}

// BenchmarkSettlement gives a settlement's CPU time, the embedded engine's included, as a
// multiple of one window query over a plain table of the same rows.
func BenchmarkSettlement(b *testing.B) {
	w := newWorld(b)
	ctx := store.Bind(b.Context(), store.Params{"controls": store.Int(*benchmarkControls), "tickets": store.Int(*benchmarkControls * 3 / 50)})
	for statement := range strings.SplitSeq(syntheticMonthSQL, ";") {
		w.must(w.db.Exec(ctx, statement))
	}
	w.loadPostcodes()
	boardings := "month,operator,line,day_type,boardings\n"
	for line := range 2000 {
		boardings += fmt.Sprintf("2025-11,%d,%d,weekday,%d\n2025-11,%[1]d,%[2]d,weekend,%[4]d\n", 1+line%50, line, 400_000+line, 90_000+line)
	}
	w.load(usage.Boardings(), boardings)
	_, err := aggregate.Refresh(ctx, w.db, aggregate.TicketControls)
	w.must(err)
	w.exec("SYSTEM STOP MERGES control_rows") // they would count as the settlement's time

	start := cpuTime()
	w.exec(`SELECT count(), max(previous_time), max(previous_stop) FROM (
		SELECT lagInFrame(time) OVER w AS previous_time, lagInFrame(stop) OVER w AS previous_stop
		FROM baseline WINDOW w AS (PARTITION BY ticket ORDER BY time ROWS 1 PRECEDING))`)
	baseline := cpuTime() - start
	for _, method := range []string{"seller", "usage", "ticket"} {
		b.Run(method, func(b *testing.B) {
			w, start := world{b, w.db}, cpuTime()
			for b.Loop() {
				w.settle(november, fmt.Sprintf("pools: [{name: dt, products: '*:9999', split: {by: postcode, then: {NW: {by: %s}}}}, {name: rest, split: {by: %[1]s}}]", method))
			}
			each := (cpuTime() - start).Seconds() / float64(b.N)
			b.ReportMetric(each, "cpu-s/op")
			b.ReportMetric(each/baseline.Seconds(), "baselines/op")
		})
	}
}
