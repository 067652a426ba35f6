package main

import (
	"context"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/store"
)

func salesReportCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sales-report --month YYYY-MM",
		Short: "Write the monthly report on Deutschlandtickets, or on other tickets",
		Long: `Write the month's Deutschlandticket sales for the clearing office, at official prices and
net of cancellations. Late changes of closed months come first, with their own first day.
With --other, write the income from all other tickets in the scheme's four ticket_groups.`,
		Example: "  aggregate sales-report --month 2026-11 --output report.xlsx",
		Args:    cobra.NoArgs,
	}
	month, out := monthFlag(cmd), outputFlags(app, cmd)
	path := cmd.Flags().String("scheme", "", "a scheme `file`, of which only sales_overlap and ticket_groups matter")
	other := cmd.Flags().Bool("other", false, "the report on other tickets")
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, _ []string) error {
		rules, err := optionalScheme(*path)
		if err != nil {
			return err
		}
		reportOf := revenue.SalesReport
		if *other {
			if reportOf = revenue.OtherTicketsReport; rules == nil {
				return cli.Usagef("--other needs the ticket_groups of a --scheme")
			}
		}
		report, err := reportOf(ctx, db, month.Month, rules)
		if err != nil {
			return err
		}
		return out.writeTables(report)
	})
}
