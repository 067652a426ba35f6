package main

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/audit"
	"kontrollwerk/internal/store/undo"
	"kontrollwerk/sinks/export"
)

func undoCommand(app *cli.App) *cobra.Command {
	var dryRun, list bool
	cmd := &cobra.Command{
		Use:   "undo NAME",
		Short: "Withdraw an event file or an import",
		Long: `Withdraw an event file, by its name, or an import, by its version. Files that share
a name are told apart as NAME@HASH.

Events that another source also brought stay, and those that the file had replaced
go back to their earlier version. What this moves in a closed month is booked in the
next statement. An undo that is killed is either whole or not begun.`,
		Example: "  ingest undo --list\n  ingest undo november.csv\n  ingest undo --dry-run 17",
		Args: func(cmd *cobra.Command, args []string) error {
			if list {
				return cobra.ExactArgs(0)(cmd, args)
			}
			return cobra.ExactArgs(1)(cmd, args)
		},
	}
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "say what would change, and change nothing")
	cmd.Flags().BoolVar(&list, "list", false, "show the files and imports that can be undone, newest first")
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, args []string) error {
		if list {
			return printSources(ctx, db, app.Stdout)
		}
		report, err := undo.Withdraw(ctx, db, args[0], undo.Options{By: audit.CommandLine(), DryRun: dryRun})
		if err != nil {
			return err
		}
		return printUndone(app.Stdout, report, dryRun)
	})
}

func printSources(ctx context.Context, db *store.Store, out io.Writer) error {
	sources, err := undo.Sources(ctx, db)
	if err != nil {
		return err
	}
	table := export.Table{Columns: cli.Columns("name", "kind", "loaded", "entries", "from")}
	for _, s := range sources {
		if s.Corrects {
			s.Kind += " --correct"
		}
		if len(s.Files) > 2 {
			s.Files = []string{s.Files[0], fmt.Sprint("and ", len(s.Files)-1, " more")}
		}
		table.Add(export.Text(s.Name), export.Text(s.Kind), export.Time(s.LoadedAt), export.Int(s.Entries), export.Text(strings.Join(s.Files, ", ")))
	}
	return export.Write(out, export.Terminal, table)
}

const undoneText = `%s %s
removed   %d
restored  %d  (back at the version of another source)
kept      %d  (another source brought them too)
rejects   %d
`

func printUndone(out io.Writer, r undo.Report, dryRun bool) error {
	if r.Import != nil {
		_, err := fmt.Fprint(out, r.Import)
		return err
	}
	verb := "Withdrew"
	if dryRun {
		verb = "Dry run, nothing was changed. This would withdraw"
	}
	_, err := fmt.Fprintf(out, undoneText, verb, r.File.FullName(), r.Removed, r.Restored, r.Kept, r.Rejects)
	return err
}
