package web

import (
	"math"
	"net/url"
	"slices"
	"strconv"

	"kontrollwerk/internal/web/reports"
)

// explanationPage leads from a receiver's amounts down to the counts, and on request to the events.
func (c *call) explanationPage() error {
	period, receiver, pool := c.r.PathValue("month"), c.params.Get("receiver"), c.params.Get("pool")
	if receiver == "" {
		return c.redirect(withQuery("/revenue", nil, "month", period))
	}
	p := c.newPage("revenue")
	p.Title, p.Lead = c.text.T("explanation.title", c.labelOf(receiver)), c.text.T("explanation.lead", c.periodName(period))
	if c.params.Get("show") == "events" {
		p.Back, p.Lead = link{p.Title, c.here("show", "", "offset", "", "list", "")}, c.text.T("explanation.events_lead")
		return c.show(p, func(p *page) error { return c.eventsBehind(p, period, receiver, pool) })
	}
	tables, err := c.reader.Explain(c.ctx, period, receiver, pool, c.text)
	if err != nil {
		return err
	}
	p.Back = link{c.text.T("explanation.back"), withQuery("/revenue", nil, "month", period)}
	if parsed, _ := reports.ParsePeriod(period); c.caller.May(reports.EventsBehindRight) && !parsed.Final {
		p.Actions = []link{{c.text.T("explanation.events"), c.here("show", "events")}}
	}
	p.Actions = append(p.Actions, c.partnerFiles(period, receiver)...)
	p.Actions = append(p.Actions, link{c.text.T("partner.year"), withQuery("/partners/"+url.PathEscape(receiver), nil, "year", period)})
	for _, table := range tables {
		chosen := url.Values{"table": {table.Key}, "receiver": {receiver}, "pool": {pool}}
		p.Cards = append(p.Cards, c.tableCard(table, 12, c.exports("/statements/"+url.PathEscape(period)+"/explanation", chosen)))
	}
	return c.show(p)
}

// eventsBehind shows the totals and the start of each list, or a later page of one list.
func (c *call) eventsBehind(p *page, period, receiver, pool string) error {
	const pageRows = 100
	offset, err := c.number("offset", 0, math.MaxInt32, 0)
	if err != nil {
		return err
	}
	tables, err := c.reader.EventsBehind(c.ctx, period, receiver, pool, offset, pageRows)
	if err != nil {
		return err
	}
	sizes, last := listSizes(tables), len(tables)-1
	for _, table := range slices.Concat(tables[last:], tables[:last]) {
		size, paged := sizes[table.Key]
		if paged && offset > 0 && table.Key != c.params.Get("list") {
			continue
		}
		chosen := url.Values{"table": {table.Key}, "receiver": {receiver}, "pool": {pool}}
		if size > reports.MaxExport {
			chosen.Set("offset", strconv.Itoa(offset-offset%reports.MaxExport))
			chosen.Set("limit", strconv.Itoa(reports.MaxExport))
		}
		box := c.tableCard(table, 12, c.exports("/statements/"+url.PathEscape(period)+"/events", chosen))
		p.Cards = append(p.Cards, box)
		if !paged || box.Table == nil {
			continue
		}
		box.Footer = c.text.T("explanation.rows", c.text.Int(int64(offset+1)), c.text.Int(int64(offset+len(table.Rows))), c.text.Int(int64(size)))
		turn := func(label string, to int) {
			box.Links = append(box.Links, link{label, c.here("offset", strconv.Itoa(to), "list", table.Key) + "#" + table.Key})
		}
		if offset > 0 {
			turn(c.text.T("table.first_page"), 0)
		}
		if offset+pageRows < size {
			turn(c.text.T("table.next_page"), offset+pageRows)
		}
		if size > reports.MaxExport {
			box.Hint = c.text.T("explanation.in_parts", c.text.Int(reports.MaxExport))
		}
		if next := offset - offset%reports.MaxExport + reports.MaxExport; next < size {
			turn(c.text.T("explanation.next_part"), next)
		}
	}
	return nil
}
