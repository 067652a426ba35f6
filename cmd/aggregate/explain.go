package main

import (
	"context"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store"
)

const maxExplainedEvents = 1_000_000

func explainCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain (--month YYYY-MM | --year YYYY) --receiver NAME",
		Short: "Trace a receiver's amount down to the counts and events behind it",
		Long: `Trace a receiver's amount through each split, down to the sales, strata and events
behind it, and each of its corrections to the causes, with the old and new basis. It
explains the closed statement, or else a new draft under --scheme, or else the latest draft.`,
		Example: "  aggregate explain --month 2026-11 --receiver 901",
		Args:    cobra.NoArgs,
	}
	chosen, out := periodFlags(cmd), outputFlags(app, cmd)
	path := cmd.Flags().String("scheme", "", "the scheme, a YAML `file`")
	receiver := cmd.Flags().String("receiver", "", "an org id, a Land's code, or a `name` of a partner or from the scheme")
	pool := cmd.Flags().String("pool", "", "only the pool with this `name`")
	events := cmd.Flags().Uint("events", 10, "list at most this `number` of issuances, and of controls")
	cobra.CheckErr(cmd.MarkFlagRequired("receiver"))
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, _ []string) error {
		if *events > maxExplainedEvents {
			return cli.Usagef("--events is at most %d: use `aggregate sql` for more", maxExplainedEvents)
		}
		period, err := chosen.period()
		if err != nil {
			return err
		}
		rules, err := optionalScheme(*path)
		if err != nil {
			return err
		}
		statement, err := currentStatement(ctx, app, db, period, rules)
		if err != nil {
			return err
		}
		explanation, err := statement.Explain(scheme.Receiver(*receiver), *pool)
		if err != nil {
			return err
		}
		tables := explanation.Tables()
		if *events > 0 {
			listed, err := explanation.Events(ctx, db, 0, int(*events))
			if err != nil {
				return err
			}
			tables = append(tables, listed...)
		}
		return out.writeTables(tables...)
	})
}
