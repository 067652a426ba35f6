package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"kontrollwerk/decode"
	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/app/inspect"
)

func inspectCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "inspect [--keys DIR] [--json] FILE...",
		Short: "Decode and verify barcodes, without a store",
		Long: `Decode and verify barcodes, without a store.

A FILE holds one barcode as bytes, hex or base64, or is a PNG or JPEG picture of
its Aztec code. A FILE of - is standard input. Every file is reported. The exit
code is 1 if any was unreadable; a failed signature alone does not change it.`,
		Example: "  ingest inspect --keys keys/ ticket.png",
		Args:    cobra.MinimumNArgs(1),
	}
	keyPaths := cmd.Flags().StringArray("keys", nil, "key file, or `DIR` that is searched recursively; may be repeated")
	asJSON := cmd.Flags().Bool("json", false, "print one line of JSON for each file")
	cmd.RunE = func(cmd *cobra.Command, files []string) error {
		ring, err := loadKeyring(app, *keyPaths)
		if err != nil {
			return err
		}
		decoder, unreadable := decode.NewDecoder(ring, decode.Options{}), 0
		for _, file := range files {
			report := inspectFile(app, decoder, file)
			if report.Err != nil {
				unreadable++
			}
			if *asJSON {
				err = json.NewEncoder(app.Stdout).Encode(report)
			} else {
				_, err = fmt.Fprintln(app.Stdout, report.Text())
			}
			if err := cmp.Or(err, cmd.Context().Err()); err != nil {
				return err
			}
		}
		if unreadable > 0 {
			return fmt.Errorf("%d of %d files are unreadable", unreadable, len(files))
		}
		return nil
	}
	return cmd
}

func loadKeyring(app *cli.App, paths []string) (*decode.Keyring, error) {
	var keys []decode.Key
	var problems []decode.KeyProblem
	for _, path := range paths {
		found, skipped, err := decode.LoadKeys(path)
		if err != nil {
			return nil, fmt.Errorf("--keys: %w", err)
		}
		if len(found) == 0 {
			skipped = append(skipped, decode.KeyProblem{Source: path, Reason: "no key found"})
		}
		keys, problems = append(keys, found...), append(problems, skipped...)
	}
	ring, doubts := decode.NewKeyring(keys, nil)
	for _, problem := range append(problems, doubts...) {
		app.Log.Warn().Msg(problem.String())
	}
	return ring, nil
}

func inspectFile(app *cli.App, decoder *decode.Decoder, path string) inspect.Report {
	if path == "-" {
		return inspect.Read(decoder, path, app.Stdin, time.Time{})
	}
	file, err := os.Open(path)
	if err != nil {
		return inspect.Failed(path, err)
	}
	defer file.Close()
	return inspect.Read(decoder, path, file, time.Time{})
}
