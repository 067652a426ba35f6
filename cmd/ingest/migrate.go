package main

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
)

func migrateCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "migrate",
		Short: "Bring the store's schema up to date and list its migrations",
		Long:  "Every command applies missing migrations when it starts. This one does nothing else, for a deployment's migration job.",
		Args:  cobra.NoArgs,
	}
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, _ []string) error {
		applied, err := db.AppliedMigrations(ctx)
		for _, m := range applied {
			fmt.Fprintf(app.Stdout, "%04d_%s\t%s\n", m.Number, m.Name, m.AppliedAt.In(berlin.Location).Format(time.RFC3339))
		}
		return err
	})
}
