// Command aggregate compares stored events: counts, fraud findings and revenue sharing.
package main

import (
	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
)

func main() { cli.Main(rootCommand) }

func rootCommand(app *cli.App) *cobra.Command {
	root := &cobra.Command{
		Use:   "aggregate",
		Short: "Count controls, find fraud and share revenue",
	}
	root.AddCommand(
		runCommand(app),
		findingsCommand(app),
		queryCommand(app),
		serveCommand(app),
		settleCommand(app),
		explainCommand(app),
		compareCommand(app),
		statementsCommand(app),
		partnerStatementCommand(app),
		verifyCommand(app),
		reportsCommand(app),
		basisCommand(app),
		salesReportCommand(app),
		sqlCommand(app),
		tokenCommand(app),
	)
	return root
}
