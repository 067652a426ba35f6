package demo

import (
	"context"
	"embed"
	"fmt"
	"strconv"
	"strings"

	"kontrollwerk/sinks/export"
)

//go:embed *.sql
var queries embed.FS

// sections are the tables that a query of the same name fills.
var sections = []export.Table{
	{Key: "messages", Title: "Messages from Kafka", Columns: export.Columns(
		"topic", "Topic", "received", "Received", "stored", "Stored", "duplicate", "Duplicate", "rejected", "Rejected")},
	{Key: "controls", Title: "Controls", Columns: export.Columns(
		"tariff", "Tariff", "controls", "Controls", "valid", "Valid", "invalid", "Invalid", "undecided", "Undecided")},
	{Key: "findings", Title: "Fraud findings", Columns: export.Columns("rule", "Rule", "findings", "Findings", "subject", "For example")},
}

func (d Demo) summarize(ctx context.Context) error {
	var tables []export.Table
	for _, table := range sections {
		if err := d.fill(ctx, &table); err != nil {
			return err
		}
		tables = append(tables, table)
	}
	statement, err := d.keepBooks(ctx)
	if err != nil {
		return err
	}
	fmt.Fprintf(d.Stdout, "\nKontrollwerk demo, %s. All tickets, operators and amounts are synthetic.\n\n", d.month())
	if err := export.Write(d.Stdout, export.Terminal, append(tables, moneyTables(statement)...)...); err != nil {
		return err
	}
	_, err = fmt.Fprintf(d.Stdout, "\nFor your own queries, run: %s sql --data %s \"SELECT * FROM controls LIMIT 5\"\n", d.shortPath("aggregate"), d.data())
	return err
}

func (d Demo) fill(ctx context.Context, table *export.Table) error {
	query, err := queries.ReadFile(table.Key + ".sql")
	if err != nil {
		return err
	}
	rows, err := d.output(ctx, "aggregate", "sql", string(query))
	for row := range strings.Lines(string(rows)) {
		var cells []export.Cell
		for i, text := range strings.Split(strings.TrimSuffix(row, "\n"), "\t") {
			if count, err := strconv.ParseInt(text, 10, 64); err == nil && i > 0 {
				cells = append(cells, export.Int(count))
			} else {
				cells = append(cells, export.Text(text))
			}
		}
		table.Add(cells...)
	}
	return err
}
