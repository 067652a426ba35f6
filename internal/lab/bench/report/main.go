// Command report measures each speed target beside its baseline and prints the ratios.
package main

import (
	"regexp"
	"slices"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/lab/bench"
	"kontrollwerk/internal/lab/bench/decodebench"
	"kontrollwerk/internal/lab/bench/monthbench"
	"kontrollwerk/internal/lab/bench/pipelinebench"
)

func rows(controls, stopCounts int, programs string, wanted func(work string) bool) []bench.Row {
	return slices.Concat(
		decodebench.Rows(),
		pipelinebench.Rows(),
		monthbench.Rows(controls, wanted),
		monthbench.FraudRows(controls, programs),
		monthbench.CountRows(stopCounts),
	)
}

func main() {
	cli.Main(func(app *cli.App) *cobra.Command {
		cmd := &cobra.Command{Use: "report", Short: "Measure the speed targets", Args: cobra.NoArgs}
		only := cmd.Flags().String("only", "", "measure the rows whose work matches this `REGEXP`")
		controls := cmd.Flags().Int("controls", 50_000_000, "the `number` of controls in a synthetic month")
		stopCounts := cmd.Flags().Int("stop-counts", 20_000_000, "the `number` of synthetic stop counts to import")
		programs := cmd.Flags().String("programs", "bin", "the `folder` that holds ingest and aggregate")
		cmd.RunE = func(cmd *cobra.Command, _ []string) error {
			pattern, err := regexp.Compile(*only)
			if err != nil {
				return cli.Usagef("--only: %v", err)
			}
			chosen := slices.DeleteFunc(rows(*controls, *stopCounts, *programs, pattern.MatchString), func(row bench.Row) bool { return !pattern.MatchString(row.Work) })
			if len(chosen) == 0 {
				return cli.Usagef("--only: no row matches %q", *only)
			}
			return bench.Report(cmd.Context(), app.Stdout, chosen)
		}
		return cmd
	})
}
