package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store/backup"
)

func backupCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Write the embedded store to one file",
		Long: "Write the embedded store and the other files of its data directory to FILE, a new gzipped tar.\n" +
			"Other commands may keep running. Guard the file like the data directory: it holds the secret,\n" +
			"unless that is set in KONTROLLWERK_SECRET. Then keep a copy of that too.",
		Example: "  ingest backup kontrollwerk-2026-11-30.tar.gz",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			settings, err := cli.StoreSettings(cmd)
			if err != nil {
				return err
			}
			if err := backup.Write(cmd.Context(), settings, args[0], app.Log); err != nil {
				return err
			}
			_, err = fmt.Fprintf(app.Stdout, "Saved %s to %s\n", settings.Data, args[0])
			return err
		},
	}
	cli.AddDataFlag(cmd)
	return cmd
}

func restoreCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "restore FILE",
		Short:   "Rebuild an embedded store from a backup, in a new data directory",
		Example: "  ingest restore --data ./restored kontrollwerk-2026-11-30.tar.gz",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			settings, err := cli.StoreSettings(cmd)
			if err != nil {
				return err
			}
			manifest, err := backup.Restore(cmd.Context(), settings, args[0], app.Log)
			if err != nil {
				return err
			}
			_, err = fmt.Fprintf(app.Stdout, "Restored the backup of %s into %s\n",
				manifest.Created.In(berlin.Location).Format(time.RFC3339), settings.Data)
			return err
		},
	}
	cli.AddDataFlag(cmd)
	return cmd
}
