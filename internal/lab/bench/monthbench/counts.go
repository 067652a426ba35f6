package monthbench

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"kontrollwerk/internal/app/heap"
	"kontrollwerk/internal/lab/bench"
	"kontrollwerk/internal/revenue/counts"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
)

// CountRows compare the import of so many stop counts with that of a tenth, each into a new store.
func CountRows(stopCounts int) []bench.Row {
	return []bench.Row{{
		Work: "Counts: importing stop counts", Baseline: "a tenth as many", Target: 0.8, MostMiB: 2048,
		Measure: func(ctx context.Context) (bench.Result, error) {
			ctx, stop := context.WithCancel(ctx)
			defer stop()
			heap.UseBudget(ctx) // as `ingest import` does
			tenth, err := importCounts(ctx, stopCounts/10)
			if err != nil {
				return bench.Result{}, err
			}
			all, err := importCounts(ctx, stopCounts)
			all.Baseline = tenth.Work
			return all, err
		},
	}}
}

func importCounts(ctx context.Context, rows int) (result bench.Result, err error) {
	err = inNewStore(ctx, func(db *store.Store) (err error) {
		path := filepath.Join(db.DataDir(), "counts.csv")
		if err := writeCounts(path, rows); err != nil {
			return err
		}
		var report *importer.Report
		result.PeakMiB = bench.PeakMiB(func() {
			result.Work = bench.CPU(rows, func() { report, err = importer.Import(ctx, db, counts.Kind(), importer.Options{Paths: []string{path}}) })
		})
		if err == nil && (report.Warnings > 0 || int(report.Entries()) != rows/stopsPerTrip) {
			return fmt.Errorf("the synthetic counts were not all taken: %s", report)
		}
		return err
	})
	return result, err
}

const stopsPerTrip = 20

// writeCounts writes synthetic trips on 2,000 lines. Each passenger rides five stops, and the
// counter misses one of them on every third trip.
func writeCounts(path string, rows int) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(file)
	fmt.Fprintln(out, "date,time,operator,line,trip,sequence,stop,distance,boardings,alightings")
	for trip := range rows / stopsPerTrip {
		line := trip / 30 % 2000
		on := func(stop int) int {
			if stop < 0 || stop >= stopsPerTrip-5 {
				return 0
			}
			return 1 + (trip*7+stop*13)%9
		}
		for stop := range stopsPerTrip {
			off := on(stop - 5)
			if stop == 10 && trip%3 == 0 {
				off--
			}
			fmt.Fprintf(out, "%s-%02d,%02d:%02d,%d,%d,%d,%d,de:05913:%d,%d,%d,%d\n",
				january, 1+trip%30, 5+trip/7%18, 2*stop, 1+line%50, line, trip/30, stop+1, line*stopsPerTrip+stop, 300+(line+stop*37)%500, on(stop), off)
		}
	}
	return errors.Join(out.Flush(), file.Close())
}
