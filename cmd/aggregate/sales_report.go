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
		Short: "Write the monthly Deutschlandticket sales report",
		Long: `Write the month's Deutschlandticket sales for the clearing office, at official prices and
net of cancellations. Late changes of closed months come first, with their own first day.`,
		Example: "  aggregate sales-report --month 2026-11 --output report.xlsx",
		Args:    cobra.NoArgs,
	}
	month, out := monthFlag(cmd), outputFlags(app, cmd)
	path := cmd.Flags().String("scheme", "", "a scheme `file`, of which only sales_overlap matters")
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, _ []string) error {
		rules, err := optionalScheme(*path)
		if err != nil {
			return err
		}
		report, err := revenue.SalesReport(ctx, db, month.Month, rules)
		if err != nil {
			return err
		}
		return out.writeTables(report)
	})
}
