package main

import (
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/lab/simulate/demo"
)

func demoCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run a synthetic month through a broker, ingest and aggregate, and sum it up",
		Long: `Run a synthetic month through a broker, ingest and aggregate, and sum it up.
The broker runs in this process, and ingest and aggregate must lie beside this command.
On a terminal the demo then serves the dashboard until you press Ctrl-C.`,
		Args: cobra.NoArgs,
	}
	readOptions, dir := worldFlags(cmd, 50_000), outFlag(cmd, "synthetic-demo")
	serve := cmd.Flags().Bool("serve", cli.IsTerminal(app.Stdout), "end with the dashboard; the default on a terminal")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		options, err := readOptions()
		if err != nil {
			return err
		}
		self, err := os.Executable()
		if err != nil {
			return err
		}
		return demo.Demo{World: options, Dir: *dir, Commands: filepath.Dir(self), Serve: *serve, App: app}.Run(cmd.Context())
	}
	return cmd
}
