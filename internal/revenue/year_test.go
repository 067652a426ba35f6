package revenue

import (
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"kontrollwerk/internal/lab/clitest"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/schemas/model"
)

var kills = flag.Int("kills", 2, "how many undos and closings to kill")

// killed starts a command, and kills it near the time at which it would end.
func (w world) killed(round int, took time.Duration, name string, args ...string) {
	doomed := clitest.Command(w, nil, name, args...)
	w.must(doomed.Start())
	time.Sleep(took * time.Duration(6+round*5%7) / 10) // the writing comes last
	_, _ = doomed.Process.Kill(), doomed.Wait()        // it may have finished
}

func TestKilledUndosAndClosingsBookEverythingOnce(t *testing.T) {
	testenv.Slow(t, "kills commands")
	w := world{TB: t}
	data, rules := "--data="+t.TempDir(), w.save("scheme.yaml", bySeller)
	var undoing, closing time.Duration
	var booked model.Cents
	for round := range *kills + 1 {
		// Each round corrects October to one euro more, by way of a wrong report that is undone.
		version := ""
		for _, euros := range []int{round + 1, 1000} {
			output := clitest.Run(t, "ingest", "import", "sales", data, "--replace", w.save("sales.csv", fmt.Sprintf("%s;2025-10;1;70:1;;1;%d\n", reportHeader, euros)))
			_, version, _ = strings.Cut(strings.TrimSpace(output), "stored as version ")
		}
		if round > 0 {
			w.killed(round, undoing, "ingest", "undo", data, version)
		}
		start := time.Now()
		if outcome := clitest.Finish(t, clitest.Command(t, nil, "ingest", "undo", data, version)); outcome.ExitCode == 0 {
			undoing = time.Since(start)
		} else if !strings.Contains(outcome.Stderr, "already undone") {
			t.Fatal(outcome.Stderr)
		}

		month := (october + berlin.Month(round)).String()
		settle := []string{"settle", data, "--format=json", "--month", month}
		if round%2 == 1 {
			settle = []string{"settle", data, "--format=json", "--from", october.String(), "--until", month}
		}
		final := append(slices.Clone(settle), "--scheme", rules, "--close")
		if round > 0 {
			w.killed(round, closing, "aggregate", final...)
		}
		start = time.Now()
		outcome := clitest.Finish(t, clitest.Command(t, nil, "aggregate", final...))
		if strings.Contains(outcome.Stderr, ErrClosed.Error()) {
			t.Logf("round %d: killed after its claim", round)
			outcome.Stdout = clitest.Run(t, "aggregate", settle...)
		} else {
			closing = time.Since(start)
		}
		var s Statement
		if err := json.Unmarshal([]byte(outcome.Stdout), &s); err != nil {
			t.Fatalf("round %d: %v\n%s", round, err, outcome.Stderr)
		}
		if s.Final == nil {
			booked += s.Cents
		}
		for _, change := range s.changes() {
			booked += change.Cents
		}
		w.equal(round+1, s.Number)
		w.equal(model.Cents(100*(round+1)), booked)
	}
}

// BenchmarkFinalAccount closes twelve months of 200,000 rows and 100 partners, and then their
// year under another scheme. The months close last first, so that none spends time on corrections.
func BenchmarkFinalAccount(b *testing.B) {
	const partners, products, postcodes = 100, 10, 200
	w, data, random := world{TB: b}, "--data="+b.TempDir(), rand.New(rand.NewPCG(8, 8))
	run := func(name string, args ...string) (wall, cpu time.Duration, peakMiB float64) {
		cmd, start := clitest.Command(b, nil, name, append(args, data)...), time.Now()
		if outcome := clitest.Finish(b, cmd); outcome.ExitCode != 0 {
			b.Fatal(outcome.Stderr)
		}
		return time.Since(start), cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime(), float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1024
	}
	table := func(header string, rows int, row func(i int) string) string {
		var text strings.Builder
		text.WriteString(header)
		for i := range rows {
			text.WriteString(row(i))
		}
		return w.save("table", text.String())
	}
	randomRules := func() string {
		return table("pools:\n- {name: other, products: '70:1-5', split: {by: seller}}\n- name: rest\n  split:\n    by: postcode\n    hold_back: {percent: 5}\n"+
			"    then:\n      '*':\n        by: key\n        shares:\n", partners, func(i int) string { return fmt.Sprintf("          %d: %d\n", i+1, 1+random.IntN(99)) })
	}
	run("ingest", "import", "partners", table("name;org_ids\n", partners, func(i int) string { return fmt.Sprintf("Partner %d;%[1]d\n", i+1) }))
	run("ingest", "import", "postcodes", table("plz;bundesland;ort\n", postcodes, func(i int) string { return fmt.Sprintf("%d;%d;A\n", 40000+i, 1+i%16) }))
	year, advances := Year(2025), randomRules()
	for month := year.First; month <= year.Last; month++ {
		run("ingest", "import", "sales", table(reportHeader, partners*products*postcodes, func(i int) string {
			product, tickets := []int{1, 2, 3, 4, 5, 6, 7, 8, 9998, 9999}[i/partners%products], 1+random.IntN(20)
			return fmt.Sprintf(";%s;%d;70:%d;%d;%d;%d\n", month, 1+i%partners, product, 40000+i/partners/products, tickets, 58*tickets)
		}))
	}
	var monthsWall, monthsCPU time.Duration
	for month := year.Last; month >= year.First; month-- {
		wall, cpu, _ := run("aggregate", "settle", "--month", month.String(), "--scheme", advances, "--close")
		monthsWall, monthsCPU = monthsWall+wall, monthsCPU+cpu
	}
	wall, cpu, peak := run("aggregate", "settle", "--year", "2025", "--scheme", randomRules(), "--close")
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(cpu.Seconds(), "cpu-s")
	b.ReportMetric(cpu.Seconds()/monthsCPU.Seconds(), "cpu/12-months")
	b.ReportMetric(wall.Seconds()/monthsWall.Seconds(), "wall/12-months")
	b.ReportMetric(peak, "peak-MiB")
}
