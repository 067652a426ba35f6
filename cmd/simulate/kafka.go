package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/lab/simulate"
	"kontrollwerk/internal/platform/kafkaconn"
)

func kafkaCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "kafka --brokers HOST:PORT",
		Short: "Send a month's events to Kafka, and write its master data and labels into a folder",
		Long: `Send a month's events to Kafka, and write its master data and labels into a folder.
The topics must exist. TLS and SASL come from the KONTROLLWERK_KAFKA_* settings.`,
		Example: "  simulate kafka --brokers localhost:9092 --topics synthetic --encoding json",
		Args:    cobra.NoArgs,
	}
	readOptions, dir, flags := worldFlags(cmd, defaultControls), outFlag(cmd, defaultFolder), cmd.Flags()
	var to simulate.Destination
	brokers := flags.StringSlice("brokers", nil, "`HOST:PORT,...` (default $KONTROLLWERK_KAFKA_BROKERS)")
	flags.StringSliceVar(&to.Topics, "topics", simulate.DefaultTopics, "one `TOPIC` for all events, or three: for scans, control records and issuances")
	flags.StringVar((*string)(&to.Encoding), "encoding", string(simulate.SingleObject), "avro (single-object), confluent or json")
	flags.UintSliceVar(&to.SchemaIDs, "schema-ids", nil, "for confluent: the registry's `IDS` of scan.avsc, control_record.avsc and issuance.avsc")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		options, err := readOptions()
		if err != nil {
			return err
		}
		if err := to.Validate(); err != nil {
			return cli.Usagef("%w", err)
		}
		settings, err := config.Load[kafkaconn.Settings](cmd.Context())
		if err != nil {
			return err
		}
		if len(*brokers) > 0 {
			settings.Brokers = *brokers
		}
		cluster, err := kafkaconn.New(settings, to.Topics...)
		if err != nil {
			return err
		}
		defer cluster.Close()
		summary, err := simulate.Produce(cmd.Context(), *dir, options, cluster, to, app.Log)
		if err != nil {
			return err
		}
		_, err = fmt.Fprintf(app.Stdout, "%ssent to Kafka; master data and labels are in %s\n", summary, *dir)
		return err
	}
	return cmd
}
