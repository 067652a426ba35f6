package derive

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/storetest"
)

type row struct {
	id      int
	time    time.Time
	verdict string
	version int
}

func insert(t *testing.T, db *store.Store, rows ...row) {
	t.Helper()
	values := make([]string, len(rows))
	writeID := rand.Uint64()
	for i, r := range rows {
		values[i] = fmt.Sprintf("('00000000-0000-0000-0000-%012d', %d.0, 'vdv:901:%d', '%s', %d, %d)",
			r.id, r.time.Unix(), r.id%5, r.verdict, r.version, writeID)
	}
	exec(t, db, "INSERT INTO control_rows (event_id, time, ticket, verdict, version, write_id) "+
		"SELECT c1, toDateTime64(c2, 3), c3, c4, c5, c6 FROM values("+strings.Join(values, ", ")+")")
}

func exec(t *testing.T, db *store.Store, sql string) {
	t.Helper()
	if err := db.Exec(t.Context(), sql); err != nil {
		t.Fatal(err)
	}
}

func refresh(t *testing.T, db *store.Store) []Day {
	t.Helper()
	days, err := Refresh(t.Context(), db, DailyCounts, TicketControls)
	if err != nil {
		t.Fatal(err)
	}
	return days
}

// expectCounts holds both tables against counts by "day verdict".
func expectCounts(t *testing.T, db *store.Store, want map[string]uint64) {
	t.Helper()
	for table, count := range map[string]string{"daily_counts": "sum(controls)", "ticket_controls": "count()"} {
		var rows []struct {
			Key   string `ch:"key"`
			Count uint64 `ch:"n"`
		}
		sql := "SELECT concat(day, ' ', verdict) AS key, " + count + " AS n FROM " + table + " GROUP BY key"
		if err := db.Select(t.Context(), &rows, sql); err != nil {
			t.Fatal(err)
		}
		got := map[string]uint64{}
		for _, r := range rows {
			got[r.Key] = r.Count
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", table, diff)
		}
	}
}

var (
	lastOfNovember  = time.Date(2026, 11, 30, 22, 59, 59, 0, time.UTC)
	firstOfDecember = lastOfNovember.Add(time.Second)
)

func TestOnlyChangedDaysAreComputed(t *testing.T) {
	db := storetest.Open(t)
	insert(t, db, row{1, lastOfNovember, "undecided", 1}, row{2, firstOfDecember, "valid", 1})
	if days := refresh(t, db); !slices.Equal(days, []Day{"2026-11-30", "2026-12-01"}) {
		t.Errorf("first run computed %v", days)
	}
	if days := refresh(t, db); len(days) > 0 {
		t.Errorf("a run without changes computed %v", days)
	}
	insert(t, db, row{1, lastOfNovember, "valid", 2})
	if days := refresh(t, db); !slices.Equal(days, []Day{"2026-11-30"}) {
		t.Errorf("after a replay of one day it computed %v", days)
	}
	expectCounts(t, db, map[string]uint64{"2026-11-30 valid": 1, "2026-12-01 valid": 1})
}

func TestDeletedControlsLeaveTheCounts(t *testing.T) {
	db := storetest.Open(t)
	insert(t, db, row{1, lastOfNovember, "valid", 1}, row{2, firstOfDecember, "valid", 1}, row{3, firstOfDecember, "valid", 1})
	refresh(t, db)
	exec(t, db, "DELETE FROM control_rows WHERE ticket != 'vdv:901:3'")
	refresh(t, db)
	expectCounts(t, db, map[string]uint64{"2026-12-01 valid": 1})
	if days := refresh(t, db); len(days) > 0 {
		t.Errorf("an emptied day was computed again: %v", days)
	}
}

func TestHalfReplacedDayIsMended(t *testing.T) {
	db := storetest.Open(t)
	insert(t, db, row{1, lastOfNovember, "valid", 1})
	refresh(t, db)
	exec(t, db, "INSERT INTO daily_count_rows SELECT * FROM daily_count_rows")
	exec(t, db, "TRUNCATE TABLE ticket_controls")
	refresh(t, db)
	expectCounts(t, db, map[string]uint64{"2026-11-30 valid": 1})
}

func TestCountsIgnoreOrderDuplicatesAndRuns(t *testing.T) {
	db := storetest.Open(t)
	random := rand.New(rand.NewPCG(1, 2))
	verdicts := []string{"undecided", "invalid", "valid"}
	start := time.Date(2026, 10, 23, 0, 0, 0, 0, time.UTC) // across the end of summer time
	newest := map[int]row{}
	for range 6 {
		batch := make([]row, 80)
		for i := range batch {
			id, version := random.IntN(200), random.IntN(3)
			batch[i] = row{id, start.Add(time.Duration(id) * 29 * time.Minute), verdicts[(id+version)%3], version}
			if version >= newest[id].version {
				newest[id] = batch[i]
			}
		}
		insert(t, db, batch...)
		refresh(t, db)
	}
	want := map[string]uint64{}
	for _, r := range newest {
		want[r.time.In(berlin.Location).Format(time.DateOnly)+" "+r.verdict]++
	}
	expectCounts(t, db, want)
}
