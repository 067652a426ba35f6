package main

import (
	"cmp"
	"context"
	"errors"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/platform/probe"
	"kontrollwerk/internal/store"
	"kontrollwerk/pipeline"
)

type runSettings struct {
	Kafka pipeline.KafkaSettings
	// Listen is the address of /metrics, /healthz and /readyz. Without one they are not served.
	Listen string `env:"INGEST_LISTEN"`
}

func runCommand(app *cli.App) *cobra.Command {
	var flags runSettings
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Consume events from Kafka until stopped",
		Long: `Consume events from Kafka until stopped. Values are Avro or JSON. Offsets are committed
once their events are stored, and an event that comes again adds nothing.`,
		Example: "  ingest run --brokers kafka-1:9092,kafka-2:9092 --topics scans,controls,issuances",
		Args:    cobra.NoArgs,
	}
	cli.AddDataFlag(cmd)
	flags.addSourceFlags(cmd)
	cmd.Flags().StringVar(&flags.Kafka.Group, "group", "", "the consumer group's `NAME` (default $KONTROLLWERK_KAFKA_GROUP, or kontrollwerk)")
	cmd.Flags().StringVar(&flags.Listen, "listen", "", "serve /metrics, /healthz and /readyz at `ADDR` (default $KONTROLLWERK_INGEST_LISTEN)")
	cmd.Flags().BoolVar(&flags.Kafka.UntilCaughtUp, "until-caught-up", false, "stop at what the partitions hold now")
	cmd.Flags().BoolVar(&flags.Kafka.SkipLostOffsets, "skip-lost-offsets", false, "go on after offsets that Kafka deleted before they were read")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the counts as JSON")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		settings, err := config.Load[runSettings](cmd.Context())
		if err != nil {
			return err
		}
		settings.override(flags)
		if err := settings.Kafka.Check(); err != nil {
			return err
		}
		counts, err := consume(cmd, app, settings)
		if err != nil && (cmd.Context().Err() == nil || !errors.Is(err, context.Canceled)) {
			return err
		}
		return printCounts(app.Stdout, counts, asJSON)
	}
	return cmd
}

func (s *runSettings) addSourceFlags(cmd *cobra.Command) {
	cmd.Flags().StringSliceVar(&s.Kafka.Connection.Brokers, "brokers", nil, "`HOST:PORT,...` (default $KONTROLLWERK_KAFKA_BROKERS)")
	cmd.Flags().StringSliceVar(&s.Kafka.Topics, "topics", nil, "`TOPIC,...` (default $KONTROLLWERK_KAFKA_TOPICS)")
}

func (s *runSettings) override(flags runSettings) {
	if len(flags.Kafka.Connection.Brokers) > 0 {
		s.Kafka.Connection.Brokers = flags.Kafka.Connection.Brokers
	}
	if len(flags.Kafka.Topics) > 0 {
		s.Kafka.Topics = flags.Kafka.Topics
	}
	s.Kafka.Group, s.Listen = cmp.Or(flags.Kafka.Group, s.Kafka.Group), cmp.Or(flags.Listen, s.Listen)
	s.Kafka.UntilCaughtUp = flags.Kafka.UntilCaughtUp
	s.Kafka.SkipLostOffsets = s.Kafka.SkipLostOffsets || flags.Kafka.SkipLostOffsets
}

// consume listens before it opens the store, so that probes get an answer while that is away.
func consume(cmd *cobra.Command, app *cli.App, settings runSettings) (counts pipeline.Counts, err error) {
	ctx, monitor := cmd.Context(), pipeline.NewMonitor()
	stop, err := probe.Serve(settings.Listen, monitor, app.Log)
	if err != nil {
		return counts, err
	}
	defer stop()
	storeSettings, err := cli.StoreSettings(cmd)
	if err != nil {
		return counts, err
	}
	db, err := store.Open(ctx, storeSettings, app.Log)
	if err != nil {
		return counts, err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	ctx, stopFollowing := context.WithCancel(ctx)
	defer stopFollowing()
	p, err := openPipeline(ctx, app, db)
	if err != nil {
		return counts, err
	}
	monitor.Watch(p)
	return p.RunKafka(ctx, settings.Kafka)
}
