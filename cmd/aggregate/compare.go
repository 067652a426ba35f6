package main

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store"
	"kontrollwerk/sinks/export"
)

func compareCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "compare (--month YYYY-MM | --year YYYY) SCHEME SCHEME",
		Short:   "Settle a month or a year under two schemes, side by side",
		Long:    "Settle a month or a year under two schemes, from the data as they are now. Nothing is stored.",
		Example: "  aggregate compare --month 2026-11 stage-2.yaml stage-3.yaml",
		Args:    cobra.ExactArgs(2),
	}
	chosen, out := periodFlags(cmd), outputFlags(app, cmd)
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, paths []string) error {
		period, err := chosen.period()
		if err != nil {
			return err
		}
		var schemes [2]*scheme.Scheme
		for i, path := range paths {
			if schemes[i], err = scheme.Load(path); err != nil {
				return err
			}
		}
		var statements [2]*revenue.Statement
		for i, rules := range schemes {
			if statements[i], err = (revenue.Request{Period: period, Scheme: rules}).Fresh(ctx, db); err != nil {
				return fmt.Errorf("%s: %w", paths[i], err)
			}
			for _, warning := range statements[i].Warnings {
				fmt.Fprintf(app.Stderr, "warning: %s: %s\n", paths[i], export.Text(warning.Text))
			}
		}
		return out.writeTables(revenue.Compare(statements[0], statements[1], filepath.Base(paths[0]), filepath.Base(paths[1]))...)
	})
}
