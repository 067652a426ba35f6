package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

func reportsCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reports [--month YYYY-MM]",
		Short: "List the sellers' sales reports, what replaced what, and who is missing",
		Args:  cobra.NoArgs,
	}
	month, out := new(monthValue), outputFlags(app, cmd)
	cmd.Flags().Var(month, "month", "only the reports of this month, and the sellers that still owe one")
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, _ []string) error {
		tables, err := revenue.ReportTables(ctx, db, month.Month)
		if err != nil {
			return err
		}
		return out.writeTables(tables...)
	})
}

func basisCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "basis --month YYYY-MM --seller ID --use totals|issuances",
		Short: "Choose whether a seller's totals or its issuances count in a month",
		Long: `Choose which counts where a seller has reported the same sales both as totals and as
issuances. For a closed month, the next statement books the difference. The choice is a
version of the imports, which ` + "`ingest undo`" + ` withdraws.`,
		Args: cobra.NoArgs,
	}
	month := monthFlag(cmd)
	seller := cmd.Flags().String("seller", "", "an org id or a partner's `name`")
	product := cmd.Flags().String("product", "", "only this `product`, such as 70:9999")
	basis := cmd.Flags().String("use", "", "the `basis`: totals or issuances")
	cobra.CheckErr(cmd.MarkFlagRequired("seller"))
	cobra.CheckErr(cmd.MarkFlagRequired("use"))
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, _ []string) error {
		org, err := findPartner(ctx, db, "--seller", *seller)
		if err != nil {
			return err
		}
		report, err := sales.SwitchBasis(ctx, db, month.Month, sales.Choice{Seller: org, Product: *product, Basis: sales.Basis(*basis)})
		if err != nil {
			return err
		}
		_, err = fmt.Fprint(app.Stdout, report)
		return err
	})
}

func findPartner(ctx context.Context, db *store.Store, flag, text string) (model.OrgID, error) {
	partners, err := register.Load(ctx, db)
	if err != nil {
		return 0, err
	}
	org, known := partners.Find(text)
	if !known {
		return 0, cli.Usagef("%s %.40q is neither an org id nor a partner's name", flag, text)
	}
	return org, nil
}

func verifyCommand(app *cli.App) *cobra.Command {
	return &cobra.Command{
		Use:   "verify FILE",
		Short: "Recompute a closed statement from its JSON, without a store",
		Long: `Recompute a closed statement from the file that ` + "`aggregate settle --format json`" + ` writes: each
split, correction, balance, transfer and amount of VAT. The file holds sums and no personal
data. Compare the SHA-256 that is printed with the one in ` + "`aggregate statements`" + `.`,
		Example: "  aggregate settle --month 2026-11 --output 2026-11.json\n  aggregate verify 2026-11.json",
		Args:    cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, paths []string) error {
			if strings.EqualFold(filepath.Ext(paths[0]), ".xlsx") {
				return cli.Usagef("a spreadsheet recalculates the workbook; verify reads the statement as JSON (--format json)")
			}
			file, err := os.Open(paths[0])
			if err != nil {
				return err
			}
			defer file.Close()
			v, err := revenue.Verify(file)
			if err != nil {
				return fmt.Errorf("%s: %w", paths[0], err)
			}
			proof := "SHA-256 " + v.SHA256
			if v.SHA256 == "" {
				proof = "It has no seal, as an earlier release closed it. Its corrections were taken as given."
			}
			_, err = fmt.Fprintf(app.Stdout, "verified: statement %d for %s, %s EUR\n%s\n", v.Number, v.Period(), export.Euros(v.Cents), proof)
			return err
		},
	}
}
