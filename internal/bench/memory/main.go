// Command memory measures the peak memory of `ingest file` on Linux. This process runs the
// engine, so that the figure is without it.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/bench/pipelinebench"
	"kontrollwerk/internal/cli"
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
	ingest.Stdout, ingest.Stderr = app.Stdout, app.Stderr
	in, err := ingest.StdinPipe()
	if err == nil {
		err = ingest.Start()
	}
	if err != nil {
		return err
	}
	written := 0
	for i := 0; i < len(counts) && err == nil; i++ {
		if err = pipelinebench.WriteJSON(in, counts[i]-written, load.Mixed); err == nil {
			written, err = counts[i], printPeak(app, ingest.Process.Pid, counts[i])
		}
	}
	return errors.Join(err, in.Close(), ingest.Wait())
}

var highWaterMark = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// printPeak reads /proc, since the peak that wait(2) reports includes the parent's.
func printPeak(app *cli.App, pid, events int) error {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	match := highWaterMark.FindSubmatch(status)
	if match == nil {
		return errors.Join(errors.New("the peak memory is not available"), err)
	}
	kibibytes, err := strconv.Atoi(string(match[1]))
	fmt.Fprintf(app.Stdout, "peak after %d events: %d MiB\n", events, kibibytes>>10)
	return err
}
