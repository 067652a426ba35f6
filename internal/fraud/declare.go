package fraud

import (
	"context"
	"maps"
	"slices"
	"time"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// analysis declares the derived tables that lead from events to cases.
type analysis struct {
	sql      library
	settings Settings
	// time is known once the tables of events are current. The tables of months depend on it.
	time plausibleTime
	// basis changes with the query or the settings by which a ticket's controls are summed up.
	basis uint64

	terminalDays, stopDays, issuances, feeds, returns, blocks *derive.Table
	estimates, cases                                          *derive.Table
	tables                                                    []*derive.Table
}

// Tables are all that the analysis keeps, each with its queries.
func Tables(settings Settings) []*derive.Table {
	a := declareEvents(shared, settings)
	a.declareMonths(plausibleTime{})
	return a.tables
}

func (a *analysis) declare(name string, grain derive.Grain, queries []derive.Query, inputs ...derive.Input) *derive.Table {
	t := &derive.Table{Name: "fraud_" + name, Lock: derive.FraudLock, Grain: grain, Inputs: inputs, Queries: queries, Settings: a.params}
	a.tables = append(a.tables, t)
	return t
}

// fact declares a table that facts/<name>.sql fills.
func (a *analysis) fact(name string, grain derive.Grain, inputs ...derive.Input) *derive.Table {
	return a.declare(name, grain, []derive.Query{a.sql.fact(name)}, inputs...)
}

func same(source derive.Source) derive.Input { return derive.Input{From: source} }

func withPrevious(source derive.Source) derive.Input { return derive.Input{From: source, Before: 1} }

func soFar(source derive.Source) derive.Input {
	return derive.Input{From: source, Before: derive.Always}
}

// declareEvents declares the tables that condense events alone.
func declareEvents(sql library, settings Settings) *analysis {
	a := &analysis{sql: sql, settings: settings}
	a.basis = sql.fact("tickets").Fingerprint(settings.params())
	a.terminalDays = a.fact("terminal_days", derive.Daily, same(derive.TicketControls))
	a.stopDays = a.fact("stop_days", derive.Daily, same(derive.TicketControls))
	// The days of these two are the firsts of months. As daily tables they compute many in one step.
	a.issuances = a.fact("issuances", derive.Daily, same(derive.Issuances))
	a.feeds = a.fact("feeds", derive.Daily, same(a.issuances))
	a.returns = a.fact("returns", derive.Whole, derive.AllOf(derive.Returns), derive.AllOf(a.issuances))
	a.blocks = a.fact("blocks", derive.Whole, derive.AllOf(derive.Imports))
	// These hold nothing of a day or month, so that days are computed together.
	thresholds := settings.params()
	for _, t := range a.tables {
		t.Settings = func(derive.Day) store.Params { return thresholds }
	}
	return a
}

// declareMonths declares the tables that compare events.
func (a *analysis) declareMonths(time plausibleTime) {
	a.time = time
	controls, imports := derive.TicketControls, derive.AllOf(derive.Imports)
	sales := derive.Input{From: a.issuances, Before: derive.Always, After: 1}

	plausible := func(source derive.Source) derive.Input {
		return derive.Input{From: source, Only: func(month, _ derive.Day) bool { return !time.isAbsurd(month) }}
	}

	reports := a.fact("reports", derive.Whole, derive.AllOf(time.months), derive.AllOf(a.feeds), imports, derive.AllOf(derive.Shifts))
	tickets := a.fact("tickets", derive.Monthly, plausible(controls))
	suspects := a.fact("suspects", derive.Monthly, same(controls), withPrevious(tickets), sales, same(reports), soFar(a.returns), soFar(a.blocks))
	a.inAbsurdMonths(suspects, "timeless_suspects")
	// A suspect's digest covers its controls, sales, returns and blocks, so these two need no other input.
	fetched := a.fact("suspect_controls", derive.Monthly, same(suspects))
	ofTickets := a.evidence("ticket_evidence", suspectsOnly, same(suspects), same(fetched))
	ofTrips := a.evidence("trip_evidence", theirTrips, plausible(suspects), same(fetched), withPrevious(controls), same(a.terminalDays), same(a.stopDays))

	a.estimates = a.declare("estimates", derive.Monthly, []derive.Query{a.sql.fact("captures"), a.sql.fact("reported_passes")},
		same(tickets), same(suspects), soFar(a.issuances), same(reports), soFar(a.returns),
		derive.AllOf(derive.Value(a.settings.SalesErrors, a.settings.SalesTolerance, a.settings.SalesTickets)))
	a.estimates.Fill = a.fillEstimates
	ofMonth := a.evidence("month_evidence", wholeMonth, same(time.months), withPrevious(time.samSales), withPrevious(controls),
		same(a.terminalDays), same(tickets), same(suspects), same(fetched), same(a.estimates))
	a.inAbsurdMonths(ofMonth, "wrong_dates")

	evidence := derive.Union{ofTickets, ofTrips, ofMonth}
	doubts := a.fact("doubts", derive.Monthly, plausible(a.terminalDays), same(a.stopDays), same(evidence), imports)
	a.cases = a.fact("cases", derive.Monthly, same(evidence), same(doubts), same(reports), soFar(a.feeds), imports)
}

// inAbsurdMonths lets a short query stand in for the table's own, since each wrong clock brings a month.
func (a *analysis) inAbsurdMonths(t *derive.Table, fact string) {
	usual, fill, short := t.Queries, t.Fill, a.sql.fact(fact)
	t.Queries = append(slices.Clone(usual), short)
	t.Fill = func(ctx context.Context, step derive.Step) error {
		switch {
		case a.time.isAbsurd(step.Unit):
			return step.Insert(ctx, short)
		case fill != nil:
			return fill(ctx, step)
		}
		return step.Insert(ctx, usual...)
	}
}

// evidence declares the table of those rules that read the same.
func (a *analysis) evidence(name string, reads reading, inputs ...derive.Input) *derive.Table {
	rules := a.sql.rules(func(r rule) bool { return r.reads == reads })
	t := a.declare(name, derive.Monthly, rules, inputs...)
	t.Fill = func(ctx context.Context, step derive.Step) error {
		queries, err := a.withSuspects(ctx, a.sql, step, rules)
		if err != nil {
			return err
		}
		return step.Insert(ctx, queries...)
	}
	return t
}

// withSuspects leaves out the rules that have nothing to judge in the step's month.
func (a *analysis) withSuspects(ctx context.Context, sql library, step derive.Step, rules []derive.Query) ([]derive.Query, error) {
	var names []string
	query := sql.fact("rules_with_suspects")
	if err := step.DB.QueryRow(step.Bind(ctx, query), query.SQL).Scan(&names); err != nil {
		return nil, err
	}
	return slices.DeleteFunc(slices.Clone(rules), func(q derive.Query) bool {
		isTimeless := slices.ContainsFunc(allRules, func(r rule) bool { return r.timeless && string(r.name) == q.Name })
		return !slices.Contains(names, q.Name) || !isTimeless && a.time.isAbsurd(step.Unit)
	}), nil
}

func (a *analysis) params(month derive.Day) store.Params {
	params := a.settings.params()
	params["max_evidence"], params["basis"], params["absurd"] = store.Int(MaxEvidence), store.Int(a.basis), store.Bool(a.time.isAbsurd(month))
	params["months"] = store.Array(slices.Sorted(maps.Keys(a.time.months)), store.Text)
	params["rules"] = store.Array(allRules, func(r rule) store.Value { return store.Text(r.name) })
	params["deutschlandticket_prices"] = store.Array(deutschlandticketPrices(month.Date()), store.Int)
	return params
}

// deutschlandticketPrices are those of the products 9995 to 9999.
func deutschlandticketPrices(day time.Time) (prices []model.Cents) {
	for product := (model.ProductID{Number: 9995}); product.IsDeutschlandticket(); product.Number++ {
		price, _ := tariffs.BuiltinPrice(product, day)
		prices = append(prices, price)
	}
	return prices
}
