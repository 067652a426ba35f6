package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/app/heap"
	"kontrollwerk/internal/store"
	"kontrollwerk/pipeline"
)

func openPipeline(ctx context.Context, app *cli.App, db *store.Store) (*pipeline.Pipeline, error) {
	settings, err := config.Load[pipeline.Settings](ctx)
	if err != nil {
		return nil, err
	}
	heap.UseBudget(ctx)
	return pipeline.Open(ctx, db, settings, app.Log)
}

const countsText = `received   %d
stored     %d
duplicate  %d
rejected   %d
Newly stored: %d valid, %d invalid and %d undecided controls, %d issuances, %d returns.
`

const conflictsText = `Conflicts: %d of the duplicates differ from their event, with no revision to decide.
To see which version was kept: aggregate sql "SELECT * FROM conflicts"
To make a file's version count: ingest file --correct FILE
`

func printCounts(w io.Writer, c pipeline.Counts, asJSON bool) error {
	if asJSON {
		return json.NewEncoder(w).Encode(c)
	}
	_, err := fmt.Fprintf(w, countsText, c.Received, c.Stored, c.Duplicate, c.Rejected, c.Valid, c.Invalid, c.Undecided, c.Issuances, c.Returns)
	if err == nil && c.ShiftRecords > 0 {
		_, err = fmt.Fprintf(w, "From HUSST also %d sales, counts, inspections, penalty fares and shifts.\n", c.ShiftRecords)
	}
	if err == nil && c.Replaced > 0 {
		_, err = fmt.Fprintf(w, "Of the duplicates, %d replaced the stored version of their event.\n", c.Replaced)
	}
	if err == nil && c.Conflicts > 0 {
		_, err = fmt.Fprintf(w, conflictsText, c.Conflicts)
	}
	if err == nil && c.Rejected > 0 {
		_, err = fmt.Fprintln(w, `To see the rejects: aggregate sql "SELECT source, position, reason FROM rejects"`)
	}
	return err
}
