package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/integrity"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/sinks/eventstore"
)

func reconcileCommand(app *cli.App) *cobra.Command {
	var asJSON, acceptLoss bool
	since := time.Unix(0, 0)
	cmd := &cobra.Command{
		Use:   "reconcile",
		Short: "Prove that received = stored + duplicate + rejected",
		Long: `Look up every id that the receipts name, for each Kafka partition and each file.
It fails if an event has no row (missing), if offsets have no receipt (unread),
or if the store has broken parts or has lost receipts.`,
		Args: cobra.NoArgs,
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	cmd.Flags().BoolVar(&acceptLoss, "accept-loss", false, "first delete broken parts, and book positions without a receipt as skipped")
	cmd.Flags().Func("since", "check only what was received from this `TIME` on, such as 2026-11-01", func(text string) (err error) {
		since, _, err = tabular.ParseTime(text)
		return err
	})
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, _ []string) error {
		if acceptLoss {
			if err := integrity.AcceptLoss(ctx, db); err != nil {
				return err
			}
		}
		accounts, err := eventstore.Reconcile(ctx, db, since)
		if err != nil {
			return err
		}
		if asJSON {
			err = json.NewEncoder(app.Stdout).Encode(accounts)
		} else {
			err = printAccounts(app.Stdout, accounts)
		}
		if err == nil && slices.ContainsFunc(accounts, func(a eventstore.Account) bool { return !a.Balanced() }) {
			err = errors.New("events are missing or offsets were never read: deliver them again")
		}
		return errors.Join(err, integrity.Check(ctx, db))
	})
}

func printAccounts(w io.Writer, accounts []eventstore.Account) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "source\tpartition\tpositions\treceived\tstored\tduplicate\trejected\tmissing\tunread\tskipped")
	for _, a := range accounts {
		fmt.Fprintf(table, "%s\t%d\t%d-%d\t%d\t%d\t%d\t%d\t%d\t%d\t%d\n",
			a.Source, a.Partition, a.First, a.Last, a.Received, a.Stored, a.Duplicate, a.Rejected, a.Missing, a.Unread, a.Skipped)
	}
	for _, a := range accounts {
		for _, missing := range a.Examples {
			fmt.Fprintf(table, "missing: %s, partition %d, position %d, id %s\n", a.Source, a.Partition, missing.Position, missing.ID)
		}
	}
	return table.Flush()
}
