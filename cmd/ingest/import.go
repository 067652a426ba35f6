package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/app/heap"
	"kontrollwerk/internal/app/imports"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
)

func importCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import KIND PATH...",
		Short: "Import keys, tariffs, stops, block lists and other master data",
		Long: `Import master data. Layouts are recognised by content, and folders are searched
recursively. An import is stored whole or not at all. Doubtful rows are reported
by line and do not fail it; of doubles, the first is kept.`,
	}
	for _, kind := range imports.Kinds() {
		cmd.AddCommand(importKindCommand(app, kind))
	}
	return cmd
}

func importKindCommand(app *cli.App, kind importer.Kind) *cobra.Command {
	var options importer.Options
	cmd := &cobra.Command{
		Use:     kind.Name + " PATH...",
		Aliases: kind.Aliases,
		Short:   kind.Summary,
		Long:    kind.Summary + ".\n\n" + kind.Details,
		Args: cobra.MatchAll(cobra.MinimumNArgs(1), func(*cobra.Command, []string) error {
			return options.Tables.Validate()
		}),
	}
	flags := cmd.Flags()
	maxWarnings := flags.Uint64("max-warnings", 1000, "print at most this `number` of warnings; all are counted")
	options.AddFlags(flags)
	if kind.Flags != nil {
		kind.Flags(flags)
	}
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, paths []string) error {
		heap.UseBudget(ctx)
		var warnings uint64
		options.Paths = paths
		options.Warn = func(warning importer.Warning) {
			if warnings++; warnings <= *maxWarnings {
				fmt.Fprintln(app.Stderr, "warning:", warning)
			} else if warnings == *maxWarnings+1 {
				fmt.Fprintln(app.Stderr, "further warnings are only counted: raise --max-warnings to see them")
			}
		}
		report, err := importer.Import(ctx, db, kind, options)
		if err != nil {
			return err
		}
		_, err = fmt.Fprint(app.Stdout, report)
		return err
	})
}
