package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/vault"
)

func rotateSecretCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rotate-secret",
		Short: "Replace the secret that protects the store's keys",
		Long: `Replace the secret with KONTROLLWERK_NEW_SECRET or, if the store keeps its own in the data
directory, with a generated one. Stored payloads stay readable and hashes stay the same.`,
		Args: cobra.NoArgs,
	}
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, _ []string) error {
		settings, err := config.Load[vault.Rotation](ctx)
		if err != nil {
			return err
		}
		if err := vault.ChangeSecret(ctx, db, settings); err != nil {
			return err
		}
		next := "Restart the consumers, and make a new backup."
		if settings.NewSecret != "" {
			next = "Set KONTROLLWERK_SECRET to the new one, and restart the consumers."
		}
		_, err = fmt.Fprintln(app.Stdout, "The secret is replaced.", next)
		return err
	})
}
