package web

import (
	"bytes"
	"cmp"
	"net/url"
	"strconv"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/platform/locale"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/internal/web/reports"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

func (c *call) partnerPath(receiver string, s *revenue.Statement) string {
	return withQuery("/partners/"+url.PathEscape(receiver), nil, "year", strconv.Itoa(s.Month.Start().Year()))
}

// partnerFiles are the links to a partner's own statement. A Land or an office has none.
func (c *call) partnerFiles(period, receiver string) (files []link) {
	if _, err := model.ParseOrgID(receiver); err != nil {
		return nil
	}
	path := apiPrefix + "/statements/" + url.PathEscape(period) + "/partners/" + receiver
	for _, format := range []export.Format{revenue.PDF, export.XLSX} {
		files = append(files, link{c.text.T("partner." + string(format)), withQuery(path, nil, "format", string(format), "lang", c.text.Tag)})
	}
	return files
}

func (c *call) getPartnerStatement() error {
	if err := c.allow(formatParameters...); err != nil {
		return err
	}
	format := export.Format(cmp.Or(c.params.Get("format"), string(revenue.PDF)))
	if format != revenue.PDF && format != export.XLSX {
		return problem.BadRequest("bad_choice", "format", string(format), "pdf, xlsx")
	}
	period, receiver := c.r.PathValue("month"), c.r.PathValue("receiver")
	return c.withHeavySlot(func() error {
		var file bytes.Buffer
		if err := c.reader.WritePartner(c.ctx, &file, period, receiver, format, locale.ByTag(c.params.Get("lang"))); err != nil {
			return err
		}
		return c.sendFile(format, []string{"statement", period, receiver}, file.Bytes())
	})
}

// year is by default that of the newest statement.
func (c *call) year() (int, error) {
	text := c.params.Get("year")
	if text == "" {
		statements, err := c.reader.Statements(c.ctx)
		if err != nil || len(statements.Rows) == 0 {
			return time.Now().Year(), err
		}
		text = statements.Rows[0][0].Raw()
	}
	period, err := reports.ParsePeriod(text)
	return period.Last.Start().Year(), err
}

func (c *call) getPartnerYear() error {
	return c.tables(func() ([]export.Table, error) {
		year, err := c.year()
		if err != nil {
			return nil, err
		}
		table, err := c.reader.PartnerYear(c.ctx, c.r.PathValue("receiver"), year)
		table.Notes = []string{c.labelOf(c.r.PathValue("receiver")), c.periodName(strconv.Itoa(year)), c.text.T("hint.table_partner_year")}
		return []export.Table{table}, err
	}, "year")
}

// partnerPage shows a partner's year at a glance.
func (c *call) partnerPage() error {
	receiver := c.r.PathValue("receiver")
	year, err := c.year()
	if err != nil {
		return err
	}
	table, err := c.reader.PartnerYear(c.ctx, receiver, year)
	if err != nil {
		return err
	}
	p, chosen := c.newPage("revenue"), strconv.Itoa(year)
	p.Title, p.Lead, p.Back = c.labelOf(receiver), c.periodName(chosen), link{c.text.T("revenue.title"), "/revenue"}
	p.Filters = &filterForm{Fields: []field{{Name: "year", Type: "number", Label: c.text.T("partner.filter"), Value: chosen}}, Submit: c.text.T("filter.apply")}
	for i, column := range table.Columns[2:len(table.Total)] {
		p.Tiles = append(p.Tiles, tile{Label: c.columnTitle(table.Key, column), Value: table.Total[2+i].In(c.text), Note: c.text.T("partner.closed_only")})
	}
	table.Total = nil // the tiles have it, since it leaves out the drafts
	box := c.tableCard(table, 12, c.exports("/partners/"+url.PathEscape(receiver), url.Values{"year": {chosen}}))
	for i, row := range box.rows() {
		period := table.Rows[i][0].Raw()
		row.Cells[0].Link = withQuery("/revenue", nil, "month", period)
		for _, file := range c.partnerFiles(period, receiver) {
			box.Table.Rows[i].Cells = append(box.Table.Rows[i].Cells, cell{Text: file.Label, Link: file.URL})
			if i == 0 {
				box.Table.Headers = append(box.Table.Headers, cell{})
			}
		}
	}
	p.Cards = []*card{box}
	return c.show(p)
}

func parseMonth(text string) (berlin.Month, error) {
	month, err := berlin.ParseMonth(text)
	if err != nil {
		return 0, problem.BadRequest("bad_month", text)
	}
	return month, nil
}

func (c *call) getSales() error {
	return c.tables(func() ([]export.Table, error) {
		month, err := parseMonth(c.r.PathValue("month"))
		if err != nil {
			return nil, err
		}
		table, err := c.reader.Sales(c.ctx, month)
		return []export.Table{table}, err
	})
}

// salesPage shows by default the month before this one, which is the last that sellers have reported.
func (c *call) salesPage() error {
	month, err := parseMonth(cmp.Or(c.params.Get("month"), (berlin.MonthOf(time.Now()) - 1).String()))
	if err != nil {
		return err
	}
	table, err := c.reader.Sales(c.ctx, month)
	if err != nil {
		return err
	}
	p := c.newPage("sales")
	p.Filters = &filterForm{Fields: []field{{Name: "month", Type: "month", Label: c.text.T("column.month"), Value: month.String()}}, Submit: c.text.T("filter.apply")}
	p.Cards = []*card{c.tableCard(table, 12, c.exports("/sales/"+month.String(), nil), "product", "pv", "room", "price_level", "seller", "tickets", "cents")}
	return c.show(p)
}
