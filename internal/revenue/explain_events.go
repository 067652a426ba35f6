package revenue

import (
	"context"
	"fmt"
	"slices"

	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/internal/store"
	"kontrollwerk/sinks/export"
)

// Events lists a page of the issuances and of the controls behind the amounts, as the store holds
// them now. Then follow the sales that came as totals, and in event_totals the size of each list.
// It needs the whole statement, with its scheme.
func (e *Explanation) Events(ctx context.Context, db *store.Store, offset, limit int) ([]export.Table, error) {
	if e.Part.Final != nil {
		return nil, nil // its months' own statements lead to them
	}
	rules, err := e.Part.Scheme.parse()
	if err != nil {
		return nil, err
	}
	rules = rules.In(e.Part.Month)
	master, err := sales.LoadMaster(ctx, db)
	if err != nil {
		return nil, err
	}
	issuances, paid, err := master.Events(ctx, db, e.Part.Month, rules, e.Part.Sales, offset, limit)
	if err != nil {
		return nil, fmt.Errorf("list the issuances: %w", err)
	}
	reported := keep(e.Part.Sales, func(line sales.Line) bool { return line.Source == sales.Total })
	totals := export.Table{
		Key: "event_totals", Title: "All that is behind the amounts",
		Columns: export.Columns("list", "List", "count", "Number", "paid_cents", "Paid", "cents", "In the statement"),
	}
	var reportedTickets int64
	for _, line := range reported {
		reportedTickets += line.Tickets
	}
	totals.Add(export.Text(issuances.Key), export.Int(paid.Tickets), export.Money(paid.Cents), export.Money(soldFor(e.Part.Sales)-soldFor(reported)))
	totals.Add(export.Text("sales_totals"), export.Int(reportedTickets), export.Cell{}, export.Money(soldFor(reported)))
	totals.Total = []export.Cell{totalCell, {}, {}, export.Money(soldFor(e.Part.Sales))}
	tables := []export.Table{issuances}
	if len(e.operators) > 0 {
		network, behind := networkOf(master, e.Part.Month), usage.Behind{Pools: e.ridePools, Operators: e.operators}
		for _, stratum := range e.Part.Strata {
			behind.Lines = append(behind.Lines, usage.LineKey{Operator: stratum.Operator, Line: stratum.Line})
		}
		controls, all, err := network.Events(ctx, db, e.Part.Month, rules, behind, offset, limit)
		if err != nil {
			return nil, fmt.Errorf("list the controls: %w", err)
		}
		tables = append(tables, controls)
		totals.Add(export.Text(controls.Key), export.Int(all), export.Cell{}, export.Cell{})
	}
	for i := range tables {
		tables[i].Notes = []string{fmt.Sprintf("Up to %d from number %d on, as the store holds them now.", limit, offset+1)}
	}
	return e.Part.named(slices.Concat(tables, withRows(salesTable("sales_totals", "Sales that came as totals", reported), totals))...), nil
}
