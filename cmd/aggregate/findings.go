package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/sinks/export"
)

func findingsCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{Use: "findings", Short: "Review fraud findings, and export block-list proposals"}
	cmd.AddCommand(
		listFindingsCommand(app),
		showFindingCommand(app),
		markFindingsCommand(app, "confirm", "Mark findings as fraud", fraud.Confirmed),
		markFindingsCommand(app, "dismiss", "Mark findings as false alarms", fraud.Dismissed),
		markFindingsCommand(app, "reopen", "Take the mark off findings", fraud.Open),
		exportProposalsCommand(app),
	)
	return cmd
}

func listFindingsCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List findings, the gravest first", Args: cobra.NoArgs}
	out, month := outputFlags(app, cmd), new(monthValue)
	var filter fraud.Filter
	flags := cmd.Flags()
	rules := flags.StringSlice("rule", nil, "only these `rules`")
	flags.StringVar((*string)(&filter.Status), "status", "", "only open, confirmed or dismissed findings")
	flags.StringVar((*string)(&filter.Severity), "severity", "", "only low, medium or high ones")
	flags.StringVar(&filter.Subject, "subject", "", "only those about this ticket, key, seller, SAM, terminal or operator")
	flags.Var(month, "month", "only those with evidence in this month")
	flags.BoolVar(&filter.Withdrawn, "withdrawn", false, "include withdrawn findings")
	flags.BoolVar(&filter.Leads, "leads", false, "list the leads, which rest on a doubted terminal or stop, in place of the findings")
	flags.Uint64Var(&filter.Limit, "limit", 0, "list at most this many (default all)")
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, _ []string) error {
		for _, rule := range *rules {
			filter.Rules = append(filter.Rules, fraud.Rule(rule))
		}
		if flags.Changed("month") {
			filter.From, filter.Until = month.Start(), month.End()
		}
		if err := filter.Validate(); err != nil {
			return cli.Usagef("%v", err)
		}
		findings, err := fraud.List(ctx, db, filter)
		if err != nil {
			return err
		}
		return out.writeTables(fraud.FindingsTable(findings))
	})
}

func showFindingCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{Use: "show ID", Short: "Show a finding with its evidence", Args: cobra.ExactArgs(1)}
	out := outputFlags(app, cmd)
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, args []string) error {
		finding, err := fraud.Get(ctx, db, args[0])
		if err != nil {
			return err
		}
		events, err := fraud.Evidence(ctx, db, finding)
		if err != nil {
			return err
		}
		if out.format != export.JSON {
			return out.writeTables(fraud.EvidenceTable(finding, events))
		}
		return out.write(func(w io.Writer, _ export.Format) error {
			return json.NewEncoder(w).Encode(struct {
				fraud.Finding
				Events []fraud.Event `json:"events"`
			}{finding, events})
		})
	})
}

func markFindingsCommand(app *cli.App, verb, short string, status fraud.Status) *cobra.Command {
	cmd := &cobra.Command{Use: verb + " ID...", Short: short, Args: cobra.MinimumNArgs(1)}
	by := cmd.Flags().String("by", "", "the analyst's `name` (default $USER)")
	note := cmd.Flags().String("note", "", "why")
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, ids []string) error {
		known, err := fraud.List(ctx, db, fraud.Filter{IDs: ids, Withdrawn: true})
		if err != nil {
			return err
		}
		for _, id := range ids {
			if !slices.ContainsFunc(known, func(f fraud.Finding) bool { return f.ID == id }) {
				return fmt.Errorf("finding %.40q: %w; nothing was marked", id, fraud.ErrNotFound)
			}
		}
		mark := fraud.Mark{Status: status, By: cmp.Or(*by, os.Getenv("USER"), "command line"), Note: *note}
		for _, finding := range known {
			detail := strings.TrimSuffix(string(status)+": "+*note, ": ")
			if err := access.Audit(ctx, db, commandLineUser(), access.FindingReviewed, finding.ID, detail); err != nil {
				return err
			}
			if _, err := fraud.SetStatus(ctx, db, finding.ID, mark); errors.Is(err, fraud.ErrBadMark) {
				return cli.Usagef("%v", err)
			} else if err != nil {
				return err
			}
			fmt.Fprintf(app.Stdout, "%s: %s\n", finding.ID, status)
		}
		return nil
	})
}

func exportProposalsCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{Use: "export", Short: "Export the tickets of confirmed findings as block-list proposals", Args: cobra.NoArgs}
	out := outputFlags(app, cmd)
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, _ []string) error {
		proposals, err := fraud.Proposals(ctx, db, fraud.Filter{})
		if err != nil {
			return err
		}
		return out.writeTables(proposals)
	})
}
