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
	cmd.Flags().IntVar(&options.Controls, "controls", 1_000_000, "controls a month")
	cmd.Flags().BoolVar(&options.NoFraud, "no-fraud", false, "plant only the honest look-alikes")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		total := scores{}
		for _, seed := range *seeds {
			options.Seed = uint64(seed)
			if err := total.addMonth(cmd.Context(), options); err != nil {
				return fmt.Errorf("seed %d: %w", seed, err)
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
