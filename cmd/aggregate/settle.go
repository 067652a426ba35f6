package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store"
)

func settleCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "settle (--month YYYY-MM | --year YYYY) --scheme FILE",
		Short: "Share a month's revenue, or settle a year finally",
		Long: `Share a month's revenue by a scheme. The result is a draft until --close stores it for
good. A closed month always prints as it was closed, and needs no scheme. What arrives
for it later is a correction in the next statement.

--year, or --from with --until, is the final account: it settles each month again under
the scheme, and books what is due beyond all that was booked. Months that are still
open close with it.`,
		Example: "  aggregate settle --month 2026-11 --scheme scheme.yaml --close --output 2026-11.xlsx",
		Args:    cobra.NoArgs,
	}
	chosen, out := periodFlags(cmd), outputFlags(app, cmd)
	path := cmd.Flags().String("scheme", "", "the scheme, a YAML `file`")
	closeIt := cmd.Flags().Bool("close", false, "close it; this cannot be undone")
	fresh := cmd.Flags().Bool("fresh", false, "settle the data as they are now, as if nothing had been booked, and store nothing")
	cmd.MarkFlagsMutuallyExclusive("close", "fresh")
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, _ []string) error {
		period, err := chosen.period()
		if err != nil {
			return err
		}
		rules, err := optionalScheme(*path)
		if err != nil {
			return err
		}
		var statement *revenue.Statement
		request := revenue.Request{Period: period, Scheme: rules}
		switch {
		case rules == nil && (*closeIt || *fresh):
			return cli.Usagef("name the scheme with --scheme")
		case *closeIt:
			statement, err = closeStatement(ctx, db, request, out)
		case *fresh:
			statement, err = request.Fresh(ctx, db)
		default:
			statement, err = currentStatement(ctx, app, db, period, rules)
			if err == nil && rules == nil && statement.Status != revenue.StatusClosed {
				return cli.Usagef("%s is not closed: name its scheme with --scheme", period)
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

// closeStatement makes sure that the output can be given before anything is closed.
func closeStatement(ctx context.Context, db *store.Store, request revenue.Request, out *output) (*revenue.Statement, error) {
	// Some tables exist only where a scheme gives them rows.
	if _, unknown := out.choose(new(revenue.Statement).Tables()); unknown != nil {
		fresh, err := request.Fresh(ctx, db)
		if err != nil {
			return nil, err
		}
		if _, err := out.choose(fresh.Tables()); err != nil {
			return nil, err
		}
	}
	return request.Close(ctx, db)
}

// currentStatement is the closed statement, or else a new draft, or without rules the last one.
func currentStatement(ctx context.Context, app *cli.App, db *store.Store, period revenue.Period, rules *scheme.Scheme) (*revenue.Statement, error) {
	var refusal error
	if rules != nil {
		statement, err := revenue.Request{Period: period, Scheme: rules}.Draft(ctx, db)
		if refusal = err; !errors.Is(err, revenue.ErrClosed) {
			return statement, err
		}
	}
	statement, err := revenue.LoadPeriod(ctx, db, period)
	switch {
	case refusal != nil && (errors.Is(err, revenue.ErrNoStatement) || err == nil && statement.Status != revenue.StatusClosed):
		return nil, refusal // it overlaps a final account
	case errors.Is(err, revenue.ErrNoStatement):
		return nil, cli.Usagef("%s is not closed: name its scheme with --scheme", period)
	case err == nil && rules != nil && rules.Text != statement.Scheme.Text:
		fmt.Fprintf(app.Stderr, "warning: %s was closed under another scheme, and is shown as closed. `aggregate settle --fresh` tries this one.\n", period)
	}
	return statement, err
}
