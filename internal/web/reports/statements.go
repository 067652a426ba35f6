package reports

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"kontrollwerk/internal/platform/locale"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

// ParsePeriod reads a month, a year or a run of months.
func ParsePeriod(text string) (revenue.Period, error) {
	period, err := revenue.ParsePeriod(text)
	if err != nil {
		return period, problem.BadRequest("bad_month", text)
	}
	return period, nil
}

// Statements lists the periods that have a closed statement or a draft, newest first.
func (r *Reader) Statements(ctx context.Context) (export.Table, error) {
	table := export.Table{Key: "statements", Columns: export.Columns(
		"month", "Month", "status", "Status", "number", "Number", "at", "Since", "scheme", "Scheme", "cents", "EUR")}
	if err := r.require(access.SeeStatements); err != nil {
		return table, err
	}
	summaries, err := revenue.All(ctx, r.db)
	for _, s := range slices.Backward(summaries) {
		var number, cents export.Cell
		if s.Status == revenue.StatusClosed {
			number = export.Int(s.Number)
		}
		if r.caller.SeesAll() {
			cents = export.Money(s.Cents)
		}
		table.Add(export.Text(s.Period().String()), export.Text(s.Status), number, export.Time(s.At), textCell(s.Scheme), cents)
	}
	return table, err
}

// Statement is the period's closed statement or its latest draft. A partner gets its own part.
func (r *Reader) Statement(ctx context.Context, period string) (*revenue.Statement, error) {
	statement, err := r.wholeStatement(ctx, period)
	if err != nil || r.caller.SeesAll() {
		return statement, err
	}
	return statement.ForPartner(r.caller.Org), nil
}

func (r *Reader) wholeStatement(ctx context.Context, period string) (*revenue.Statement, error) {
	if err := r.require(access.SeeStatements); err != nil {
		return nil, err
	}
	parsed, err := ParsePeriod(period)
	if err != nil {
		return nil, err
	}
	statement, err := revenue.LoadPeriod(ctx, r.db, parsed)
	if errors.Is(err, revenue.ErrNoStatement) {
		return nil, problem.NotFound("no_statement", period)
	}
	return statement, err
}

// Staleness says when a draft was run, and whether anything has changed since. A partner learns
// only the time, since the changes may be another's.
func (r *Reader) Staleness(ctx context.Context, draft *revenue.Statement) (revenue.Staleness, error) {
	if err := r.require(access.SeeStatements); err != nil {
		return revenue.Staleness{}, err
	}
	staleness, err := revenue.Stale(ctx, r.db, draft.Period())
	staleness.Stale = staleness.Stale && r.caller.SeesAll()
	return staleness, err
}

// OwnReceiver is the id under which the caller's org gets money, and empty if it sees all.
func (r *Reader) OwnReceiver(ctx context.Context) (string, error) {
	if r.caller.SeesAll() {
		return "", nil
	}
	master, err := r.masterData(ctx)
	if err != nil {
		return "", err
	}
	return master.partners.ID(r.caller.Org).String(), nil
}

// requireReceiver lets a partner ask only about itself.
func (r *Reader) requireReceiver(ctx context.Context, receiver string) error {
	own, err := r.OwnReceiver(ctx)
	if err == nil && own != "" && receiver != own && receiver != r.caller.Org.String() {
		return problem.NotFound("no_receiver", receiver)
	}
	return err
}

// WritePartner writes a partner's own statement, as PDF or XLSX. A nil language is the partner's.
func (r *Reader) WritePartner(ctx context.Context, w io.Writer, period, receiver string, format export.Format, language *locale.Locale) error {
	statement, err := r.wholeStatement(ctx, period)
	if err != nil {
		return err
	}
	org, notAnOrg := model.ParseOrgID(receiver)
	if notAnOrg != nil || org == 0 {
		return problem.NotFound("no_receiver", receiver)
	}
	if err := r.requireReceiver(ctx, receiver); err != nil {
		return err
	}
	if err = statement.WritePartner(w, cmp.Or(r.caller.Org, org), format, language); errors.Is(err, revenue.ErrNoReceiver) {
		return problem.NotFound("no_receiver", receiver)
	}
	return err
}

// PartnerYear has a row for each statement that ends in the year. Its total is of the closed ones.
func (r *Reader) PartnerYear(ctx context.Context, receiver string, year int) (export.Table, error) {
	table := NewTable("partner_year", "month", "status", "share_cents", "corrections_cents", "takings_cents", "balance_cents", "due")
	if err := cmp.Or(r.require(access.SeeStatements), r.requireReceiver(ctx, receiver)); err != nil {
		return table, err
	}
	summaries, err := revenue.All(ctx, r.db)
	if err != nil {
		return table, err
	}
	var total yearAmounts
	for _, summary := range summaries {
		if summary.Month.Start().Year() != year || summary.ClosedWith != nil {
			continue
		}
		s, err := r.Statement(ctx, summary.Period().String())
		if err != nil {
			return table, err
		}
		amounts := amountsOf(s, scheme.Receiver(receiver))
		table.Add(slices.Concat([]export.Cell{export.Text(s.Period().String()), export.Text(s.Status)}, amounts.cells(), []export.Cell{export.Date(s.DueDate)})...)
		for i := range total {
			if s.Status == revenue.StatusClosed {
				total[i] += amounts[i]
			}
		}
	}
	table.Total = append(make([]export.Cell, 2), total.cells()...)
	return table, nil
}

// yearAmounts are a receiver's share, corrections, takings and balance.
type yearAmounts [4]model.Cents

// amountsOf counts as a final account's share only what it books, so that the rows add up to the year.
func amountsOf(s *revenue.Statement, receiver scheme.Receiver) (amounts yearAmounts) {
	booked := s.Shares
	if s.Final != nil {
		booked = s.Due
	}
	for _, share := range booked {
		if share.Receiver == receiver {
			amounts[0] += share.Cents
		}
	}
	for _, correction := range s.Corrections {
		if correction.Receiver == receiver {
			amounts[1] += correction.Cents
		}
	}
	for _, balance := range s.Balances {
		if balance.Party == receiver {
			amounts[2], amounts[3] = balance.Takings, balance.Cents
		}
	}
	return amounts
}

func (a yearAmounts) cells() (cells []export.Cell) {
	for _, cents := range a {
		cells = append(cells, export.Money(cents))
	}
	return cells
}

// Explain follows a receiver's amounts in one pool, or in all, down to sales and strata.
func (r *Reader) Explain(ctx context.Context, period, receiver, pool string, l *locale.Locale) ([]export.Table, error) {
	explanation, err := r.explanation(ctx, period, receiver, pool)
	if err != nil {
		return nil, err
	}
	explanation.Part = explanation.Part.In(l)
	return explanation.Tables(), nil
}

// EventsBehindRight is what EventsBehind needs, since the events are of every seller and operator.
const EventsBehindRight = access.SeeStatements | access.SeeTickets | access.SeeNetwork

// EventsBehind lists a page of the issuances and controls behind a receiver's amounts.
func (r *Reader) EventsBehind(ctx context.Context, month, receiver, pool string, offset, limit int) ([]export.Table, error) {
	if err := r.require(EventsBehindRight); err != nil {
		return nil, err
	}
	explanation, err := r.explanation(ctx, month, receiver, pool)
	if err != nil {
		return nil, err
	}
	if err := r.audit(ctx, access.ControlsListed, receiver, "statement "+month); err != nil {
		return nil, err
	}
	tables, err := explanation.Events(ctx, r.db, offset, limit)
	if err == nil && len(tables) == 0 {
		err = problem.NotFound("no_events")
	}
	return tables, err
}

func (r *Reader) explanation(ctx context.Context, month, receiver, pool string) (*revenue.Explanation, error) {
	statement, err := r.Statement(ctx, month)
	if err != nil {
		return nil, err
	}
	if err := r.requireReceiver(ctx, receiver); err != nil {
		return nil, err
	}
	explanation, err := statement.Explain(scheme.Receiver(receiver), pool)
	if errors.Is(err, revenue.ErrNoReceiver) {
		return nil, problem.NotFound("no_receiver", receiver)
	}
	return explanation, err
}
