package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/pipeline"
)

func replayCommand(app *cli.App) *cobra.Command {
	var (
		options pipeline.ReplayOptions
		period  replayPeriod
		asJSON  bool
	)
	cmd := &cobra.Command{
		Use:   "replay",
		Short: "Judge stored controls and rejects again",
		Long: `Judge stored controls again with today's keys, master data, settings and decoder, and
read the rejects again. Each control keeps its one row. A control whose payload has
expired stays as it is. After an interruption, the same command goes on where it stopped.`,
		Example: "  ingest replay --reason unknown_key\n  ingest replay --month 2026-11 --dry-run",
		Args: cobra.MatchAll(cobra.NoArgs, func(*cobra.Command, []string) (err error) {
			options.From, options.To, err = period.bounds()
			return err
		}),
	}
	flags := cmd.Flags()
	flags.StringVar(&period.from, "from", "", "only controls from this `day` or time on")
	flags.StringVar(&period.to, "to", "", "only controls up to and including this `day`, or before this time")
	flags.StringVar(&period.month, "month", "", "only controls of this `month`, such as 2026-11")
	flags.StringVar(&options.Reason, "reason", "", "only controls with this reason or note, such as unknown_key")
	flags.BoolVar(&options.DryRun, "dry-run", false, "show which verdicts would change, and store nothing")
	flags.BoolVar(&asJSON, "json", false, "print the counts as JSON")
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, _ []string) error {
		p, err := openPipeline(ctx, app, db)
		if err != nil {
			return err
		}
		progress := app.Log.Sample(&zerolog.BurstSampler{Burst: 1, Period: 5 * time.Second})
		options.Progress = func(controls uint64) { progress.Info().Uint64("controls", controls).Msg("replaying") }
		report, err := p.Replay(ctx, options)
		if err != nil && ctx.Err() != nil {
			err = errors.New("interrupted: run the same command again to go on")
		}
		if asJSON {
			return errors.Join(err, json.NewEncoder(app.Stdout).Encode(report))
		}
		return errors.Join(err, printReplay(app.Stdout, report, options))
	})
}

type replayPeriod struct{ from, to, month string }

func (p replayPeriod) bounds() (from, to time.Time, err error) {
	if p.month != "" {
		if p.from != "" || p.to != "" {
			return from, to, errors.New("give either --month, or --from and --to")
		}
		month, err := berlin.ParseMonth(p.month)
		return month.Start(), month.End(), err
	}
	if p.from != "" {
		if from, _, err = tabular.ParseTime(p.from); err != nil {
			return from, to, fmt.Errorf("--from: %w", err)
		}
	}
	if p.to == "" {
		return from, to, nil
	}
	to, dayOnly, err := tabular.ParseTime(p.to)
	if err != nil {
		return from, to, fmt.Errorf("--to: %w", err)
	}
	if dayOnly {
		to = to.In(berlin.Location).AddDate(0, 0, 1)
	}
	if !from.Before(to) {
		return from, to, errors.New("--to lies before --from")
	}
	return from, to, nil
}

func printReplay(w io.Writer, r pipeline.ReplayReport, options pipeline.ReplayOptions) error {
	var text strings.Builder
	if r.Resumed {
		text.WriteString("Went on with an interrupted replay.\n")
	}
	fmt.Fprintf(&text, "controls judged again  %d\nverdicts changed       %d\n", r.Controls, r.Changed)
	for _, before := range slices.Sorted(maps.Keys(r.Verdicts)) {
		for _, after := range slices.Sorted(maps.Keys(r.Verdicts[before])) {
			if before != after {
				fmt.Fprintf(&text, "  %s -> %s  %d\n", before, after, r.Verdicts[before][after])
			}
		}
	}
	if r.Expired > 0 {
		fmt.Fprintf(&text, "left, payload expired  %d\n", r.Expired)
	}
	if r.Faults > 0 {
		fmt.Fprintf(&text, "left after a fault     %d (please report the stack trace from the log)\n", r.Faults)
	}
	if options.DryRun {
		text.WriteString("Dry run: nothing was stored, and rejects were not read.\n")
	} else {
		fmt.Fprintf(&text, "rejects resolved       %d of %d\n", r.Rejects.Received-r.Rejects.Rejected, r.Rejects.Received)
	}
	if options.Reason != "" && r.Controls+r.Expired == 0 && !r.Resumed {
		fmt.Fprintf(&text, "No control has the reason or note %q. docs/reference/checks.md lists them.\n", options.Reason)
	}
	_, err := io.WriteString(w, text.String())
	return err
}
