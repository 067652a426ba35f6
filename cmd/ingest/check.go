package main

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/checkup"
	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/store"
	"kontrollwerk/pipeline"
)

func checkCommand(app *cli.App) *cobra.Command {
	var flags runSettings
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Test the settings, the store, the keys, the registry and the topics",
		Long: `Try all that "ingest run" needs, and say what to mend. It stores no event, migrates
nothing and joins no consumer group. Warnings do not fail it.`,
		Args: cobra.NoArgs,
	}
	cli.AddDataFlag(cmd)
	flags.addSourceFlags(cmd)
	timeout := cmd.Flags().Duration("timeout", 15*time.Second, "how long to wait for each of the store, the registry and Kafka")
	asJSON := cmd.Flags().Bool("json", false, "print one JSON object for each result")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *timeout <= 0 {
			return cli.Usagef("--timeout must be positive")
		}
		options := checkup.Options{
			Store: func() (store.Settings, error) { return cli.StoreSettings(cmd) },
			Kafka: func() (pipeline.KafkaSettings, error) {
				settings, err := config.Load[runSettings](cmd.Context())
				settings.override(flags)
				return settings.Kafka, err
			},
			Timeout: *timeout, Log: app.Log,
		}
		var failed int
		var printErr error
		checkup.Run(cmd.Context(), options, func(r checkup.Result) {
			if r.Status == checkup.Failed {
				failed++
			}
			if *asJSON {
				printErr = json.NewEncoder(app.Stdout).Encode(r)
			} else {
				_, printErr = fmt.Fprintf(app.Stdout, "%-8s %-12s %s\n", r.Status, r.Check, r.Message)
			}
		})
		if failed > 0 {
			return fmt.Errorf("%d of the checks failed", failed)
		}
		return printErr
	}
	return cmd
}
