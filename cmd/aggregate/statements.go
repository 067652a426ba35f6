package main

import (
	"context"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/store"
)

func statementsCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{Use: "statements", Short: "List the closed months, the final accounts and the latest drafts", Args: cobra.NoArgs}
	out := outputFlags(app, cmd)
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, _ []string) error {
		summaries, err := revenue.All(ctx, db)
		if err != nil {
			return err
		}
		return out.writeTables(revenue.SummaryTable(summaries))
	})
}
