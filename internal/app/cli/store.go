package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/undo"
)

const dataFlag = "data"

// AddDataFlag gives a command the --data flag that StoreSettings reads.
func AddDataFlag(cmd *cobra.Command) {
	cmd.Flags().String(dataFlag, "", "`directory` of the embedded store (default $KONTROLLWERK_DATA, or ./kontrollwerk-data)")
}

// StoreSettings are the store's settings with --data applied.
func StoreSettings(cmd *cobra.Command) (store.Settings, error) {
	settings, err := config.Load[store.Settings](cmd.Context())
	if flag := cmd.Flag(dataFlag); err == nil && flag.Changed {
		if flag.Value.String() == "" {
			return settings, Usagef("--data is empty: name a directory")
		}
		settings.Data = flag.Value.String()
	}
	return settings, err
}

// StoreCommand makes cmd one that takes --data and runs with the store open.
func (a *App) StoreCommand(cmd *cobra.Command, run func(ctx context.Context, db *store.Store, args []string) error) *cobra.Command {
	AddDataFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		settings, err := StoreSettings(cmd)
		if err != nil {
			return err
		}
		if store.IsAbsent(settings) {
			a.Log.Info().Str("data", settings.Data).Msg("there is no store here yet: making an empty one")
		}
		db, err := store.Open(cmd.Context(), settings, a.Log)
		if err != nil {
			return err
		}
		ctx, stop := context.WithCancel(cmd.Context())
		// No command may see the half of an undo.
		if err = undo.Finish(ctx, db); err == nil {
			err = run(ctx, db, args)
		}
		// What still runs in the background would complain of a closed store.
		stop()
		return errors.Join(err, db.Close())
	}
	return cmd
}
