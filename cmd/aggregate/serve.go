package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/web"
)

func serveCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Serve the dashboard and the API",
		Long: `Serve the dashboard at / and the API that /openapi.json describes.

Until a token exists (see "aggregate token"), the server listens on loopback only
and asks for no sign-in.`,
		Args: cobra.NoArgs,
	}
	listen := cmd.Flags().String("listen", "", "`address` to listen on (default $KONTROLLWERK_WEB_LISTEN, or 127.0.0.1:8080)")
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, _ []string) error {
		settings, err := config.Load[web.Settings](ctx)
		if err != nil {
			return err
		}
		settings.Listen = cmp.Or(*listen, settings.Listen)
		return web.Serve(ctx, db, settings, app.Log, func(url string) {
			fmt.Fprintf(app.Stdout, "Dashboard: %s\n", url)
		})
	})
}
