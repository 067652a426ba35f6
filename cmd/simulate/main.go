// Command simulate makes synthetic traffic, and the master data to judge it by.
package main

import (
	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
)

func main() { cli.Main(rootCommand) }

func rootCommand(app *cli.App) *cobra.Command {
	root := &cobra.Command{
		Use:   "simulate",
		Short: "Make a synthetic month of ticket sales and controls, signed with test keys",
	}
	root.AddCommand(
		monthCommand(app),
		kafkaCommand(app),
		demoCommand(app),
	)
	return root
}
