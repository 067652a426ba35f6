package monthbench

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/lab/bench"
	"kontrollwerk/internal/store"
)

//go:embed awkward.sql
var awkwardSQL string

// FraudRows measure how the fraud rules follow new events. controls is the size of the large
// month, of which they take a tenth and a hundredth. programs is the folder of ingest and aggregate.
func FraudRows(controls int, programs string) []bench.Row {
	live := &liveBench{controls: controls / 10, programs: programs}
	rows := []bench.Row{
		{Work: "Fraud: 95 % of planted tickets reach the topic", Baseline: "10 s", Target: 1, Measure: live.delay},
		{Work: "Fraud: the three commands at 100 events a second", Baseline: "one core", Target: 1, Measure: live.load},
		{Work: "Fraud: `aggregate run --once` after one more event", Baseline: "the full run", Target: 5, Measure: func(ctx context.Context) (bench.Result, error) {
			return afterOneEvent(ctx, controls/100, programs)
		}},
	}
	for i, input := range []struct {
		name string
		size int
	}{{"sales under one number", 10_000}, {"controls of each of two tickets", 100_000}, {"passengers at a misplaced gate", 30_000}} {
		rows = append(rows, bench.Row{
			Work: fmt.Sprintf("Fraud: %d %s", input.size, input.name), Baseline: "a tenth of them", Target: 1.0 / 12, MostMiB: 1024,
			Measure: func(ctx context.Context) (bench.Result, error) {
				script := strings.Split(awkwardSQL, "\n\n")[i]
				small, smallErr := judgeAwkward(ctx, script, input.size/10)
				large, err := judgeAwkward(ctx, script, input.size)
				large.Baseline = small.Work
				return large, errors.Join(smallErr, err)
			},
		})
	}
	return rows
}

// withStore fills a new store, closes it, and hands its folder to use.
func withStore(ctx context.Context, fill func(*store.Store) error, use func(dir string) error) error {
	return inNewStore(ctx, func(db *store.Store) error {
		dir := db.DataDir()
		if err := errors.Join(fill(db), db.Close()); err != nil {
			return err
		}
		return use(dir)
	})
}

func judgeAwkward(ctx context.Context, script string, size int) (result bench.Result, err error) {
	err = inNewStore(ctx, func(db *store.Store) error {
		m := &measurement{month: month{db: db}}
		m.err = m.run(ctx, strings.TrimRight(script, ";\n"), 0, size)
		result = m.time(func() error { _, err := fraud.Update(ctx, db, fraud.DefaultSettings()); return err })
		return m.err
	})
	return result, err
}

// command runs one of the product's programs on the embedded store in dir.
func command(ctx context.Context, programs, dir, line string) *exec.Cmd {
	words := strings.Fields(line)
	cmd := exec.CommandContext(ctx, filepath.Join(programs, words[0]), append(words[1:], "--data", dir)...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "KONTROLLWERK_CLICKHOUSE_DSN=", "KONTROLLWERK_LOG_LEVEL=warn"), os.Stderr
	return cmd
}

func afterOneEvent(ctx context.Context, controls int, programs string) (result bench.Result, err error) {
	fill := func(db *store.Store) error { return month{db: db, controls: controls}.fill(ctx) }
	err = withStore(ctx, fill, func(dir string) (err error) {
		round := func() { err = errors.Join(err, command(ctx, programs, dir, "aggregate run --once").Run()) }
		result.Baseline = bench.CPU(1, round)
		ingest := command(ctx, programs, dir, "ingest file -")
		ingest.Stdin = strings.NewReader(cardControl(1, 1, 61_000, "2026-01-30T23:30:00"))
		err = errors.Join(err, ingest.Run())
		result.Work = bench.CPU(1, round)
		return err
	})
	return result, err
}

// cardControl is a control of a ticket of controls.sql, by a terminal of one of its towns.
func cardControl(ticket, town, counter int, time string) string {
	product := "70:9999"
	if ticket%3 == 0 {
		product = fmt.Sprint("70:", 1+ticket%40)
	}
	line := town + 50*(ticket/50%40)
	return fmt.Sprintf(`{"type":"TXEBER","time":%q,"operator":%d,"terminal":"%d","line":"%d","lat":%.3f,"lon":%.3f,"ticket":"vdv:%d:%d","product":%q,"counter":%d}`,
		time, 1+town, 10*line+counter%10, line, 48+float64(town%7)*0.8, 7+float64(town/7)*0.9, 1+ticket%50, ticket, product, counter)
}
