package revenue

import (
	"cmp"
	"context"
	"database/sql"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

// Load is LoadPeriod for a month.
func Load(ctx context.Context, db *store.Store, month berlin.Month) (*Statement, error) {
	return LoadPeriod(ctx, db, MonthOf(month))
}

// LoadPeriod is the period's closed statement, or else its latest draft. It computes nothing.
func LoadPeriod(ctx context.Context, db *store.Store, period Period) (*Statement, error) {
	l, err := readLedger(ctx, db)
	if err != nil {
		return nil, err
	}
	if closed, is := l.find(period); is {
		s, err := readDocument[Statement](ctx, db, closed.ID)
		if err == nil && s.Period() != period {
			s = s.monthOfAccount(period.First)
		}
		return s, err
	}
	var body string
	if err := readDraft(ctx, db, period, "body", &body); err != nil {
		return nil, err
	}
	statement := new(Statement)
	return statement, json.Unmarshal([]byte(body), statement)
}

// monthOfAccount is the statement of a month that closed with this final account.
func (s *Statement) monthOfAccount(month berlin.Month) *Statement {
	own := s.Months[month-s.Final.First]
	own.Number, own.ClosedAt, own.ClosedWith, own.Partners, own.ShowsPools = s.Number, s.ClosedAt, s.Final, s.Partners, s.ShowsPools
	own.VAT = keep(s.VAT, func(line VATLine) bool { return line.Month == month })
	own.label()
	return own
}

func saveDraft(ctx context.Context, db *store.Store, s *Statement, state string) error {
	body, err := json.Marshal(s)
	if err != nil {
		return err
	}
	err = db.Insert(ctx, "statement_draft_rows", []string{"month", "scheme", "cents", "body", "store_state"}, func(batch driver.Batch) error {
		return batch.Append(s.Period().String(), s.Scheme.Name, int64(s.Cents), string(body), state)
	})
	if err != nil {
		return fmt.Errorf("keep the draft: %w", err)
	}
	return nil
}

func readDraft(ctx context.Context, db *store.Store, period Period, columns string, into ...any) error {
	ctx = store.Bind(ctx, store.Params{"period": store.Text(period.String())})
	err := db.QueryRow(ctx, "SELECT "+columns+" FROM statement_draft_rows FINAL WHERE month = {period:String}").Scan(into...)
	if errors.Is(err, sql.ErrNoRows) {
		return fmt.Errorf("%s: %w", period, ErrNoStatement)
	} else if err != nil {
		return fmt.Errorf("read the draft of %s: %w", period, err)
	}
	return nil
}

//go:embed state.sql
var stateSQL string

// storeState changes with everything that can change the period's draft, and costs little.
func storeState(ctx context.Context, db *store.Store, period Period) (state string, err error) {
	l, err := readLedger(ctx, db)
	if err != nil {
		return "", err
	}
	if err := db.QueryRow(bindMonth(ctx, period.Last), stateSQL).Scan(&state); err != nil {
		return "", fmt.Errorf("take stock of the inputs: %w", err)
	}
	return fmt.Sprint(len(l.entries), " ", state), nil
}

// Staleness says whether a saved draft may be out of date.
type Staleness struct {
	SavedAt time.Time
	// Stale means that a closing, an import or events have come since. The amounts may be the same.
	Stale bool
}

// Stale looks at the period's latest draft. A closed period is never stale.
func Stale(ctx context.Context, db *store.Store, period Period) (s Staleness, err error) {
	l, err := readLedger(ctx, db)
	if err != nil {
		return s, err
	}
	if closed, is := l.find(period); is {
		return Staleness{SavedAt: closed.At}, nil
	}
	var then string
	if err := readDraft(ctx, db, period, "saved_at, store_state", &s.SavedAt, &then); err != nil {
		return s, err
	}
	now, err := storeState(ctx, db, period)
	s.Stale = now != then
	return s, err
}

// List names each month's closed statement, or else its latest draft, oldest month first.
func List(ctx context.Context, db *store.Store) ([]Summary, error) {
	all, err := All(ctx, db)
	return keep(all, func(s Summary) bool { return s.Final == nil }), err
}

// All is List with the final accounts, each after its last month.
func All(ctx context.Context, db *store.Store) (summaries []Summary, err error) {
	l, err := readLedger(ctx, db)
	if err != nil {
		return nil, err
	}
	for _, e := range l.entries {
		summaries = append(summaries, e.Summary)
		for _, closed := range e.Closes {
			month := e.Summary
			month.Month, month.Cents, month.Final, month.ClosedWith = closed.Month, closed.Cents, nil, e.Final
			summaries = append(summaries, month)
		}
	}
	var text string
	var cents int64
	var draft Summary
	const query = "SELECT month, saved_at, scheme, cents FROM statement_draft_rows FINAL"
	err = db.Scan(ctx, query, []any{&text, &draft.At, &draft.Scheme, &cents}, func() error {
		period, err := ParsePeriod(text)
		draft.Month, draft.Final, draft.Status, draft.Cents = period.Last, nil, StatusDraft, model.Cents(cents)
		if period.Final {
			draft.Final = &period
		}
		if l.checkOpen(period) == nil {
			summaries = append(summaries, draft)
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("list the drafts: %w", err)
	}
	length := func(s Summary) int {
		if s.Final == nil {
			return 0
		}
		return int(s.Final.Last-s.Final.First) + 1
	}
	slices.SortFunc(summaries, func(a, b Summary) int { return cmp.Or(cmp.Compare(a.Month, b.Month), length(a)-length(b)) })
	return summaries, nil
}
