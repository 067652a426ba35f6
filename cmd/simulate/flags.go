package main

import (
	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/lab/simulate"
	"kontrollwerk/internal/platform/berlin"
)

const defaultControls, defaultFolder = 100_000, "synthetic"

func outFlag(cmd *cobra.Command, folder string) *string {
	return cmd.Flags().String("out", folder, "the `folder` to write: a new or empty one, or that of an earlier run")
}

// worldFlags declares the flags that decide a world, and returns their reader.
func worldFlags(cmd *cobra.Command, controls int) func() (simulate.Options, error) {
	var options simulate.Options
	flags := cmd.Flags()
	flags.Uint64Var(&options.Seed, "seed", 1, "the same seed gives the same world")
	flags.IntVar(&options.Controls, "controls", controls, "about how many controls to make; issuances and returns come on top")
	flags.BoolVar(&options.NoFraud, "no-fraud", false, "plant no fraud, only its honest look-alikes")
	flags.BoolVar(&options.Varied, "varied", false, "draw delays, speeds, check rates, media, fields and the spread of fraud from wide ranges, by the seed")
	folder := flags.String("timetable", "", "let most riders travel on the GTFS or DINO timetable in this `folder`")
	month := flags.String("month", simulate.DefaultMonth.String(), "the month to simulate")
	return func() (_ simulate.Options, err error) {
		if options.Month, err = berlin.ParseMonth(*month); err == nil {
			err = options.Validate()
		}
		if err != nil {
			return options, cli.Usagef("%w", err)
		}
		options.Timetable, err = simulate.ReadTimetable(cmd.Context(), *folder)
		return options, err
	}
}
