package revenue

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/store/undo"
)

// Why a period cannot be closed or shown.
var (
	ErrClosed      = errors.New("it is already closed")
	ErrNoStatement = errors.New("it has no statement")
	ErrNotBegun    = errors.New("a month that has not begun cannot be closed")
	ErrBlocked     = errors.New("the scheme's block_closing forbids a closing")
	ErrChanged     = errors.New("the amounts or the checklist have changed since the draft")
)

// Request is the settlement of a period under a scheme.
type Request struct {
	Period Period
	Scheme *scheme.Scheme
	// Progress, if set, is told how many of the months to settle are done.
	Progress func(done, total int)
	// Previewed, if set, is the Preview of the draft that Close must match.
	Previewed string
}

// Fresh is Request.Fresh for a month.
func Fresh(ctx context.Context, db *store.Store, month berlin.Month, rules *scheme.Scheme) (*Statement, error) {
	return Request{Period: MonthOf(month), Scheme: rules}.Fresh(ctx, db)
}

// Draft is Request.Draft for a month.
func Draft(ctx context.Context, db *store.Store, month berlin.Month, rules *scheme.Scheme) (*Statement, error) {
	return Request{Period: MonthOf(month), Scheme: rules}.Draft(ctx, db)
}

// Close is Request.Close for a month.
func Close(ctx context.Context, db *store.Store, month berlin.Month, rules *scheme.Scheme) (*Statement, error) {
	return Request{Period: MonthOf(month), Scheme: rules}.Close(ctx, db)
}

// Fresh settles the data as they are now, as if nothing had been booked. A closed month keeps
// only its bases. It stores nothing.
func (r Request) Fresh(ctx context.Context, db *store.Store) (*Statement, error) {
	c, err := r.prepare(ctx, db, true)
	if err != nil {
		return nil, err
	}
	return c.statement, nil
}

// Draft is the statement that a closing would give now. It is kept for Load.
func (r Request) Draft(ctx context.Context, db *store.Store) (*Statement, error) {
	state, err := storeState(ctx, db, r.Period)
	if err != nil {
		return nil, err
	}
	c, err := r.prepare(ctx, db, false)
	if err != nil {
		return nil, err
	}
	return c.statement, saveDraft(ctx, db, c.statement, state)
}

// Close stores the statement for good. Of several closings of one period exactly one succeeds,
// and the others get ErrClosed. One that is interrupted leaves the period open.
func (r Request) Close(ctx context.Context, db *store.Store) (closed *Statement, err error) {
	if time.Now().Before(r.Period.Last.Start()) {
		return nil, fmt.Errorf("%s: %w", r.Period.Last, ErrNotBegun)
	}
	// An undo that is half done would be booked as it stands.
	err = undo.Exclude(ctx, db, func(ctx context.Context) (err error) {
		for closed == nil && err == nil {
			closed, err = r.tryClosing(ctx, db)
		}
		return err
	})
	return closed, err
}

// tryClosing gives nil if another closing came first, which may have booked our corrections.
func (r Request) tryClosing(ctx context.Context, db *store.Store) (*Statement, error) {
	c, err := r.prepare(ctx, db, false)
	if err != nil {
		return nil, err
	}
	if r.Previewed != "" && r.Previewed != c.statement.Preview {
		return nil, fmt.Errorf("%s: %w", r.Period, ErrChanged)
	}
	var blocking []string
	for _, check := range keep(c.statement.Checklist, func(check Check) bool { return check.Blocks }) {
		blocking = append(blocking, "\n  "+check.Code+": "+check.Text)
	}
	if len(blocking) > 0 {
		return nil, fmt.Errorf("%s: %w:%s", r.Period, ErrBlocked, strings.Join(blocking, ""))
	}
	entry, err := c.write(ctx, time.Now().In(berlin.Location).Truncate(time.Second))
	if err != nil {
		return nil, fmt.Errorf("store the statement: %w", err)
	}
	if won, err := c.ledger.append(ctx, entry); err != nil {
		return nil, fmt.Errorf("claim %s: %w", r.Period, err)
	} else if !won {
		return nil, nil
	}
	return readDocument[Statement](ctx, db, entry.ID)
}

// closing is a period that is settled against one state of the ledger.
type closing struct {
	*books
	Request
	statement *Statement
	positions []*position // where the months will stand
	settled   []checked   // the months of the period
}

// prepare starts again if an import arrived meanwhile, since half of it would count.
func (r Request) prepare(ctx context.Context, db *store.Store, fresh bool) (*closing, error) {
	if err := r.Period.check(); err != nil {
		return nil, err
	}
	for _, month := range []berlin.Month{r.Period.First, r.Period.Last} {
		if !r.Scheme.Validity.Covers(month) {
			return nil, fmt.Errorf("the scheme's valid_from and valid_until leave out %s", month)
		}
	}
	for {
		b, err := openBooks(ctx, db)
		if err != nil {
			return nil, err
		}
		c := &closing{books: b, Request: r}
		if err := c.settlePeriod(ctx, fresh); err != nil {
			return nil, err
		}
		if now, err := importer.ReadState(ctx, db); err != nil || now.Version == b.imports.Version {
			return c, err
		}
	}
}

func (c *closing) settlePeriod(ctx context.Context, fresh bool) (err error) {
	if fresh {
		clear(c.books.positions)
	} else if err := c.ledger.checkOpen(c.Period); err != nil {
		return err
	}
	c.statement = &Statement{Revisions: []Revision{}}
	settle := c.settleMonth
	if c.Period.Final {
		settle = c.settleFinally
	}
	if err := settle(ctx); err != nil {
		return err
	}
	s := c.statement
	s.Partners, s.ShowsPools = c.master.Register.Partners(), c.Scheme.ShowsPools
	if err := c.check(ctx, fresh); err != nil {
		return err
	}
	s.book(c.Scheme)
	previewed, err := json.Marshal([]any{c.Period, s.Scheme.SHA256, s.Shares, s.changes(), s.Balances, s.Transfers, s.VAT, s.Checklist})
	s.Preview = digest(previewed)
	return err
}

func (c *closing) report(done, total int) {
	if c.Progress != nil {
		c.Progress(done, total)
	}
}

// settleMonth corrects each closed month before this one, and adds the month's own shares.
func (c *closing) settleMonth(ctx context.Context) error {
	month := c.Period.First
	earlier := keep(sortedKeys(c.books.positions), func(closed berlin.Month) bool { return closed < month })
	for i, closed := range earlier {
		c.report(i, len(earlier)+1)
		if err := c.correct(ctx, c.books.positions[closed], c.Scheme.In(month)); err != nil {
			return err
		}
	}
	c.report(len(earlier), len(earlier)+1)
	own, err := c.settleOpen(ctx, month)
	if err != nil {
		return err
	}
	own.Months, own.Revisions, own.Warnings = c.statement.Months, c.statement.Revisions, c.statement.Warnings
	c.statement = own
	c.report(len(earlier)+1, len(earlier)+1)
	return nil
}

// settleOpen settles a month for which nothing was booked.
func (c *closing) settleOpen(ctx context.Context, month berlin.Month) (*Statement, error) {
	s, err := c.settle(ctx, month, c.Scheme)
	if err != nil {
		return nil, err
	}
	own, after, err := s.share()
	if err != nil {
		return nil, err
	}
	c.positions, c.settled = append(c.positions, after), append(c.settled, checked{s, own})
	return own, nil
}

// settleFinally settles each month of the period under the final scheme.
func (c *closing) settleFinally(ctx context.Context) (err error) {
	s, months := c.statement, int(c.Period.Last-c.Period.First)+1
	s.Month, s.Final, s.Status, s.Scheme, s.Inputs = c.Period.Last, &c.Period, StatusDraft, fileOf(c.Scheme), c.inputs()
	s.Intervals, s.Pools, s.Sales, s.LeftOut, s.Strata = []Interval{}, []*split.Node{}, list(s.Sales), list(s.LeftOut), list(s.Strata)
	for i := range months {
		c.report(i, months)
		month := c.Period.First + berlin.Month(i)
		var own *Statement
		if before := c.books.positions[month]; before != nil {
			own, err = c.settleAgain(ctx, before, c.Scheme.In(month), true)
		} else {
			own, err = c.settleOpen(ctx, month)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", month, err)
		}
		s.Months, s.Inputs.Fingerprint = append(s.Months, own), digest([]byte(s.Inputs.Fingerprint+own.Inputs.Fingerprint))
		for _, done := range c.settled { // twelve months of tickets would not fit in memory
			done.revenue.Tickets, done.revenue.Units, done.evidence = nil, nil, split.Evidence{}
		}
	}
	c.report(months, months)
	return nil
}

// write stores all documents of the closing, and returns the entry that names them.
func (c *closing) write(ctx context.Context, now time.Time) (e entry, err error) {
	s := c.statement
	if err := s.close(len(c.ledger.entries)+1, now, c.Scheme.PaymentDays); err != nil {
		return e, err
	}
	e.Summary = Summary{Month: s.Month, Final: s.Final, Status: s.Status, Number: s.Number, At: now, Scheme: s.Scheme.Name, Cents: s.Cents}
	e.Positions, e.Reported = map[berlin.Month]string{}, map[berlin.Month]string{}
	for _, position := range c.positions {
		if e.Positions[position.Month], err = writeDocument(ctx, c.db, position); err != nil {
			return e, err
		}
	}
	if s.Final == nil {
		e.Report, err = c.writeSalesReport(ctx, &e, append(c.ledger.monthsBefore(s.Month), s.Month))
	}
	for _, month := range s.Months {
		if s.Final != nil && c.books.positions[month.Month] == nil && err == nil {
			closed := closedMonth{Month: month.Month, Cents: month.Cents}
			closed.Report, err = c.writeSalesReport(ctx, &e, []berlin.Month{month.Month})
			e.Closes = append(e.Closes, closed)
		}
	}
	if err != nil {
		return e, err
	}
	e.ID, err = writeDocument(ctx, c.db, s)
	return e, err
}

func (s *Statement) close(number int, now time.Time, paymentDays int) (err error) {
	s.Status, s.Number, s.ClosedAt, s.DueDate = StatusClosed, number, now, berlin.StartOfDay(now).AddDate(0, 0, paymentDays)
	for _, month := range s.Months {
		month.Status = StatusClosed
	}
	if now.Before(s.Month.End()) {
		s.Warnings = append(s.Warnings, warn(warnClosedEarly, 0, s.Month))
	}
	s.label()
	s.Seal, err = s.seal()
	return err
}

func (s *Statement) seal() (string, error) {
	unsealed := *s
	unsealed.Seal = ""
	body, err := json.Marshal(unsealed)
	return digest(body), err
}

// writeSalesReport fixes the clearing report of the last of the months.
func (c *closing) writeSalesReport(ctx context.Context, e *entry, months []berlin.Month) (id string, err error) {
	report, states, err := c.salesReport(ctx, months, c.Scheme.PreferIssuance)
	if err != nil {
		return "", err
	}
	for month, state := range states {
		if e.Reported[month], err = writeDocument(ctx, c.db, state); err != nil {
			return "", err
		}
	}
	return writeDocument(ctx, c.db, report)
}
