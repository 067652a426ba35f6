package eventstore

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"testing"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/store/undo"
)

var killStride = flag.Int("kill-stride", 7, "kill an undo before every `n`th of its writes")

var errKilled = errors.New("killed")

// mortal is the connection of a process that is killed after some writes.
type mortal struct {
	driver.Conn
	writes int
}

func (m *mortal) Exec(ctx context.Context, query string, args ...any) error {
	if m.writes--; m.writes < 0 {
		return errKilled
	}
	return m.Conn.Exec(ctx, query, args...)
}

func (m *mortal) PrepareBatch(ctx context.Context, query string, options ...driver.PrepareBatchOption) (driver.Batch, error) {
	if m.writes--; m.writes < 0 {
		return nil, errKilled
	}
	return m.Conn.PrepareBatch(ctx, query, options...)
}

func TestAKilledUndoIsWholeOrNotBegun(t *testing.T) {
	testenv.Slow(t, "takes several seconds")
	s := openSink(t)
	first := file{name: "first.csv", reports: []report{{0, 0, 5}, {1, 0, 5800}, {2, 0, 0}, {3, 0, 1}}}
	second := file{name: "second.csv", correct: true, reports: []report{{0, 0, 6}, {1, 0, 6300}, {2, 1, 0}, {3, 0, 1}, {4, 0, 1}, {6, 0, 1}}}
	third := file{name: "third.csv", reports: []report{{4, 0, 1}}}
	s.load(first)
	var whole, notBegun uint64
	for writes, killed := 1, true; killed; writes += *killStride {
		s.load(second)
		s.load(third)
		revive := s.db.Intercept(func(alive driver.Conn) driver.Conn { return &mortal{alive, writes} })
		_, err := undo.Withdraw(t.Context(), s.db, second.name, undo.Options{})
		revive()
		if killed = errors.Is(err, errKilled); err != nil && !killed {
			t.Fatal(err)
		}
		if err := undo.Finish(t.Context(), s.db); err != nil { // as the next command does
			t.Fatal(err)
		}
		if _, err := undo.Find(t.Context(), s.db, second.name); err == nil {
			notBegun++
			s.expectStanding([]file{first, second, third})
		} else {
			whole++
			s.expectStanding([]file{first, third})
		}
		s.expect("SELECT countIf(action = 'events_undone') FROM audit_log", fmt.Sprint(whole))
	}
	if whole < 3 || notBegun == 0 {
		t.Errorf("%d whole and %d not begun: the kills missed the undo", whole, notBegun)
	}
	t.Logf("%d whole, %d not begun", whole, notBegun)
}
