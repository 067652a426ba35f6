// Command memory measures the peak memory of `ingest file` on Linux. This process runs the
// engine, so that the figure is without it.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/lab/bench"
	"kontrollwerk/internal/lab/bench/pipelinebench"
)

// More barcodes than the cache holds, so that it is full and every scan is decoded.
const barcodes = 100_000

func main() {
	cli.Main(func(app *cli.App) *cobra.Command {
		cmd := &cobra.Command{Use: "memory", Short: "Measure the peak memory of ingest", Args: cobra.NoArgs}
		ingest := cmd.Flags().String("ingest", "bin/ingest", "the `PROGRAM` to measure")
		events := cmd.Flags().IntSlice("events", []int{1_000_000, 10_000_000}, "read the peak after these rising `COUNTS` of events")
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return run(cmd.Context(), app, *ingest, *events) }
		return cmd
	})
}

func run(ctx context.Context, app *cli.App, program string, counts []int) error {
	load, err := pipelinebench.NewLoad(ctx, barcodes)
	if err != nil {
		return err
	}
	defer load.Close()
	ingest := exec.CommandContext(ctx, program, "file", "--data", load.DB.DataDir(), "-")
	ingest.Env = append(os.Environ(), "KONTROLLWERK_CLICKHOUSE_DSN=")
	ingest.Stdout, ingest.Stderr = app.Stderr, app.Stderr
	in, err := ingest.StdinPipe()
	if err == nil {
		err = ingest.Start()
	}
	if err != nil {
		return err
	}
	var peaks []int
	written := 0
	for _, count := range counts {
		if err = pipelinebench.WriteJSON(in, count-written, load.Mixed); err != nil {
			break
		}
		written, peaks = count, append(peaks, bench.HighWaterMiB(ingest.Process.Pid))
	}
	if err := errors.Join(err, in.Close(), ingest.Wait()); err != nil {
		return err
	}
	return printPeaks(app.Stdout, counts, peaks)
}

func printPeaks(w io.Writer, counts, peaks []int) error {
	const mostMiB, mostGrowth = 512, 1.2
	if slices.Contains(peaks, 0) {
		return errors.New("the peak memory is not available on this system")
	}
	fmt.Fprintln(w, "\n| Events | Peak memory of `ingest file` | Ratio to the first | Target |\n|--:|--:|--:|---|")
	for i, peak := range peaks {
		growth, outcome := float64(peak)/float64(peaks[0]), "met"
		if growth > mostGrowth || peak >= mostMiB {
			outcome = "MISSED"
		}
		fmt.Fprintf(w, "| %d | %d MiB | %.2f | %.1f and %d MiB, %s |\n", counts[i], peak, growth, mostGrowth, mostMiB, outcome)
	}
	return nil
}
