package main

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/aggregate"
	"kontrollwerk/internal/cli"
	"kontrollwerk/internal/config"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/web/reports/derived"
)

type runSettings struct {
	// Interval is the pause between two rounds.
	Interval time.Duration `env:"AGGREGATE_INTERVAL, default=1m"`
}

func runCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Bring aggregates and findings up to date, and publish them",
		Args:  cobra.NoArgs,
	}
	once := cmd.Flags().Bool("once", false, "run one round and exit")
	interval := cmd.Flags().Duration("interval", 0, "pause between rounds (default $KONTROLLWERK_AGGREGATE_INTERVAL, or 1m)")
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, _ []string) error {
		settings, err := config.Load[runSettings](ctx)
		if err != nil {
			return err
		}
		pause := cmp.Or(*interval, settings.Interval)
		if pause <= 0 {
			return cli.Usagef("the interval is %s: it must be positive", pause)
		}
		runner := aggregate.Runner{Log: app.Log}
		runner.Jobs = append(runner.Jobs, aggregate.RefreshJob(db, aggregate.DailyCounts, aggregate.TicketControls))
		runner.Jobs = append(runner.Jobs, derived.Job(db))
		if *once {
			runner.Done = func(job aggregate.Job, summary string, _ time.Duration) {
				fmt.Fprintf(app.Stdout, "%s: %s\n", job.Name, cmp.Or(summary, "up to date"))
			}
			return runner.Once(ctx)
		}
		runner.Done = func(job aggregate.Job, summary string, took time.Duration) {
			if summary != "" {
				app.Log.Info().Str("job", job.Name).Dur("took_ms", took).Msg(summary)
			}
		}
		runner.Repeat(ctx, pause)
		return nil
	})
}
