package main

import (
	"context"
	"errors"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/store"
	"kontrollwerk/pipeline"
)

func fileCommand(app *cli.App) *cobra.Command {
	var asJSON bool
	files := pipeline.Files{Stdin: app.Stdin}
	cmd := &cobra.Command{
		Use:   "file FILE...",
		Short: "Store the events in files",
		Long: `Store the events in files: JSON Lines, a JSON array, CSV, XLSX, an Avro container or
HUSST, plain or gzipped. "-" is standard input. Loading a file again adds nothing.

A broken event becomes a reject and does not fail the command. A file that cannot be
read to its end does; what came before is stored.`,
		Example: "  ingest file events.jsonl\n  cat november.csv.gz | ingest file --json -\n" +
			"  ingest file --dry-run --set type=TXEBER --set operator=901 --mapping vendor.yaml handheld.csv",
		Args: cobra.MatchAll(cobra.MinimumNArgs(1), func(*cobra.Command, []string) error {
			return files.Table.Validate()
		}),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the counts as JSON")
	cmd.Flags().BoolVar(&files.Correct, "correct", false, "let the files' events replace the stored ones; \"ingest undo\" takes it back")
	files.Table.AddFlags(cmd.Flags())
	app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, paths []string) error {
		p, err := openPipeline(ctx, app, db)
		if err != nil {
			return err
		}
		files.Paths = paths
		var bar *progressbar.ProgressBar
		if cli.IsTerminal(app.Stderr) {
			bar = newProgressBar(app.Stderr, paths)
			files.Progress = bar
		}
		counts, err := p.RunFiles(ctx, files)
		if bar != nil {
			_ = bar.Clear() // only decoration
		}
		if errors.Is(err, context.Canceled) || err != nil && ctx.Err() != nil {
			err = errors.New("interrupted: run it again to store the rest")
		}
		return errors.Join(err, printCounts(app.Stdout, counts, asJSON))
	})
	return withDryRun(app, cmd, &files)
}

// withDryRun lets the command show the first events in place of opening the store.
func withDryRun(app *cli.App, cmd *cobra.Command, files *pipeline.Files) *cobra.Command {
	dryRun := cmd.Flags().Bool("dry-run", false, "show the first events as they are understood, and store nothing")
	count := cmd.Flags().Uint32("show", 10, "the `number` of events that --dry-run shows of each file")
	load := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		switch {
		case !*dryRun && cmd.Flags().Changed("show"):
			return cli.Usagef("--show needs --dry-run")
		case !*dryRun:
			return load(cmd, paths)
		}
		settings, err := config.Load[pipeline.Settings](cmd.Context())
		if err != nil {
			return err
		}
		files.Paths = paths
		return pipeline.Preview(cmd.Context(), settings, *files, int(*count), app.Stdout, app.Log)
	}
	return cmd
}

// newProgressBar counts bytes as they lie on disk. It is a spinner if a pipe is among the files.
func newProgressBar(w io.Writer, paths []string) *progressbar.ProgressBar {
	var total int64
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil || !info.Mode().IsRegular() {
			total = -1
			break
		}
		total += info.Size()
	}
	if total == 0 {
		total = -1
	}
	return progressbar.NewOptions64(total, progressbar.OptionSetWriter(w), progressbar.OptionSetDescription("reading"),
		progressbar.OptionClearOnFinish(), progressbar.OptionShowBytes(true), progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetSpinnerChangeInterval(0))
}
