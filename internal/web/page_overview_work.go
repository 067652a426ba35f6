package web

import (
	"cmp"
	"maps"
	"slices"

	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/chart"
	"kontrollwerk/internal/web/reports"
	"kontrollwerk/schemas/model"
)

// glanceRows is how many bars a card of the overview's first row has.
const glanceRows = 6

// workAtAGlance shows the newest statement and the open cases, which the filters do not touch.
func (c *call) workAtAGlance(p *page) error {
	var own page
	if err := cmp.Or(c.newestStatement(&own), c.openCases(&own)); err != nil {
		return err
	}
	for i, box := range own.Cards {
		box.Span = spanAmong(i, len(own.Cards))
	}
	p.Cards = append(p.Cards, own.Cards...)
	return nil
}

func (c *call) newestStatement(p *page) error {
	if !c.caller.May(access.SeeStatements) {
		return nil
	}
	statements, err := c.reader.Statements(c.ctx)
	if err != nil || len(statements.Rows) == 0 {
		return err
	}
	row := rowOf(statements)
	s, err := c.reader.Statement(c.ctx, row.Text("month"))
	if err != nil {
		return err
	}
	totals := map[scheme.Receiver]model.Cents{}
	for _, share := range s.Shares {
		totals[share.Receiver] += share.Cents
	}
	largest := slices.SortedFunc(maps.Keys(totals), func(a, b scheme.Receiver) int { return cmp.Or(cmp.Compare(totals[b], totals[a]), cmp.Compare(a, b)) })
	var bars []chart.Bar
	for _, receiver := range largest[:min(len(largest), glanceRows)] {
		bars = append(bars, chart.Bar{
			Label: cmp.Or(c.nameOf(string(receiver)), c.labelOf(string(receiver))), Link: withQuery("/revenue/"+row.Text("month"), nil, "receiver", string(receiver)),
			Value: c.text.Money(totals[receiver]), Parts: []chart.Part{{Size: float64(totals[receiver]), Class: "share"}},
		})
	}
	changes, box := c.changesTile(s), c.newCard("newest_statement", 6)
	box.Title, box.Bars = c.text.T("card.newest_statement", c.periodName(row.Text("month"))), chart.NewBars(bars)
	box.Hint = c.present(row, "status").Text + " · " + c.text.Money(s.Cents) + " · " + changes.Label + ": " + changes.Value
	box.Links = []link{{c.text.T("month_end.statement"), withQuery("/revenue", nil, "month", row.Text("month"))}}
	p.Cards = append(p.Cards, box)
	return nil
}

func (c *call) openCases(p *page) error {
	if !c.caller.May(access.SeeFindings) {
		return nil
	}
	result, err := c.reader.Read(c.ctx, reports.FindingTotals, reports.Query{Status: "open"})
	if err != nil || len(result.Rows) == 0 {
		return err
	}
	rows, box := reports.RowsOf(result.Table), c.newCard("open_cases", 6)
	sums := sumsOf(rows)
	box.Hint = c.text.T("overview.open_cases", c.text.Int(sums["open"]), c.text.Money(model.Cents(sums["loss_cents"])))
	box.Bars = c.lossBars(rows[:min(len(rows), glanceRows)], func(rule string) string { return withQuery("/fraud", nil, "status", "open", "rule", rule) })
	box.Links = []link{{c.text.T("overview.all_open"), "/fraud?status=open#findings"}}
	p.Cards = append(p.Cards, box)
	return nil
}
