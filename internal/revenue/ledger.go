package revenue

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/integrity"
	"kontrollwerk/schemas/model"
)

const claimPrefix = "statement/"

// Summary describes a stored statement.
type Summary struct {
	Month      berlin.Month `json:"month"` // of a final account: its last
	Final      *Period      `json:"period,omitempty"`
	ClosedWith *Period      `json:"closed_with,omitempty"` // the final account that closed this month
	Status     Status       `json:"status"`
	Number     int          `json:"number,omitempty"` // of a closed one: its place in the ledger
	ID         string       `json:"id,omitempty"`     // of a closed one: the SHA-256 of its stored JSON
	At         time.Time    `json:"at"`               // when it was closed, or drafted
	Scheme     string       `json:"scheme"`
	Cents      model.Cents  `json:"cents"`
}

// Period is what the statement covers.
func (s Summary) Period() Period { return periodOf(s.Month, s.Final) }

// closedMonth is a month that had no statement of its own before a final account.
type closedMonth struct {
	Month  berlin.Month `json:"month"`
	Cents  model.Cents  `json:"cents"`
	Report string       `json:"report"`
}

// entry is the value of a claim: a closed statement, and the ids of its other documents.
type entry struct {
	Summary
	Positions map[berlin.Month]string `json:"positions"`
	// Report is the sales report as handed in, and Reported the state of each month after it.
	Report   string                  `json:"report"`
	Reported map[berlin.Month]string `json:"reported"`
	Closes   []closedMonth           `json:"closes,omitempty"`
}

// ledger is the closed statements in order. Entry n is the claim statement/n. Claiming the
// next number succeeds only for a closing that has seen all earlier ones, so no month is
// closed twice and no correction booked twice.
type ledger struct {
	db      *store.Store
	entries []entry
}

func claimName(number int) string { return fmt.Sprintf("%s%06d", claimPrefix, number) }

func readLedger(ctx context.Context, db *store.Store) (*ledger, error) {
	claims, err := db.Claims(ctx, claimPrefix)
	if err != nil {
		return nil, fmt.Errorf("read the closed statements: %w", err)
	}
	l := &ledger{db: db, entries: make([]entry, len(claims))}
	for i := range l.entries {
		if err := json.Unmarshal([]byte(claims[claimName(i+1)]), &l.entries[i]); err != nil {
			return nil, fmt.Errorf("closed statement %d is missing or damaged: %w", i+1, err)
		}
	}
	return l, nil
}

// find gives the entry that closed the period, which for a month may be a final account's.
func (l *ledger) find(period Period) (entry, bool) {
	for _, e := range l.entries {
		if e.Period() == period {
			return e, true
		}
		for _, closed := range e.Closes {
			if MonthOf(closed.Month) == period {
				e.Report = closed.Report
				return e, true
			}
		}
	}
	return entry{}, false
}

// checkOpen refuses a closed period. A final account may take in earlier ones, as a year does its
// quarters, but not a part of one.
func (l *ledger) checkOpen(period Period) error {
	if closed, is := l.find(period); is {
		return fmt.Errorf("%s: %w, by statement %d of %s", period, ErrClosed, closed.Number, closed.At.Format(time.DateTime))
	}
	for _, e := range l.entries {
		if f := e.Final; f != nil && f.First <= period.Last && period.First <= f.Last && (!period.covers(f.First) || !period.covers(f.Last)) {
			return fmt.Errorf("%s: %w in part or whole, by the final account %s (statement %d)", period, ErrClosed, f, e.Number)
		}
	}
	return nil
}

// months are the closed ones, in order.
func (l *ledger) months() []berlin.Month {
	closed := map[berlin.Month]string{}
	for _, e := range l.entries {
		maps.Copy(closed, e.Positions)
	}
	return sortedKeys(closed)
}

func (l *ledger) monthsBefore(month berlin.Month) []berlin.Month {
	return keep(l.months(), func(closed berlin.Month) bool { return closed < month })
}

// latest is the id of the newest document of one kind about a month.
func (l *ledger) latest(month berlin.Month, kind func(entry) map[berlin.Month]string) string {
	for _, e := range slices.Backward(l.entries) {
		if id := kind(e)[month]; id != "" {
			return id
		}
	}
	return ""
}

func (l *ledger) position(ctx context.Context, month berlin.Month) (*position, error) {
	p, err := readDocument[position](ctx, l.db, l.latest(month, func(e entry) map[berlin.Month]string { return e.Positions }))
	if err != nil || p.Rules != 0 || p.Bases != nil {
		return p, err
	}
	e, _ := l.find(MonthOf(month))
	closed, err := readDocument[Statement](ctx, l.db, e.ID)
	if err == nil {
		p.upgrade(closed)
	}
	return p, err
}

// append claims the next place for an entry whose documents are stored.
func (l *ledger) append(ctx context.Context, e entry) (won bool, err error) {
	if err := integrity.Check(ctx, l.db); err != nil {
		return false, err
	}
	value, err := json.Marshal(e)
	if err != nil {
		return false, err
	}
	_, won, err = l.db.Claim(ctx, claimName(e.Number), string(value))
	return won, err
}

// writeDocument stores a value as JSON, durably, and returns its id.
func writeDocument[T any](ctx context.Context, db *store.Store, value T) (string, error) {
	body, err := json.Marshal(value)
	if err != nil {
		return "", err
	}
	id := digest(body)
	return id, db.Insert(ctx, "ledger_documents", nil, func(batch driver.Batch) error { return batch.Append(id, string(body)) })
}

func readDocument[T any](ctx context.Context, db *store.Store, id string) (*T, error) {
	if err := db.CatchUp(ctx, "ledger_documents"); err != nil {
		return nil, err
	}
	var body string
	ctx = store.Bind(ctx, store.Params{"id": store.Text(id)})
	err := db.QueryRow(ctx, "SELECT body FROM ledger_documents WHERE id = {id:String} LIMIT 1").Scan(&body)
	switch {
	case errors.Is(err, sql.ErrNoRows):
		return nil, fmt.Errorf("document %s of a closed statement is missing from the table ledger_documents", id)
	case err != nil:
		return nil, fmt.Errorf("read document %s of a closed statement: %w", id, err)
	case digest([]byte(body)) != id:
		return nil, fmt.Errorf("document %s of a closed statement was altered after its closing", id)
	}
	value := new(T)
	return value, json.Unmarshal([]byte(body), value)
}
