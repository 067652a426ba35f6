package web

import (
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/internal/web/reports"
)

// filterForm is sent by GET, so that the filters live in the URL.
type filterForm struct {
	Fields  []field
	Presets []navItem
	Reset   string
	Submit  string
}

// lagNotice is how far the day tables may be behind before a page warns.
const lagNotice = 10 * time.Minute

// filteredQuery reads the page's filters, and gives the page the form for those that the report takes.
func (c *call) filteredQuery(p *page, report *reports.Report) (reports.Query, error) {
	values := maps.Clone(c.params)
	for _, name := range append([]string{"limit"}, shapeParameters...) {
		values.Del(name)
	}
	q, err := reports.ParseQuery(values)
	if err == nil && report.Period == reports.RecentPeriod {
		q, err = c.reader.WithPeriod(c.ctx, q)
	}
	if wrong, ours := errors.AsType[*problem.Error](err); ours && wrong.Status == http.StatusBadRequest {
		// The form stays as it was typed, so that only the wrong value needs mending.
		p.Status, p.Empty = wrong.Status, &emptyState{Text: c.explain(wrong)}
		return reports.Query{}, c.offerFilters(p, report, reports.Query{}, values)
	} else if err != nil {
		return q, err
	}
	return q, c.offerFilters(p, report, q, q.Values(report))
}

func (c *call) offerFilters(p *page, report *reports.Report, q reports.Query, chosen url.Values) (err error) {
	recent := q
	if report.Period == reports.OpenPeriod {
		recent = reports.Query{}
	}
	if recent, err = c.reader.WithPeriod(c.ctx, recent); err != nil {
		return err
	}
	fields, err := c.filterFields(report, chosen, recent)
	if err != nil {
		return err
	}
	p.Filters = &filterForm{Fields: fields, Submit: c.text.T("filter.apply")}
	if c.here() != c.r.URL.EscapedPath() {
		p.Filters.Reset = c.r.URL.EscapedPath()
	}
	p.Filters.Presets, err = c.presets(q)
	return err
}

func (c *call) filterFields(report *reports.Report, chosen url.Values, recent reports.Query) (fields []field, err error) {
	options, err := c.filterOptions(recent)
	if err != nil {
		return nil, err
	}
	for _, name := range report.Parameters() {
		input := field{Name: name, Label: c.text.T("filter." + name), Value: chosen.Get(name)}
		switch offered, isChoice := options[name]; {
		case name == "from" || name == "to":
			input.Type = "date"
		case name == "actor", name == "assignee" && c.caller.May(access.ReviewFindings), name == "ticket" && (report == reports.Audit || input.Value != ""):
			input.Type = "text"
		case !isChoice, name == "operator" && c.caller.Role == access.Operator:
			continue
		default:
			input.Options = append([]option{{"", c.text.T("filter.all")}}, offered...)
			if !slices.ContainsFunc(input.Options, func(o option) bool { return o.Value == input.Value }) {
				input.Options = append(input.Options, option{input.Value, input.Value})
			}
		}
		fields = append(fields, input)
	}
	return fields, nil
}

func (c *call) filterOptions(q reports.Query) (map[string][]option, error) {
	found, err := c.reader.Options(c.ctx, q)
	if err != nil {
		return nil, err
	}
	options := map[string][]option{"operator": nil, "tariff": nil, "product": nil}
	for _, operator := range found.Operators {
		id := strconv.FormatUint(uint64(operator), 10)
		options["operator"] = append(options["operator"], option{id, c.labelOf(id)})
	}
	for _, product := range found.Products {
		name, err := c.reader.ProductName(c.ctx, product)
		if err != nil {
			return nil, err
		}
		options["product"] = append(options["product"], option{product, strings.TrimSpace(product + " " + name)})
	}
	for _, rule := range fraud.Rules() {
		options["rule"] = append(options["rule"], option{string(rule.Rule), c.ruleTitle(string(rule.Rule))})
	}
	for _, action := range c.text.Codes("action") {
		options["action"] = append(options["action"], option{action, c.text.Code("action", action)})
	}
	for name, codes := range map[string][]string{
		"tariff": found.Tariffs, "verdict": reports.Choices["verdict"], "status": reports.Choices["status"], "severity": reports.Choices["severity"],
	} {
		for _, code := range codes {
			options[name] = append(options[name], option{code, c.text.Code(name, code)})
		}
	}
	return options, nil
}

// presets are periods that end with the last day that has controls.
func (c *call) presets(q reports.Query) (presets []navItem, err error) {
	extent, err := c.reader.Extent(c.ctx)
	if err != nil || extent.Last.IsZero() {
		return nil, err
	}
	add := func(label string, from, to time.Time) {
		presets = append(presets, navItem{link: link{label, c.periodLink(from, to)}, Current: q.From.Equal(from) && q.To.Equal(to)})
	}
	last, month := extent.Last, berlin.MonthOf(extent.Last)
	add(c.text.T("filter.last_day"), last, last)
	add(c.text.T("filter.last_week"), last.AddDate(0, 0, -6), last)
	add(c.text.Month(month.String()), month.Start(), month.End().AddDate(0, 0, -1))
	if before := month - 1; extent.First.Before(before.End().AddDate(0, 0, -1)) {
		add(c.text.Month(before.String()), before.Start(), before.End().AddDate(0, 0, -1))
	}
	return presets, nil
}

func (c *call) periodLink(from, to time.Time) string {
	return c.here("from", from.Format(time.DateOnly), "to", to.Format(time.DateOnly))
}

// noteLag says so if the figures leave out controls that are stored.
func (c *call) noteLag(p *page) error {
	status, err := c.reader.Status(c.ctx)
	if err != nil || !status.Behind {
		return err
	}
	key, class := "status.counting", "info"
	if c.server.settings.Refresh == 0 {
		key = "status.waiting"
	}
	if time.Since(status.AsOf) > lagNotice {
		class = "warning"
	}
	p.Notices = append(p.Notices, notice{class, c.text.T(key, c.text.Time(status.AsOf))})
	return nil
}

// noControls explains a page without controls: there are none at all, or none that match.
func (c *call) noControls(p *page) error {
	extent, err := c.reader.Extent(c.ctx)
	switch {
	case !extent.Last.IsZero():
		text := c.text.T("empty.filtered", c.text.Date(extent.First), c.text.Date(extent.Last))
		p.Empty = &emptyState{Text: text, Link: link{c.text.T("problem.reset"), c.r.URL.EscapedPath()}}
	case c.caller.SeesAll():
		p.Filters, p.Empty = nil, &emptyState{Text: c.text.T("empty.store"), Command: "ingest file events.jsonl"}
	default:
		p.Filters, p.Empty = nil, &emptyState{Text: c.text.T("empty.org", c.caller.Org.String())}
	}
	return err
}
