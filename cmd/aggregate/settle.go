package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store"
)

func settleCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "settle --month YYYY-MM --scheme FILE",
		Short: "Share a month's revenue",
		Long: `Share a month's revenue by a scheme. The result is a draft until --close stores it for
good. A closed month always prints as it was closed, and needs no scheme. What arrives
for it later is a correction in the next statement.`,
		Example: "  aggregate settle --month 2026-11 --scheme scheme.yaml --close --output 2026-11.xlsx",
		Args:    cobra.NoArgs,
	}
	month, out := monthFlag(cmd), outputFlags(app, cmd)
	path := cmd.Flags().String("scheme", "", "the scheme, a YAML `file`")
	closeIt := cmd.Flags().Bool("close", false, "close the month; this cannot be undone")
	fresh := cmd.Flags().Bool("fresh", false, "settle the data as they are now, as if no month were closed, and store nothing")
	cmd.MarkFlagsMutuallyExclusive("close", "fresh")
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, _ []string) error {
		if _, err := out.choose(new(revenue.Statement).Tables()); err != nil {
			return err // before anything is closed
		}
		rules, err := optionalScheme(*path)
		if err != nil {
			return err
		}
		var statement *revenue.Statement
		switch {
		case rules == nil && (*closeIt || *fresh):
			return cli.Usagef("name the scheme with --scheme")
		case *closeIt:
			statement, err = revenue.Close(ctx, db, month.Month, rules)
		case *fresh:
			statement, err = revenue.Fresh(ctx, db, month.Month, rules)
		default:
			statement, err = currentStatement(ctx, app, db, month.Month, rules)
			if err == nil && rules == nil && statement.Status != revenue.StatusClosed {
				return cli.Usagef("%s is not closed: name its scheme with --scheme", month)
			}
		}
		if err != nil {
			return err
		}
		if out.table != "" {
			return out.writeTables(statement.Tables()...)
		}
		return out.write(statement.Write)
	})
}

// currentStatement is the closed statement, or else a new draft, or without rules the last one.
func currentStatement(ctx context.Context, app *cli.App, db *store.Store, month berlin.Month, rules *scheme.Scheme) (*revenue.Statement, error) {
	if rules != nil {
		if statement, err := revenue.Draft(ctx, db, month, rules); !errors.Is(err, revenue.ErrClosed) {
			return statement, err
		}
	}
	statement, err := revenue.Load(ctx, db, month)
	switch {
	case errors.Is(err, revenue.ErrNoStatement):
		return nil, cli.Usagef("%s is not closed: name its scheme with --scheme", month)
	case err == nil && rules != nil && rules.Text != statement.Scheme.Text:
		fmt.Fprintf(app.Stderr, "warning: %s was closed under another scheme, and is shown as closed. `aggregate settle --fresh` tries this one.\n", month)
	}
	return statement, err
}
