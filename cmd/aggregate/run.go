package main

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/app/feeds"
	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/platform/probe"
	"kontrollwerk/internal/privacy"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/web/reports/derived"
	"kontrollwerk/sinks/topics"
)

type runSettings struct {
	// Interval is the pause between two rounds.
	Interval time.Duration `env:"AGGREGATE_INTERVAL, default=1m"`
	// LiveInterval is the pause between two runs of the rules about single tickets. With 0 they run only in the rounds.
	LiveInterval time.Duration `env:"AGGREGATE_LIVE_INTERVAL, default=2s" want:"0s.."`
	// Listen is the address of /metrics, /healthz and /readyz. Without one they are not served.
	Listen string `env:"AGGREGATE_LISTEN"`
	Topics topics.Settings
}

func runCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Bring aggregates and findings up to date, and publish them",
		Args:  cobra.NoArgs,
	}
	once := cmd.Flags().Bool("once", false, "run one round and exit")
	interval := cmd.Flags().Duration("interval", 0, "pause between rounds (default $KONTROLLWERK_AGGREGATE_INTERVAL, or 1m)")
	monitor := derive.NewMonitor()
	app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, _ []string) error {
		settings, err := config.Load[runSettings](ctx)
		if err != nil {
			return err
		}
		pause := cmp.Or(*interval, settings.Interval)
		if pause <= 0 {
			return cli.Usagef("the interval is %s: it must be positive", pause)
		}
		runner := derive.Runner{Log: app.Log}
		thresholds, err := config.Load[fraud.Settings](ctx)
		if err != nil {
			return err
		}
		watch := fraud.NewWatch(db, thresholds)
		live := watch.Live()
		runner.Jobs = []derive.Job{derive.RefreshJob(db, derive.DailyCounts), derived.Job(db), watch.Round()}
		if settings.Topics.Wanted() {
			publisher, err := topics.New(settings.Topics, app.Log, feeds.All(db)...)
			if err != nil {
				return err
			}
			defer publisher.Close()
			publish := feeds.Job(publisher).Exclusive()
			runner.Jobs, live = append(runner.Jobs, publish), live.Then(publish)
		}
		expiry, err := retentionJob(ctx, app, db, monitor)
		if err != nil {
			return err
		}
		runner.Jobs = monitor.Watch(db, append([]derive.Job{expiry}, runner.Jobs...))
		if *once {
			runner.Done = func(job derive.Job, summary string, _ time.Duration) {
				fmt.Fprintf(app.Stdout, "%s: %s\n", job.Name, cmp.Or(summary, "up to date"))
			}
			return runner.Once(ctx)
		}
		runner.Done = func(job derive.Job, summary string, took time.Duration) {
			if summary != "" {
				app.Log.Info().Str("job", job.Name).Dur("took_ms", took).Msg(summary)
			}
		}
		app.Log.Info().Stringer("interval", pause).Msg("keeping aggregates and findings current")
		var lanes sync.WaitGroup
		if settings.LiveInterval > 0 {
			fast := derive.Runner{Log: app.Log, Done: runner.Done, Jobs: monitor.Watch(db, []derive.Job{live})}
			lanes.Go(func() { fast.Repeat(ctx, settings.LiveInterval) })
		}
		runner.Repeat(ctx, pause)
		lanes.Wait()
		return nil
	})
	return withProbes(app, cmd, monitor)
}

func retentionJob(ctx context.Context, app *cli.App, db *store.Store, monitor *derive.Monitor) (derive.Job, error) {
	retention, err := config.Load[privacy.Retention](ctx)
	if warning := retention.Warning(); err == nil && warning != "" {
		app.Log.Warn().Msg(warning)
		monitor.RetentionTooShort.Set(1)
	}
	return retention.Job(db), err
}

// withProbes listens before the store is opened, so that probes get an answer while that is away.
func withProbes(app *cli.App, cmd *cobra.Command, monitor *derive.Monitor) *cobra.Command {
	listen := cmd.Flags().String("listen", "", "serve /metrics, /healthz and /readyz at `ADDR` (default $KONTROLLWERK_AGGREGATE_LISTEN)")
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		settings, err := config.Load[runSettings](cmd.Context())
		if err != nil {
			return err
		}
		stop, err := probe.Serve(cmp.Or(*listen, settings.Listen), monitor, app.Log)
		if err != nil {
			return err
		}
		defer stop()
		return run(cmd, args)
	}
	return cmd
}
