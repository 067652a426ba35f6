// Command ingest reads events, judges them and stores them.
package main

import (
	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
)

func main() { cli.Main(rootCommand) }

func rootCommand(app *cli.App) *cobra.Command {
	root := &cobra.Command{
		Use:   "ingest",
		Short: "Read ticket scans and control records, verify them and store them",
	}
	root.AddCommand(
		importCommand(app),
		migrateCommand(app),
		backupCommand(app),
		restoreCommand(app),
		inspectCommand(app),
		fileCommand(app),
		runCommand(app),
		reconcileCommand(app),
		replayCommand(app),
		undoCommand(app),
		checkCommand(app),
		eraseCommand(app),
		rotateSecretCommand(app),
	// one subcommand a line
	)
	return root
}
