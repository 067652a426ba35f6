package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/privacy"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/vault"
	"kontrollwerk/schemas/model"
)

func eraseCommand(app *cli.App) *cobra.Command {
	var ticket model.TicketID
	cmd := &cobra.Command{
		Use:   "erase TICKET",
		Short: "Erase one ticket's data for good",
		Long: `Delete the controls, barcodes and findings of a ticket under all its identities, and
store none of its controls from now on. Its sales stay in the revenue, under an alias.
This cannot be undone: look at --dry-run first.`,
		Example: "  ingest erase --dry-run vdv:901:4711",
		Args: cobra.MatchAll(cobra.ExactArgs(1), func(_ *cobra.Command, args []string) (err error) {
			ticket, err = model.ParseTicketID(args[0])
			return err
		}),
	}
	dryRun := cmd.Flags().Bool("dry-run", false, "only show what the store holds of the ticket")
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, _ []string) error {
		settings, err := config.Load[vault.Settings](ctx)
		if err != nil {
			return err
		}
		keys, err := vault.Open(ctx, db, settings)
		if err != nil {
			return err
		}
		act, closing := privacy.Erase, "Erased. Its sales are kept under an alias, and no control of it will be stored again."
		if *dryRun {
			act, closing = privacy.Find, "Nothing was changed."
		}
		footprint, err := act(ctx, db, keys, ticket)
		if err != nil {
			return fmt.Errorf("not finished, so run it again: %w", err)
		}
		if footprint.Controls+footprint.Issuances+footprint.Returns+footprint.Findings+footprint.Rejects == 0 {
			app.Log.Warn().Stringer("store", db).Msg("this store held nothing of the ticket: if you expected more, check the number and --data")
		}
		if *asJSON {
			return json.NewEncoder(app.Stdout).Encode(footprint)
		}
		return printFootprint(app.Stdout, footprint, closing)
	})
}

const footprintText = `controls   %d
issuances  %d
returns    %d
findings   %d
rejects    %d
%s
`

func printFootprint(w io.Writer, f *privacy.Footprint, closing string) error {
	for _, identity := range f.Identities {
		fmt.Fprintf(w, "identity   %s\n", identity)
	}
	_, err := fmt.Fprintf(w, footprintText, f.Controls, f.Issuances, f.Returns, f.Findings, f.Rejects, closing)
	return err
}
