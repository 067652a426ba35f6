package web

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"

	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/chart"
	"kontrollwerk/internal/web/reports"
	"kontrollwerk/schemas/model"
)

type revenuePage struct {
	*call
	statement *revenue.Statement
}

func (c *call) revenuePage() error {
	r := &revenuePage{call: c}
	return c.show(c.newPage("revenue"), r.chooseMonth, r.heading, r.pools, r.tables)
}

func (c *revenuePage) chooseMonth(p *page) error {
	table, err := c.reader.Statements(c.ctx)
	if err != nil {
		return err
	}
	if len(table.Rows) == 0 {
		p.Empty = &emptyState{Text: c.text.T("revenue.none")}
		if c.caller.May(access.KeepBooks) {
			p.Empty.Link = link{c.text.T("month_end.title"), "/month-end"}
		}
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

func (c *revenuePage) path() string { return "/statements/" + c.statement.Period().String() }

func (c *revenuePage) heading(p *page) error {
	files := c.exports(c.path(), nil)
	p.Actions = []link{{c.text.T("revenue.download"), files[1].URL}, files[0]}
	own, err := c.reader.OwnReceiver(c.ctx)
	if err != nil {
		return err
	}
	if own != "" {
		p.Actions = append(c.partnerFiles(c.statement.Period().String(), own), link{c.text.T("partner.year"), c.partnerPath(own, c.statement)})
	} else {
		p.Actions = append(p.Actions, link{c.text.T("revenue.proof"), apiPrefix + c.path()})
	}
	if c.caller.May(access.KeepBooks) {
		p.Actions = append(p.Actions, link{c.text.T("month_end.title"), withQuery("/month-end", nil, "month", c.statement.Period().String())})
	}
	_, err = c.headline(p, c.statement)
	return err
}

// said is a statement's sentence in the caller's language.
func (c *call) said(w revenue.Wording) string {
	if w.German == "" {
		return c.text.Message(w.Text)
	}
	return w.In(c.text)
}

// headline gives a page the statement's main figures and warnings, and reports whether it is a
// draft that may be out of date.
func (c *call) headline(p *page, s *revenue.Statement) (stale bool, err error) {
	state := tile{Label: c.text.T("column.status"), Value: c.text.Code("status", string(s.Status)), Class: "status-" + string(s.Status)}
	if s.Status == revenue.StatusClosed {
		state.Note = c.text.T("revenue.closed", strconv.Itoa(s.Number), c.text.Date(s.ClosedAt))
	} else {
		staleness, err := c.reader.Staleness(c.ctx, s)
		if err != nil {
			return false, err
		}
		if state.Note, stale = c.text.T("revenue.draft", c.text.Time(staleness.SavedAt)), staleness.Stale; stale {
			p.Notices = append(p.Notices, notice{"warning", c.text.T("revenue.stale", c.text.Time(staleness.SavedAt))})
		}
	}
	total := tile{Label: c.text.T("revenue.total"), Value: c.text.Money(s.Cents), Note: s.Scheme.Name}
	if !c.caller.SeesAll() {
		total.Label = c.text.T("revenue.own")
	}
	var transfers model.Cents
	for _, transfer := range s.Transfers {
		transfers += transfer.Cents
	}
	payments := tile{Label: c.text.T("revenue.payments"), Value: c.text.Money(transfers), Note: c.text.T("revenue.transfers", strconv.Itoa(len(s.Transfers))), Link: "#transfers"}
	p.Tiles = []tile{total, state, payments, c.changesTile(s)}
	if s.ClosedWith != nil {
		p.Notices = append(p.Notices, notice{"info", c.text.T("revenue.closed_with", c.periodName(s.ClosedWith.String()))})
	}
	if slices.ContainsFunc(s.Shares, func(share revenue.Share) bool { return share.Receiver == scheme.Unallocated }) {
		p.Notices = append(p.Notices, notice{"warning", c.text.T("revenue.unallocated")})
	}
	if s.Weighting == revenue.Unweighted || s.Weighting == revenue.Partial {
		p.Notices = append(p.Notices, notice{"warning", c.text.T("revenue." + string(s.Weighting))})
	}
	return stale, nil
}

// changesTile shows the money that corrections move. Late controls move some, and add none.
func (c *call) changesTile(s *revenue.Statement) tile {
	var gains, losses model.Cents
	count := func(cents model.Cents) { gains, losses = gains+max(cents, 0), losses+min(cents, 0) }
	for _, correction := range s.Corrections {
		count(correction.Cents)
	}
	for _, due := range s.Due {
		count(due.Cents)
	}
	changes := tile{Label: c.text.T("revenue.moved"), Value: c.text.Money(max(gains, -losses)), Note: c.text.T("revenue.net", c.text.Money(gains+losses)), Link: "#corrections"}
	if s.Final != nil {
		changes.Label, changes.Link = c.text.T("revenue.beyond_advances"), "#due"
	}
	return changes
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
			Label: cmp.Or(share.Name, c.nameOf(string(share.Receiver)), c.labelOf(string(share.Receiver))), Link: c.explanationLink(string(share.Receiver), pool), Value: c.text.Money(share.Cents),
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
	title := c.text.T("revenue.pool", c.poolName(pool))
	if pool == "" {
		title = c.text.T("revenue.entitlement")
	}
	return &card{Title: title, Hint: c.text.Money(total), Bars: chart.NewBars(bars, legend...)}
}

func (c *revenuePage) explanationLink(receiver, pool string) string {
	return withQuery("/revenue/"+c.statement.Period().String(), nil, "receiver", receiver, "pool", pool)
}

// explainedTables are too long or too fine for the statement's page. Its files and the
// explanation have them.
var explainedTables = []string{"sales", "left_out", "strata", "splits", "method"}

func (c *revenuePage) tables(p *page) error {
	for _, table := range c.statement.In(c.text).Tables() {
		alwaysShown := table.Key == "transfers" || table.Key == "corrections" && c.statement.Final == nil
		if slices.Contains(explainedTables, table.Key) || len(table.Rows) == 0 && !alwaysShown {
			continue
		}
		box := c.tableCard(table, 12, c.exports(c.path(), url.Values{"table": {table.Key}}))
		rows, keys := reports.RowsOf(table), shownColumns(table)
		for i, shown := range box.rows() {
			if j := slices.Index(keys, "receiver"); j >= 0 && slices.Contains([]string{"shares", "corrections", "due", "adjustments"}, table.Key) {
				shown.Cells[j].Link = c.explanationLink(rows[i].Text("receiver"), rows[i].Text("pool"))
			}
			if j := slices.Index(keys, "party"); j >= 0 {
				shown.Cells[j].Link = c.partnerPath(rows[i].Text("party"), c.statement)
			}
		}
		p.Cards = append(p.Cards, box)
	}
	pairNarrowCards(p.Cards)
	return nil
}

// pairNarrowCards puts neighbours with few columns side by side.
func pairNarrowCards(cards []*card) {
	const fewColumns = 4
	narrow := func(box *card) bool {
		return box.Bars == nil && (box.Table == nil || len(box.Table.Headers) <= fewColumns)
	}
	for i := 0; i+1 < len(cards); i++ {
		if narrow(cards[i]) && narrow(cards[i+1]) {
			cards[i].Span, cards[i+1].Span = 6, 6
			i++
		}
	}
}
