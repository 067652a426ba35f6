package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/lab/simulate"
)

func monthCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "month",
		Short:   "Write a month's events, master data and labels into a folder",
		Example: "  simulate month --out world --controls 1000000 --seed 7 --format avro",
		Args:    cobra.NoArgs,
	}
	readOptions, dir := worldFlags(cmd, defaultControls), outFlag(cmd, defaultFolder)
	format := cmd.Flags().String("format", string(simulate.JSONLines), "the event file's format: jsonl, csv, avro or husst")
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
