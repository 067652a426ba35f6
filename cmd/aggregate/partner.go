package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/platform/locale"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

func partnerStatementCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "partner-statement (--month YYYY-MM | --year YYYY) --output PATH",
		Short: "Write a partner's own statement as PDF or XLSX",
		Long: `Write a partner's part of the closed statement, or else of the latest draft, with its
due date and payment references. It holds only what the partner's token may see. Without
--partner, --output is a folder, which gets a file for each partner.`,
		Example: "  aggregate partner-statement --month 2026-11 --partner 901 --output 901.pdf",
		Args:    cobra.NoArgs,
	}
	chosen, flags := periodFlags(cmd), cmd.Flags()
	partner := flags.String("partner", "", "an org id or a partner's `name`")
	path := flags.StringP("output", "o", "", "the `path` to write to")
	formatName := flags.String("format", "", "pdf or xlsx (default: by the ending of --output, else pdf)")
	language := flags.String("language", "", "de or en (default: the partner's, else de)")
	cobra.CheckErr(cmd.MarkFlagRequired("output"))
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, _ []string) error {
		format, l := export.Format(cmp.Or(*formatName, "pdf")), locale.ByTag(*language)
		if *formatName == "" && strings.EqualFold(filepath.Ext(*path), ".xlsx") {
			format = export.XLSX
		}
		if format != revenue.PDF && format != export.XLSX || l == nil && *language != "" {
			return cli.Usagef("--format is pdf or xlsx, and --language is de or en")
		}
		period, err := chosen.period()
		if err != nil {
			return err
		}
		statement, err := revenue.LoadPeriod(ctx, db, period)
		if err != nil {
			return err
		}
		write := func(org model.OrgID, path string) error {
			var content bytes.Buffer
			if err := statement.WritePartner(&content, org, format, l); err != nil {
				return err
			}
			return os.WriteFile(path, content.Bytes(), 0o666)
		}
		if *partner != "" {
			org, err := model.ParseOrgID(*partner)
			if err != nil {
				if org, err = findPartner(ctx, db, "--partner", *partner); err != nil {
					return err
				}
			}
			return write(org, *path)
		}
		if err := os.MkdirAll(*path, 0o777); err != nil {
			return err
		}
		for _, org := range statement.Parties() {
			name := filepath.Join(*path, fmt.Sprintf("%s-%s.%s", period, org, format))
			if err := write(org, name); err != nil {
				return err
			}
			fmt.Fprintln(app.Stdout, name)
		}
		return nil
	})
}
