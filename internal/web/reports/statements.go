package reports

import (
	"context"
	"errors"
	"slices"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/sinks/export"
)

// Statements lists the months that have a closed statement or a draft, newest first.
func (r *Reader) Statements(ctx context.Context) (export.Table, error) {
	table := export.Table{Key: "statements", Columns: export.Columns(
		"month", "Month", "status", "Status", "number", "Number", "at", "Since", "scheme", "Scheme", "cents", "EUR")}
	if err := r.require(access.SeeStatements); err != nil {
		return table, err
	}
	summaries, err := revenue.List(ctx, r.db)
	for _, s := range slices.Backward(summaries) {
		var number, cents export.Cell
		if s.Status == revenue.StatusClosed {
			number = export.Int(s.Number)
		}
		if r.caller.SeesAll() {
			cents = export.Money(s.Cents)
		}
		table.Add(export.Text(s.Month.String()), export.Text(s.Status), number, export.Time(s.At), textCell(s.Scheme), cents)
	}
	return table, err
}

// Statement is the month's closed statement or its latest draft. An operator gets its own part.
func (r *Reader) Statement(ctx context.Context, month string) (*revenue.Statement, error) {
	if err := r.require(access.SeeStatements); err != nil {
		return nil, err
	}
	parsed, err := berlin.ParseMonth(month)
	if err != nil {
		return nil, problem.BadRequest("bad_month", month)
	}
	statement, err := revenue.Load(ctx, r.db, parsed)
	switch {
	case errors.Is(err, revenue.ErrNoStatement):
		return nil, problem.NotFound("no_statement", month)
	case err != nil || r.caller.SeesAll():
		return statement, err
	}
	// A pool's total, a share in per cent or a warning on the whole month could tell what the others get.
	own := statement.ForPartner(r.caller.Org)
	own.Pools, own.Revisions = []*split.Node{}, []revenue.Revision{}
	own.Warnings = slices.DeleteFunc(own.Warnings, func(w revenue.Warning) bool { return w.Org != r.caller.Org })
	return own, nil
}

// Explain follows a receiver's amounts in one pool, or in all, down to sales and strata.
func (r *Reader) Explain(ctx context.Context, month, receiver, pool string) ([]export.Table, error) {
	if err := r.require(access.SeeStatements); err != nil {
		return nil, err
	}
	if !r.caller.SeesAll() {
		return r.explainOwn(ctx, month, receiver)
	}
	explanation, err := r.explanation(ctx, month, receiver, pool)
	if err != nil {
		return nil, err
	}
	return explanation.Tables(), nil
}

func (r *Reader) explainOwn(ctx context.Context, month, receiver string) ([]export.Table, error) {
	statement, err := r.Statement(ctx, month)
	if err != nil {
		return nil, err
	}
	if receiver != r.caller.Org.String() || len(statement.Shares)+len(statement.Corrections) == 0 {
		return nil, problem.NotFound("no_receiver", receiver)
	}
	return slices.DeleteFunc(statement.Tables(), func(table export.Table) bool {
		return len(table.Rows) == 0 || !slices.Contains([]string{"shares", "corrections", "strata", "sales", "notes"}, table.Key)
	}), nil
}

// EventsBehindRight is what EventsBehind needs, since the events are of every seller and operator.
const EventsBehindRight = access.SeeStatements | access.SeeTickets | access.SeeNetwork

// EventsBehind lists the first issuances and controls behind a receiver's amounts.
func (r *Reader) EventsBehind(ctx context.Context, month, receiver, pool string, limit int) ([]export.Table, error) {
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
	return explanation.Events(ctx, r.db, limit)
}

func (r *Reader) explanation(ctx context.Context, month, receiver, pool string) (*revenue.Explanation, error) {
	statement, err := r.Statement(ctx, month)
	if err != nil {
		return nil, err
	}
	explanation, err := statement.Explain(scheme.Receiver(receiver), pool)
	if errors.Is(err, revenue.ErrNoReceiver) {
		return nil, problem.NotFound("no_receiver", receiver)
	}
	return explanation, err
}
