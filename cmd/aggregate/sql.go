package main

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/store"
)

// maxQuerySize is ClickHouse's own default limit.
const maxQuerySize = 256 << 10

func sqlCommand(app *cli.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "sql QUERY",
		Short:   "Run a read-only SQL query",
		Long:    "Run a read-only query in ClickHouse's SQL. A QUERY of - is read from standard input.",
		Example: `  aggregate sql "SELECT verdict, count() FROM controls GROUP BY verdict"`,
		Args:    cobra.ExactArgs(1),
	}
	format := cmd.Flags().String("format", "", "table, tsv, csv, json, jsonl or any ClickHouse format (default table on a terminal, else tsv)")
	return app.StoreCommand(cmd, func(ctx context.Context, db *store.Store, args []string) error {
		query := args[0]
		if query == "-" {
			text, err := io.ReadAll(io.LimitReader(app.Stdin, maxQuerySize+1))
			if err != nil {
				return err
			}
			query = string(text)
		}
		switch {
		case len(query) > maxQuerySize:
			return cli.Usagef("the query is longer than the limit of %d bytes", maxQuerySize)
		case *format != "":
		case cli.IsTerminal(app.Stdout):
			*format = "table"
		default:
			*format = "tsv"
		}
		return db.WriteQuery(ctx, app.Stdout, *format, query)
	})
}
