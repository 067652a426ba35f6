package web

import (
	"cmp"
	"errors"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/web/desk"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/internal/web/reports"
	"kontrollwerk/sinks/export"
)

// monthEndPage leads a period from its reports over a draft to its closing.
type monthEndPage struct {
	*call
	period    revenue.Period
	statement *revenue.Statement // nil before the first draft
	stale     bool
}

func (c *call) monthEndPage() error {
	m := &monthEndPage{call: c}
	return c.show(c.newPage("month_end"), m.choosePeriod, m.readStatement, m.settling, m.closing, m.comparison, m.register)
}

func (c *monthEndPage) choosePeriod(p *page) error {
	statements, err := c.reader.Statements(c.ctx)
	if err != nil {
		return err
	}
	next, first, err := c.reader.NextToClose(c.ctx)
	if err != nil {
		return err
	}
	typed := strings.TrimSpace(cmp.Or(c.params.Get("months"), c.params.Get("month"), next.String()))
	choice := field{Name: "month", Label: c.text.T("column.period"), Value: typed, Options: c.periodOptions(reports.RowsOf(statements), first)}
	run := field{Name: "months", Type: "text", Label: c.text.T("month_end.run"), Placeholder: "2026-04..2027-03"}
	p.Filters = &filterForm{Fields: []field{choice, run}, Submit: c.text.T("filter.apply")}
	if c.period, err = reports.ParsePeriod(typed); err != nil {
		p.Filters.Fields[1].Value, p.Empty = typed, &emptyState{}
		p.Status, p.Empty.Text = c.classify(err).Status, c.explain(c.classify(err))
		return nil
	}
	chosen := &p.Filters.Fields[0]
	if chosen.Value = c.period.String(); !slices.ContainsFunc(chosen.Options, func(o option) bool { return o.Value == chosen.Value }) {
		chosen.Options = append(chosen.Options, option{chosen.Value, c.periodName(chosen.Value)})
	}
	return nil
}

// periodOptions are the months back to the first with data, each year before its months.
func (c *call) periodOptions(statements []reports.Row, first berlin.Month) (options []option) {
	const mostMonths = 60
	add := func(period string) {
		label := c.periodName(period)
		if i := slices.IndexFunc(statements, func(row reports.Row) bool { return row.Text("month") == period }); i >= 0 {
			label += " · " + c.present(statements[i], "status").Text
		}
		if !slices.ContainsFunc(options, func(o option) bool { return o.Value == period }) {
			options = append(options, option{period, label})
		}
	}
	now := berlin.MonthOf(time.Now())
	for month := now; month >= max(min(first, now-12), now-mostMonths); month-- {
		add(strconv.Itoa(month.Start().Year()))
		add(month.String())
	}
	for _, row := range statements {
		add(row.Text("month"))
	}
	return options
}

func (c *monthEndPage) readStatement(p *page) (err error) {
	p.Title += ": " + c.periodName(c.period.String())
	c.statement, err = c.reader.Statement(c.ctx, c.period.String())
	if missing, ours := errors.AsType[*problem.Error](err); ours && missing.Code == "no_statement" {
		return nil
	} else if err != nil {
		return err
	}
	p.Actions = []link{{c.text.T("month_end.statement"), withQuery("/revenue", nil, "month", c.period.String())}}
	c.stale, err = c.headline(p, c.statement)
	for i := range p.Tiles {
		if strings.HasPrefix(p.Tiles[i].Link, "#") {
			p.Tiles[i].Link = p.Actions[0].URL + p.Tiles[i].Link
		}
	}
	return err
}

func (c *monthEndPage) isClosed() bool {
	return c.statement != nil && c.statement.Status == revenue.StatusClosed
}

func (c *monthEndPage) settling(p *page) error {
	versions, err := c.desk.Schemes(c.ctx)
	if err != nil {
		return err
	}
	box := c.newCard("settle", 5)
	p.Cards = append(p.Cards, box)
	if len(versions) == 0 {
		box.Empty, box.Links = c.text.T("month_end.no_scheme"), []link{{c.text.T("schemes.new"), "/schemes"}}
		return nil
	}
	first := field{Name: "scheme", Label: c.text.T("column.scheme"), Value: cmp.Or(c.params.Get("scheme"), versions[0].Reference())}
	for _, v := range versions {
		first.Options = append(first.Options, option{v.Reference(), c.text.T("schemes.version", v.Name, strconv.Itoa(int(v.Version)))})
		// The period's own scheme stays chosen, in its latest version.
		if c.statement != nil && !c.params.Has("scheme") && v.SHA256 == c.statement.Scheme.SHA256 {
			latest := versions[slices.IndexFunc(versions, func(other desk.SchemeVersion) bool { return other.Name == v.Name })]
			first.Value = latest.Reference()
		}
	}
	settle := form{Fields: []field{hidden("month", c.period.String()), first}}
	if !c.isClosed() {
		settle.Buttons = []button{{c.text.T("month_end.draft"), "step", "draft", c.statement == nil || c.stale}}
	}
	if len(versions) > 1 {
		settle.Fields = append(settle.Fields, field{Name: "other", Label: c.text.T("month_end.other"), Options: first.Options, Value: versions[1].Reference()})
		settle.Buttons = append(settle.Buttons, button{Label: c.text.T("month_end.compare"), Name: "step", Value: "compare"})
	}
	if len(settle.Buttons) == 0 {
		box.Empty = c.text.T("month_end.is_closed")
	} else {
		box.Forms = []form{settle}
	}
	return nil
}

func (c *monthEndPage) closing(p *page) error {
	box := c.newCard("closing", 7)
	p.Cards = append(p.Cards, box)
	if c.statement == nil {
		box.Empty = c.text.T("month_end.no_draft")
		return nil
	}
	for _, item := range c.statement.Checklist {
		shown := notice{"warning", c.said(item.Wording)}
		if item.Blocks {
			shown = notice{"error", c.text.T("month_end.blocks", shown.Text)}
		}
		box.Notices = append(box.Notices, shown)
	}
	if c.statement.Checklist == nil {
		box.Empty = c.text.T("month_end.no_checklist")
	} else if len(box.Notices) == 0 {
		box.Notices = []notice{{"success", c.text.T("month_end.all_clear")}}
	}
	if c.isClosed() || slices.ContainsFunc(c.statement.Checklist, func(item revenue.Check) bool { return item.Blocks }) {
		return nil
	}
	requesters, err := c.desk.Requesters(c.ctx, c.statement)
	if err != nil {
		return err
	}
	label := "month_end.close"
	if others := slices.DeleteFunc(slices.Clone(requesters), func(name string) bool { return name == c.caller.Name }); c.desk.NeedsSecond() {
		switch label = "month_end.request"; {
		case len(others) > 0:
			label, box.Statement = "month_end.approve", c.text.T("month_end.requested_by", eachOf(others, ", ", c.personName))
		case len(requesters) > 0:
			box.Statement = c.text.T("month_end.awaits_second")
			return nil
		}
	}
	box.Footer = c.text.T("month_end.for_good")
	box.Forms = []form{{
		Fields:  []field{hidden("month", c.period.String()), hidden("preview", c.statement.Preview)},
		Buttons: []button{{c.text.T(label, c.periodName(c.period.String())), "step", "close", !c.stale}},
	}}
	return nil
}

func (c *monthEndPage) comparison(p *page) error {
	job, err := c.endedJob(p)
	if err != nil || job.Task != desk.Comparing || job.State != desk.Done {
		return err
	}
	tables, err := c.desk.Comparison(c.ctx, job.ID)
	for _, table := range tables {
		box := c.tableCard(table, 12, c.exports("/jobs/"+job.ID+"/result", url.Values{"table": {table.Key}}))
		box.ID, box.Title = "comparison-"+table.Key, c.text.T("month_end.comparison", box.Title)
		p.Cards = append(p.Cards, box)
	}
	return err
}

func (c *monthEndPage) register(p *page) error {
	tables, err := c.reader.Register(c.ctx, c.period)
	if err != nil {
		return err
	}
	exports := func(table export.Table) []link {
		return c.exports("/reports/"+c.period.String(), url.Values{"table": {table.Key}})
	}
	received := c.tableCard(tables[0], 12, exports(tables[0]),
		"seller", "month", "file", "loaded_at", "rows", "cents", "control_cents", "unread", "standing")
	received.Links = []link{{c.text.T("month_end.upload"), "/inputs"}}
	p.Cards = append(p.Cards, c.tableCard(tables[1], 12, exports(tables[1])), received)
	return nil
}

func (c *call) settleFromPage() error {
	if err := c.parseForm(); err != nil {
		return err
	}
	sent := c.r.PostForm
	period, err := reports.ParsePeriod(sent.Get("month"))
	if err != nil {
		return err
	}
	switch sent.Get("step") {
	case "close":
		return c.follow(c.desk.Close(c.ctx, period, sent.Get("preview")))
	case "compare":
		return c.follow(c.desk.Compare(c.ctx, period, sent.Get("scheme"), sent.Get("other")))
	}
	return c.follow(c.desk.Draft(c.ctx, period, sent.Get("scheme")))
}
