package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/berlin"
	"kontrollwerk/internal/cli"
	"kontrollwerk/internal/simulate"
)

// worldFlags declares the flags that decide a world, and returns their reader.
func worldFlags(cmd *cobra.Command, defaultControls int) func() (simulate.Options, error) {
	var options simulate.Options
	flags := cmd.Flags()
	flags.Uint64Var(&options.Seed, "seed", 1, "the same seed gives the same world")
	flags.IntVar(&options.Controls, "controls", defaultControls, "about how many controls to make; issuances and returns come on top")
	flags.BoolVar(&options.NoFraud, "no-fraud", false, "plant no fraud, only its honest look-alikes")
	month := flags.String("month", simulate.DefaultMonth.String(), "the month to simulate")
	return func() (_ simulate.Options, err error) {
		if options.Month, err = berlin.ParseMonth(*month); err == nil {
			err = options.Validate()
		}
		if err != nil {
			return options, cli.Usagef("%w", err)
		}
		return options, nil
	}
}

func monthCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "month --out DIR",
		Short:   "Write a month's events, master data and labels into a folder",
		Example: "  simulate month --out world --controls 1000000 --seed 7 --format avro",
		Args:    cobra.NoArgs,
	}
	readOptions := worldFlags(cmd, 100_000)
	dir := cmd.Flags().String("out", "synthetic", "the `folder` to write")
	format := cmd.Flags().String("format", string(simulate.JSONLines), "the event file's format: jsonl, csv or avro")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		options, err := readOptions()
		if err != nil {
			return err
		}
		if err := simulate.Format(*format).Validate(); err != nil {
			return cli.Usagef("%w", err)
		}
		summary, err := simulate.WriteDir(cmd.Context(), *dir, options, simulate.Format(*format))
		if err != nil {
			return err
		}
		_, err = fmt.Fprintf(app.Stdout, "%swritten to %s\n", summary, *dir)
		return err
	}
	return cmd
}
