package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/web/reports/derived"
)

func queryCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use: "query [NAME]", Short: "Print the whole query of a derived table or a fraud rule, or list their names", Args: cobra.MaximumNArgs(1),
	}
	day := cmd.Flags().String("day", "", "print it for this `YYYY-MM-DD`, or its month (default today)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *day == "" {
			*day = time.Now().In(berlin.Location).Format(time.DateOnly)
		}
		if _, err := time.Parse(time.DateOnly, *day); err != nil {
			return cli.Usagef("--day %.40q: want YYYY-MM-DD", *day)
		}
		thresholds, err := config.Load[fraud.Settings](cmd.Context())
		if err != nil {
			return err
		}
		for _, table := range slices.Concat(derived.Tables, []*derive.Table{derive.TicketControls}, fraud.Tables(thresholds)) {
			for _, query := range table.Queries {
				if len(args) == 0 {
					fmt.Fprintf(app.Stdout, "%s\t%s\n", query.Name, table.Name)
				} else if query.Name == args[0] {
					_, err := fmt.Fprintln(app.Stdout, store.Inline(query.SQL, table.Params(derive.Day(*day))))
					return err
				}
			}
		}
		if len(args) > 0 {
			return cli.Usagef("no query is called %.40q: `aggregate query` lists them", args[0])
		}
		return nil
	}
	return cmd
}
