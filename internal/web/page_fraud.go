package web

import (
	"cmp"
	"time"

	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/web/chart"
	"kontrollwerk/internal/web/reports"
	"kontrollwerk/schemas/model"
)

type fraudPage struct {
	*call
	query reports.Query
}

func (c *call) fraudPage() error {
	f := &fraudPage{call: c}
	return c.show(c.newPage("fraud"), f.noteLastRun, f.readFilters, f.totals, f.circulation, f.cases)
}

func (c *fraudPage) noteLastRun(p *page) error {
	finished, err := c.reader.FindingsAsOf(c.ctx)
	if err == nil && finished.IsZero() {
		p.Empty = &emptyState{Text: c.text.T("fraud.never_run"), Command: "aggregate run --once"}
		return nil
	}
	p.Watch, p.AsOf = apiPrefix+"/findings?limit=1", finished.Format(time.RFC3339Nano)
	p.Lead += " " + c.text.T("status.as_of", c.text.Time(finished))
	return err
}

func (c *fraudPage) readFilters(p *page) (err error) {
	c.query, err = c.filteredQuery(p, reports.Findings)
	return err
}

func (c *fraudPage) totals(p *page) error {
	box, rows, err := c.listCard(p, "by_rule", 6, reports.FindingTotals, c.query.Top(shownRows))
	if err != nil {
		return err
	}
	if len(rows) > 0 {
		box.Bars = c.lossBars(rows, func(rule string) string { return c.here("rule", rule) })
	}
	sums := sumsOf(rows)
	p.Tiles = []tile{{Label: c.text.T("column.loss_cents"), Value: c.text.Money(model.Cents(sums["loss_cents"])), Note: c.text.T("tile.loss")}}
	for _, status := range reports.Choices["status"] {
		p.Tiles = append(p.Tiles, tile{
			Label: c.text.Code("status", status), Value: c.text.Int(sums[status]), Note: c.text.T("tile.of_findings", c.text.Int(sums["findings"])),
			Class: "status-" + status, Link: c.here("status", status) + "#findings",
		})
	}
	return nil
}

// lossBars has a bar for each row of FindingTotals, which leads to that rule's findings.
func (c *call) lossBars(rows []reports.Row, pageOf func(rule string) string) *chart.Bars {
	var bars []chart.Bar
	for _, row := range rows {
		bars = append(bars, chart.Bar{
			Label: c.present(row, "rule").Text, Link: pageOf(row.Text("rule")) + "#findings",
			Value: row["loss_cents"].In(c.text), Note: row["findings"].In(c.text) + "\u00a0×",
			Parts: []chart.Part{{Size: row["loss_cents"].Size(), Class: "verdict-invalid"}},
		})
	}
	return chart.NewBars(bars)
}

// cases pages through the findings, or on request through the leads. The other list shows its start.
func (c *fraudPage) cases(p *page) error {
	for _, report := range []*reports.Report{reports.Findings, reports.Leads} {
		if !c.caller.May(report.Right) {
			continue
		}
		q, prose := c.query, map[*reports.Report]string{reports.Findings: "summary", reports.Leads: "doubt"}[report]
		if cmp.Or(c.params.Get("list"), reports.Findings.Key) != report.Key {
			q.After = ""
		}
		box, rows, err := c.pagedCard(p, report.Key, report, q, "rule", "subject", prose, "loss_cents", "severity", "status")
		if err != nil {
			return err
		}
		if box.next != "" {
			box.Links[len(box.Links)-1].URL = c.here("cursor", box.next, "list", report.Key) + "#" + report.Key
		}
		if report == reports.Findings && c.caller.May(reports.ProposalsRight) {
			box.Links = append([]link{{c.text.T("fraud.proposals"), apiPrefix + "/blocklist-proposals?format=csv"}}, box.Links...)
		}
		for i, row := range rows {
			shown := &box.Table.Rows[i]
			shown.Class, shown.Cells[0].Link = "status-"+row.Text("status"), withQuery(casePath(row.Text("id")), c.params, "lang", "")
			shown.Cells[1].Text, shown.Cells[1].Detail, shown.Cells[5].Detail = c.subjectOf(row), c.present(row, "subject_kind").Text, row.Text("assignee")
		}
	}
	return nil
}

func (c *fraudPage) circulation(p *page) error {
	box, rows, err := c.listCard(p, "circulation", 6, reports.Circulation, c.query.Top(shownRows))
	if err != nil {
		return err
	}
	if !c.caller.SeesAll() {
		// Always said, since saying it only when it applies would tell of the others.
		box.Footer, box.Empty = c.text.T("fraud.withheld"), ""
	}
	if len(rows) == 0 {
		return nil
	}
	var bars []chart.Bar
	for _, row := range rows[:min(len(rows), rankedRows)] {
		seen, estimated := row["seen"].Size(), row["estimated"].Size()
		bar := chart.Bar{
			Label: c.present(row, "subject_kind").Text + " " + c.subjectOf(row), Detail: c.text.Month(row.Text("month")),
			Value: row["estimated"].In(c.text), Note: "/ " + cmp.Or(row["reported"].In(c.text), "–"),
			Parts: []chart.Part{{Size: seen, Class: "series-0"}, {Size: estimated - seen, Class: "series-0 faint"}},
		}
		if row.Text("flagged") == "true" {
			bar.Parts[0].Class, bar.Parts[1].Class = "verdict-invalid", "verdict-invalid faint"
		}
		if reported := row["reported"]; reported.IsNumeric() {
			bar.Mark = new(reported.Size())
		}
		bars = append(bars, bar)
	}
	box.Bars = chart.NewBars(bars, c.legend("seen", "series-0"), c.legend("unseen", "series-0 faint"), c.legend("flagged", "verdict-invalid"), c.legend("reported", "mark"))
	return nil
}

func (c *call) ruleTitle(code string) string {
	for _, rule := range fraud.Rules() {
		if string(rule.Rule) == code {
			return map[string]string{"en": rule.Title, "de": rule.TitleDE}[c.text.Tag]
		}
	}
	return code
}

func (c *call) legend(name, class string) chart.Series {
	return chart.Series{Label: c.text.T("legend." + name), Class: class}
}
