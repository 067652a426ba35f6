// Command fraudstudy measures the fraud rules on synthetic data, and prints the tables of docs/evidence/fraud-quality.md.
package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/lab/simulate"
	"kontrollwerk/internal/store"
)

func main() { cli.Main(rootCommand) }

func rootCommand(app *cli.App) *cobra.Command {
	root := &cobra.Command{Use: "fraudstudy", Short: "Measure the fraud rules on synthetic data"}
	root.AddCommand(rulesCommand(app), scoreCommand(app), salesCommand(app))
	return root
}

func rulesCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{Use: "rules", Short: "Simulate months, run the rules and print recall and precision", Args: cobra.NoArgs}
	var options simulate.Options
	seeds := cmd.Flags().UintSlice("seeds", []uint{101}, "one month for each")
	cmd.Flags().IntVar(&options.Controls, "controls", 100_000, "controls a month")
	cmd.Flags().BoolVar(&options.NoFraud, "no-fraud", false, "plant only the honest look-alikes")
	cmd.Flags().BoolVar(&options.Varied, "varied", true, "draw each world's behaviour from wide ranges")
	folder := cmd.Flags().String("timetable", "", "run the worlds with an even seed on the GTFS or DINO timetable in this `folder`")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		lines, err := simulate.ReadTimetable(cmd.Context(), *folder)
		if err != nil {
			return err
		}
		total := scores{}
		for _, seed := range *seeds {
			if options.Seed, options.Timetable = uint64(seed), nil; seed%2 == 0 {
				options.Timetable = lines
			}
			if err := total.addMonth(cmd.Context(), options); err != nil {
				total.print(app.Stdout, app.Stderr)
				return fmt.Errorf("seed %d, before which the table ends: %w", seed, err)
			}
		}
		total.print(app.Stdout, app.Stderr)
		return nil
	}
	return cmd
}

func scoreCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{Use: "score LABELS", Short: "Score a store's findings against the simulator's labels", Args: cobra.ExactArgs(1)}
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, args []string) error {
		total := scores{}
		if err := total.addStore(ctx, db, args[0]); err != nil {
			return err
		}
		total.print(app.Stdout, app.Stderr)
		return nil
	})
}

func salesCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{Use: "sales", Short: "Print how large a share of hidden sales is found at each check rate", Args: cobra.NoArgs}
	trials := cmd.Flags().Int("trials", 100, "sellers for each figure")
	cmd.RunE = func(*cobra.Command, []string) error {
		printSalesStudy(app.Stdout, max(*trials, 1))
		return nil
	}
	return cmd
}
