package fraud

import (
	"testing"
	"time"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/store/storetest"
)

// A rule runs only where it has a suspect, so no other test on that version need reach them all.
func TestEachQueryRunsOnTheOldestClickHouse(t *testing.T) {
	db, ctx := storetest.OpenWith(t, storetest.StartOldest(t)), t.Context()
	for _, table := range Tables(DefaultSettings()) {
		step := derive.Step{DB: db, Into: table.Name, Params: table.Params("2026-11-01")}
		for _, query := range table.Queries {
			run := func() error { return step.Insert(ctx, query) }
			if table.Name == "fraud_estimates" {
				run = func() error { return db.Exec(step.Bind(ctx, query), query.SQL) }
			}
			if err := run(); err != nil {
				t.Errorf("%.600v", err)
			}
		}
	}
	if _, err := newRun(db, Run{}, time.Now()).compare(ctx, shared.fact("findings").SQL); err != nil {
		t.Errorf("%.600v", err)
	}
}
