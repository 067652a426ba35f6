package web

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"

	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/web/chart"
	"kontrollwerk/internal/web/reports"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

type revenuePage struct {
	*call
	statement *revenue.Statement
}

func (c *call) revenuePage() error {
	r := &revenuePage{call: c}
	return c.show(c.newPage("revenue"), r.chooseMonth, r.headline, r.pools, r.tables)
}

func (c *revenuePage) chooseMonth(p *page) error {
	table, err := c.reader.Statements(c.ctx)
	if err != nil {
		return err
	}
	if len(table.Rows) == 0 {
		p.Empty = &emptyState{Text: c.text.T("revenue.none"), Command: "aggregate settle --month YYYY-MM --scheme FILE"}
		return nil
	}
	input := field{Name: "month", Label: c.text.T("column.month")}
	for _, row := range reports.RowsOf(table) {
		input.Options = append(input.Options, option{row.Text("month"), c.present(row, "month").Text + " · " + c.present(row, "status").Text})
	}
	input.Value = cmp.Or(c.params.Get("month"), input.Options[0].Value)
	p.Filters = &filterForm{Fields: []field{input}, Submit: c.text.T("filter.apply")}
	c.statement, err = c.reader.Statement(c.ctx, input.Value)
	return err
}

func (c *revenuePage) path() string { return "/statements/" + c.statement.Month.String() }

func (c *revenuePage) headline(p *page) error {
	s := c.statement
	files := c.exports(c.path(), nil)
	p.Actions = []link{{c.text.T("revenue.download"), files[1].URL}, files[0]}
	var corrections, transfers model.Cents
	for _, correction := range s.Corrections {
		corrections += correction.Cents
	}
	for _, transfer := range s.Transfers {
		transfers += transfer.Cents
	}
	state := tile{Label: c.text.T("column.status"), Value: c.text.Code("status", string(s.Status)), Note: c.text.T("revenue.draft"), Class: "status-" + string(s.Status)}
	if s.Status == revenue.StatusClosed {
		state.Note = c.text.T("revenue.closed", strconv.Itoa(s.Number), c.text.Date(s.ClosedAt))
	}
	total := tile{Label: c.text.T("revenue.total"), Value: c.text.Money(s.Cents), Note: s.Scheme.Name}
	if !c.caller.SeesAll() {
		total.Label = c.text.T("revenue.own")
	}
	p.Tiles = []tile{
		total, state,
		{Label: c.text.T("revenue.payments"), Value: c.text.Money(transfers), Note: c.text.T("revenue.transfers", strconv.Itoa(len(s.Transfers))), Link: "#transfers"},
		{Label: c.text.T("column.corrections_cents"), Value: c.text.Money(corrections), Note: c.text.T("revenue.corrections"), Link: "#corrections"},
	}
	if slices.ContainsFunc(s.Shares, func(share revenue.Share) bool { return share.Receiver == scheme.Unallocated }) {
		p.Notices = append(p.Notices, notice{"warning", c.text.T("revenue.unallocated")})
	}
	if s.Weighting == revenue.Unweighted || s.Weighting == revenue.Partial {
		p.Notices = append(p.Notices, notice{"warning", c.text.T("revenue." + string(s.Weighting))})
	}
	return nil
}

// pools gives each pool a chart of its shares, largest first.
func (c *revenuePage) pools(p *page) error {
	s := c.statement
	var pools []string
	shares := map[string][]revenue.Share{}
	for _, share := range s.Shares {
		if shares[share.Pool] == nil {
			pools = append(pools, share.Pool)
		}
		shares[share.Pool] = append(shares[share.Pool], share)
	}
	for i, pool := range pools {
		box := c.poolCard(pool, shares[pool])
		box.ID, box.Span = "pool-"+strconv.Itoa(i+1), spanAmong(i, len(pools))
		p.Cards = append(p.Cards, box)
	}
	return nil
}

// spanAmong is the width of one of several like cards, such that their rows are full.
func spanAmong(i, cards int) int {
	switch {
	case cards == 1:
		return 12
	case cards%2 == 1 && i < 3:
		return 4
	}
	return 6
}

func (c *revenuePage) poolCard(pool string, shares []revenue.Share) *card {
	var total model.Cents
	for _, share := range shares {
		total += share.Cents
	}
	slices.SortStableFunc(shares, func(a, b revenue.Share) int { return cmp.Compare(b.Cents, a.Cents) })
	var bars []chart.Bar
	var legend []chart.Series
	for _, share := range shares {
		bar := chart.Bar{
			Label: string(share.Receiver), Link: c.explanationLink(string(share.Receiver), pool), Value: c.text.Money(share.Cents),
			Parts: []chart.Part{{Size: float64(share.Cents), Class: "share"}},
		}
		if c.caller.SeesAll() && total != 0 {
			bar.Note = c.text.Percent(float64(share.Cents) / float64(total))
		}
		if interval, has := c.statement.IntervalOf(share); has {
			bar.Interval, legend = &[2]float64{float64(interval.Low), float64(interval.High)}, []chart.Series{c.legend("interval", "interval")}
		}
		bars = append(bars, bar)
	}
	return &card{Title: c.text.T("revenue.pool", pool), Hint: c.text.Money(total), Bars: chart.NewBars(bars, legend...)}
}

func (c *revenuePage) explanationLink(receiver, pool string) string {
	return withQuery("/revenue/"+c.statement.Month.String(), nil, "receiver", receiver, "pool", pool)
}

func (c *revenuePage) tables(p *page) error {
	spans := map[string]int{"shares": 7, "transfers": 5, "balances": 7, "corrections": 5, "usage": 12, "notes": 12}
	tables := c.statement.Tables()
	for _, key := range []string{"shares", "transfers", "balances", "corrections", "usage", "notes"} {
		table := tables[slices.IndexFunc(tables, func(t export.Table) bool { return t.Key == key })]
		if len(table.Rows) == 0 && spans[key] == 12 {
			continue
		}
		box := c.statementCard(table, spans[key], c.path(), nil)
		if box.Table != nil && (key == "shares" || key == "corrections") {
			column := slices.IndexFunc(table.Columns, func(column export.Column) bool { return column.Key == "receiver" })
			for i, row := range box.Table.Rows {
				row.Cells[column].Link = c.explanationLink(table.Rows[i][column].Raw(), table.Rows[i][column-1].Raw())
			}
		}
		p.Cards = append(p.Cards, box)
	}
	return nil
}

func (c *call) statementCard(table export.Table, span int, path string, values url.Values) *card {
	box := &card{ID: table.Key, Span: span, Title: c.text.Or("table."+table.Key, table.Title), Hint: c.text.Or("hint.statement_"+table.Key, "")}
	if box.Table = c.tabulate(table); box.Table == nil {
		box.Hint, box.Empty = "", c.text.Or("empty."+table.Key, c.text.T("empty.none"))
		return box
	}
	box.Exports = c.exports(path, url.Values{"table": {table.Key}, "receiver": {values.Get("receiver")}, "pool": {values.Get("pool")}})
	box.more = len(table.Rows) > shownRows
	box.Footer = c.rowsNote(box)
	return box
}

// explanationPage leads from a receiver's amounts down to the counts, and on request to the events.
func (c *call) explanationPage() error {
	const shownEvents = 100
	month, receiver, pool := c.r.PathValue("month"), c.params.Get("receiver"), c.params.Get("pool")
	if receiver == "" {
		return c.redirect(withQuery("/revenue", nil, "month", month))
	}
	p, path := c.newPage("revenue"), "/statements/"+url.PathEscape(month)
	p.Title, p.Lead = c.text.T("explanation.title", receiver), c.text.T("explanation.lead", c.text.Month(month))
	p.Back = link{c.text.T("explanation.back"), withQuery("/revenue", nil, "month", month)}
	var tables []export.Table
	var err error
	if c.params.Get("show") == "events" {
		path, p.Lead = path+"/events", c.text.T("explanation.events_lead", strconv.Itoa(shownEvents), strconv.Itoa(reports.DefaultPage))
		p.Back = link{p.Title, c.here("show", "")}
		tables, err = c.reader.EventsBehind(c.ctx, month, receiver, pool, shownEvents)
	} else {
		path += "/explanation"
		if c.caller.May(reports.EventsBehindRight) {
			p.Actions = []link{{c.text.T("explanation.events"), c.here("show", "events")}}
		}
		tables, err = c.reader.Explain(c.ctx, month, receiver, pool)
	}
	if err != nil {
		return err
	}
	for _, table := range tables {
		p.Cards = append(p.Cards, c.statementCard(table, 12, path, c.params))
	}
	return c.show(p)
}
