package revenue

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

// Errors about the state of a month.
var (
	ErrClosed      = errors.New("the month is already closed")
	ErrNoStatement = errors.New("the month has no statement")
)

// Fresh settles the month from the data as they are now, as if nothing had been closed.
// It stores nothing.
func Fresh(ctx context.Context, db *store.Store, month berlin.Month, rules *scheme.Scheme) (*Statement, error) {
	s, err := settle(ctx, db, month, rules)
	if err != nil {
		return nil, err
	}
	return s.statement(&corrections{}), nil
}

// Draft is the statement that closing the month would give now. It is kept for Load.
func Draft(ctx context.Context, db *store.Store, month berlin.Month, rules *scheme.Scheme) (*Statement, error) {
	closing, err := prepare(ctx, db, month, rules)
	if err != nil {
		return nil, err
	}
	body, err := json.Marshal(closing.statement)
	if err != nil {
		return nil, err
	}
	err = db.Insert(ctx, "statement_draft_rows", []string{"month", "scheme", "cents", "body"}, func(batch driver.Batch) error {
		return batch.Append(month.String(), rules.Name, int64(closing.statement.Cents), string(body))
	})
	if err != nil {
		return nil, fmt.Errorf("keep the draft: %w", err)
	}
	return closing.statement, nil
}

// Close stores the month's statement for good. Of several closings of one month exactly one
// succeeds, and the others get ErrClosed. One that is interrupted leaves the month open.
func Close(ctx context.Context, db *store.Store, month berlin.Month, rules *scheme.Scheme) (*Statement, error) {
	for {
		closing, err := prepare(ctx, db, month, rules)
		if err != nil {
			return nil, err
		}
		entry, err := closing.write(ctx, time.Now().In(berlin.Location).Truncate(time.Second))
		if err != nil {
			return nil, fmt.Errorf("store the statement: %w", err)
		}
		won, err := closing.ledger.append(ctx, entry)
		if err != nil {
			return nil, fmt.Errorf("claim the month: %w", err)
		}
		if won {
			return readDocument[Statement](ctx, db, entry.ID)
		}
		// Another closing came first. It may have closed this month, or booked our corrections.
	}
}

// closing is a month that is settled against one state of the ledger.
type closing struct {
	ledger    *ledger
	own       *settlement
	earlier   *corrections
	statement *Statement
}

func prepare(ctx context.Context, db *store.Store, month berlin.Month, rules *scheme.Scheme) (c closing, err error) {
	if c.ledger, err = readLedger(ctx, db); err != nil {
		return c, err
	}
	if closed, is := c.ledger.find(month); is {
		return c, fmt.Errorf("%s: %w, by statement %d of %s", month, ErrClosed, closed.Number, closed.At.Format(time.DateTime))
	}
	if c.earlier, err = c.ledger.correctionsBefore(ctx, month, rules); err != nil {
		return c, err
	}
	if c.own, err = settle(ctx, db, month, rules); err != nil {
		return c, err
	}
	c.statement = c.own.statement(c.earlier)
	return c, nil
}

// write stores all documents of the closing, and returns the entry that names them.
func (c closing) write(ctx context.Context, now time.Time) (e entry, err error) {
	s, db := c.statement, c.ledger.db
	s.Status, s.Number, s.ClosedAt = StatusClosed, len(c.ledger.entries)+1, now
	if now.Before(s.Month.End()) {
		s.Warnings = append(s.Warnings, warn(warnClosedEarly, 0, s.Month))
	}
	e.Summary = Summary{Month: s.Month, Status: s.Status, Number: s.Number, At: now, Scheme: s.Scheme.Name, Cents: s.Cents}
	e.Positions, e.Reported = map[berlin.Month]string{}, map[berlin.Month]string{}
	for _, position := range append(c.earlier.positions, c.own.position()) {
		if e.Positions[position.Month], err = writeDocument(ctx, db, position); err != nil {
			return e, err
		}
	}
	report, states, err := c.ledger.salesReport(ctx, s.Month, c.own.rules.PreferIssuance)
	if err != nil {
		return e, err
	}
	for month, state := range states {
		if e.Reported[month], err = writeDocument(ctx, db, state); err != nil {
			return e, err
		}
	}
	if e.Report, err = writeDocument(ctx, db, report); err != nil {
		return e, err
	}
	e.ID, err = writeDocument(ctx, db, s)
	return e, err
}

// Load is the month's closed statement, or else its latest draft. It computes nothing.
func Load(ctx context.Context, db *store.Store, month berlin.Month) (*Statement, error) {
	l, err := readLedger(ctx, db)
	if err != nil {
		return nil, err
	}
	if closed, is := l.find(month); is {
		return readDocument[Statement](ctx, db, closed.ID)
	}
	var body string
	ctx = store.Bind(ctx, store.Params{"month": store.Text(month.String())})
	err = db.QueryRow(ctx, "SELECT body FROM statement_draft_rows FINAL WHERE month = {month:String}").Scan(&body)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, fmt.Errorf("%s: %w", month, ErrNoStatement)
	} else if err != nil {
		return nil, fmt.Errorf("read the draft of %s: %w", month, err)
	}
	statement := new(Statement)
	return statement, json.Unmarshal([]byte(body), statement)
}

// List names each month's closed statement, or else its latest draft, oldest month first.
func List(ctx context.Context, db *store.Store) ([]Summary, error) {
	l, err := readLedger(ctx, db)
	if err != nil {
		return nil, err
	}
	summaries := []Summary{}
	for _, e := range l.entries {
		summaries = append(summaries, e.Summary)
	}
	var month string
	var cents int64
	draft := Summary{Status: StatusDraft}
	const query = "SELECT month, saved_at, scheme, cents FROM statement_draft_rows FINAL"
	err = db.Scan(ctx, query, []any{&month, &draft.At, &draft.Scheme, &cents}, func() (err error) {
		draft.Cents = model.Cents(cents)
		draft.Month, err = berlin.ParseMonth(month)
		if _, closed := l.find(draft.Month); !closed {
			summaries = append(summaries, draft)
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("list the drafts: %w", err)
	}
	slices.SortFunc(summaries, func(a, b Summary) int { return int(a.Month - b.Month) })
	return summaries, nil
}
