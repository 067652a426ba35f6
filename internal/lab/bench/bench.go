// Package bench compares a piece of work with its baseline in one run, so that a
// result is a ratio that depends little on the machine and its load.
package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"syscall"
	"time"
)

// Sample is the time that some operations took.
type Sample struct {
	Operations int
	Time       time.Duration
}

// Rate is operations a second.
func (s Sample) Rate() float64 { return float64(s.Operations) / s.Time.Seconds() }

// Plus joins two samples of the same work.
func (s Sample) Plus(other Sample) Sample {
	return Sample{s.Operations + other.Operations, s.Time + other.Time}
}

// CPU measures the processor time of all threads, the garbage collector's among
// them, and of child processes that were waited for.
func CPU(operations int, work func()) Sample {
	start := cpuTime()
	work()
	return Sample{operations, cpuTime() - start}
}

// Wall measures elapsed time, which means something only on an idle machine.
func Wall(operations int, work func()) Sample {
	start := time.Now()
	work()
	return Sample{operations, time.Since(start)}
}

func cpuTime() (total time.Duration) {
	for _, who := range []int{syscall.RUSAGE_SELF, syscall.RUSAGE_CHILDREN} {
		var usage syscall.Rusage
		_ = syscall.Getrusage(who, &usage) // fails only for another who
		total += time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	return total
}

// Result is a piece of work beside its baseline.
type Result struct {
	Work, Baseline Sample
	// PeakMiB is the work's peak memory, if that was measured.
	PeakMiB int
	// WrittenMiB is what one operation of the work wrote to the disk on average, if that was measured.
	WrittenMiB float64
}

// Ratio is the work's rate over the baseline's.
func (r Result) Ratio() float64 { return r.Work.Rate() / r.Baseline.Rate() }

// Alternate takes turns, so that a change in the machine's load meets both sides.
func Alternate(rounds int, work, baseline func() Sample) (total Result) {
	for range rounds {
		total = Result{Work: total.Work.Plus(work()), Baseline: total.Baseline.Plus(baseline())}
	}
	return total
}

// Row is one line of the report.
type Row struct {
	Work, Baseline string
	// Target is the least ratio of rates: 1.0/3 for "at most three times as long",
	// and 0 for none.
	Target float64
	// MostMiB is the memory that the work must stay under, or 0.
	MostMiB int
	// MostWrittenMiB is what WrittenMiB must stay under, or 0.
	MostWrittenMiB float64
	Measure        func(context.Context) (Result, error)
}

// Report measures each row and prints it as a line of a Markdown table. A missed
// target is marked and is no error.
func Report(ctx context.Context, w io.Writer, rows []Row) error {
	fmt.Fprintln(w, "| Work | Per second | Baseline | Per second | Ratio | Target | Peak memory, or writes |\n|---|--:|---|--:|--:|---|---|")
	var failures []error
	for _, row := range rows {
		if err := ctx.Err(); err != nil {
			return err
		}
		runtime.GC()
		result, err := row.Measure(ctx)
		if err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", row.Work, err))
			continue
		}
		fmt.Fprintf(w, "| %s | %s | %s | %s | %.3g | %s | %s |\n", row.Work, rate(result.Work), row.Baseline, rate(result.Baseline),
			result.Ratio(), outcome(result.Ratio(), row.Target),
			strings.TrimSpace(memory(result.PeakMiB, row.MostMiB)+" "+writes(result.WrittenMiB, row.MostWrittenMiB)))
	}
	return errors.Join(failures...)
}

func rate(s Sample) string {
	if s.Rate() < 100 {
		return fmt.Sprintf("%.3g", s.Rate())
	}
	return fmt.Sprintf("%.0f", s.Rate())
}

func outcome(ratio, target float64) string {
	switch {
	case target == 0:
		return "none"
	case ratio >= target:
		return fmt.Sprintf("%.3g, met", target)
	}
	return fmt.Sprintf("%.3g, MISSED", target)
}

func writes(each, most float64) string {
	switch {
	case most == 0:
		return ""
	case each < most:
		return fmt.Sprintf("writes %.2f MiB of %.2g, met", each, most)
	}
	return fmt.Sprintf("writes %.2f MiB of %.2g, MISSED", each, most)
}

func memory(peak, most int) string {
	switch {
	case peak == 0:
		return ""
	case most == 0:
		return fmt.Sprintf("%d MiB", peak)
	case peak < most:
		return fmt.Sprintf("%d MiB of %d, met", peak, most)
	}
	return fmt.Sprintf("%d MiB of %d, MISSED", peak, most)
}
