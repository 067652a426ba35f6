package derive

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/storetest"
)

func TestAQueryGetsOnlyTheDefinitionsThatItUses(t *testing.T) {
	shared := Definitions{}.With("-- One; no more.\n1 AS one;\none + {step:UInt8} AS two;\nunused AS (SELECT {other:UInt8});")
	query := shared.Query("q", "WITH x AS (SELECT 1, 2) SELECT t.a, [two, 2] AS b, extract(DAY FROM now()) AS c FROM t UNION ALL SELECT 1, 2, 3")
	if strings.Contains(query.SQL, "unused") || strings.Index(query.SQL, "AS one") > strings.Index(query.SQL, "AS two") {
		t.Errorf("got %s", query.SQL)
	}
	if !slices.Equal(query.Columns(), []string{"a", "b", "c"}) {
		t.Errorf("columns %q", query.Columns())
	}
	fingerprint := func(body string, step, other int) uint64 {
		return shared.Query("q", body).Fingerprint(store.Params{"step": store.Int(step), "other": store.Int(other)})
	}
	if base := fingerprint("SELECT two", 1, 1); base != fingerprint("-- Reworded.\nSELECT  two", 1, 2) ||
		base == fingerprint("SELECT two", 2, 1) || base == fingerprint("SELECT one", 1, 1) {
		t.Error("the fingerprint must cover the code and the settings that it reads, and nothing else")
	}
}

func TestTablesFollowTheirInputs(t *testing.T) {
	db := storetest.Open(t)
	var computed []string
	declare := func(name string, grain Grain, query string, inputs ...Input) *Table {
		exec(t, db, "CREATE TABLE "+name+" (day Date, n UInt64) ENGINE = MergeTree PARTITION BY day ORDER BY n")
		table := &Table{Name: name, Lock: FraudLock, Grain: grain, Inputs: inputs, Queries: []Query{Definitions{}.Query(name, query)}}
		table.Fill = func(ctx context.Context, step Step) error {
			computed = append(computed, name+" "+string(step.Unit))
			return step.Insert(ctx, table.Queries...)
		}
		return table
	}
	invalid := declare("invalid", Whole, "SELECT day, count() AS n FROM controls WHERE verdict = 'invalid' GROUP BY day", AllOf(Controls))
	monthly := declare("monthly", Monthly, "SELECT {month:Date} AS day, sum(i.n) AS n FROM invalid AS i WHERE toStartOfMonth(i.day) IN ({month:Date}, addMonths({month:Date}, -1))",
		Input{From: invalid, Before: 1})
	expect := func(totals string, steps ...string) {
		t.Helper()
		computed = nil
		var got string
		if _, err := Refresh(t.Context(), db, monthly); err != nil {
			t.Fatal(err)
		}
		if err := db.QueryRow(t.Context(), "SELECT toString(groupArray(n)) FROM (SELECT n FROM monthly ORDER BY day)").Scan(&got); err != nil {
			t.Fatal(err)
		}
		if got != totals || !slices.Equal(computed, steps) {
			t.Errorf("got %s by %q, want %s by %q", got, computed, totals, steps)
		}
	}
	const all, november, december = "invalid 1970-01-01", "monthly 2026-11-01", "monthly 2026-12-01"
	insert(t, db, row{1, lastOfNovember, "invalid", 1}, row{2, firstOfDecember, "invalid", 1})
	expect("[1,2]", all, november, december)
	expect("[1,2]")
	insert(t, db, row{3, lastOfNovember, "valid", 1})
	expect("[1,2]", all)
	insert(t, db, row{4, firstOfDecember, "invalid", 1})
	expect("[1,3]", all, december)
	insert(t, db, row{1, lastOfNovember, "valid", 2})
	expect("[2]", all, december)

	t.Run("rows that come during a computation and are then withdrawn", func(t *testing.T) {
		fill := invalid.Fill
		invalid.Fill = func(ctx context.Context, step Step) error {
			invalid.Fill = fill
			insert(t, db, row{6, firstOfDecember, "invalid", 1})
			return fill(ctx, step)
		}
		insert(t, db, row{5, firstOfDecember, "valid", 1})
		expect("[3]", all, december)
		exec(t, db, "ALTER TABLE control_rows DELETE WHERE event_id = '00000000-0000-0000-0000-000000000006' SETTINGS mutations_sync = 2")
		expect("[2]", all, december)
	})
	t.Run("an unknown column is an error", func(t *testing.T) {
		misspelt := declare("misspelt", Whole, "SELECT today() AS day, 1 AS m", AllOf(Controls))
		if _, err := Refresh(t.Context(), db, misspelt); err == nil || !strings.Contains(err.Error(), "query misspelt") {
			t.Errorf("got %v", err)
		}
	})
	t.Run("counts and rides do not wait for the fraud rules", func(t *testing.T) {
		err := FraudLock.Hold(t.Context(), db, func(ctx context.Context) error {
			ctx, cancel := context.WithTimeout(ctx, time.Minute)
			defer cancel()
			_, err := Refresh(ctx, db, DailyCounts, TicketControls)
			return err
		})
		if err != nil {
			t.Error(err)
		}
	})
	t.Run("a query gives every column of its table", func(t *testing.T) {
		for _, table := range []*Table{DailyCounts, TicketControls} {
			var columns []string
			const query = "SELECT arraySort(groupArray(name)) FROM system.columns WHERE database = currentDatabase() AND table = {table:String}"
			err := db.QueryRow(store.Bind(t.Context(), store.Params{"table": store.Text(table.Name)}), query).Scan(&columns)
			if given := slices.Sorted(slices.Values(table.Queries[0].Columns())); err != nil || !slices.Equal(given, columns) {
				t.Errorf("%s has %q, and its query gives %q: %v", table.Name, columns, given, err)
			}
		}
	})
}
