package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/integrity"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/sinks/eventstore"
	"kontrollwerk/sinks/export"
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
	// A new, empty store would balance, so a mistyped folder would pass for ever.
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		settings, err := cli.StoreSettings(cmd)
		if err == nil && store.IsAbsent(settings) {
			err = fmt.Errorf("%s holds no store: name yours with --data", settings.Data)
		}
		return err
	}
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
	totals := export.Table{Columns: cli.Columns("source", "partition", "positions", "received", "stored", "duplicate", "rejected", "missing", "unread", "skipped")}
	missing := export.Table{Title: "Some of the missing events", Columns: cli.Columns("source", "partition", "position", "id")}
	for _, a := range accounts {
		source, partition := export.Text(a.Source), export.Int(a.Partition)
		totals.Add(source, partition, export.Text(fmt.Sprintf("%d-%d", a.First, a.Last)), export.Int(a.Received), export.Int(a.Stored),
			export.Int(a.Duplicate), export.Int(a.Rejected), export.Int(a.Missing), export.Int(a.Unread), export.Int(a.Skipped))
		for _, event := range a.Examples {
			missing.Add(source, partition, export.Int(event.Position), export.Text(event.ID))
		}
	}
	if len(missing.Rows) == 0 {
		return export.Write(w, export.Terminal, totals)
	}
	return export.Write(w, export.Terminal, totals, missing)
}
