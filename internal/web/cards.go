package web

import (
	"net/url"
	"slices"
	"strings"

	"kontrollwerk/internal/web/reports"
	"kontrollwerk/sinks/export"
)

// exports are the links to a table's files, at a path of the API.
func (c *call) exports(path string, values url.Values) []link {
	return []link{
		{"CSV", withQuery(apiPrefix+path, values, "format", "csv", "lang", c.text.Tag)},
		{"XLSX", withQuery(apiPrefix+path, values, "format", "xlsx", "lang", c.text.Tag)},
	}
}

func (c *call) newCard(name string, span int) *card {
	return &card{ID: name, Span: span, Title: c.text.T("card." + name), Hint: c.text.Or("hint."+name, "")}
}

// listCard reads a report into a card that shows the named columns and exports all.
func (c *call) listCard(p *page, name string, span int, report *reports.Report, q reports.Query, keys ...string) (*card, []reports.Row, error) {
	result, err := c.reader.Read(c.ctx, report, q)
	if err != nil {
		return nil, nil, err
	}
	box, rows := c.newCard(name, span), reports.RowsOf(result.Table)
	if report == reports.History || report == reports.Evidence {
		keys = filledColumns(rows, keys)
	}
	p.Cards = append(p.Cards, box)
	if box.Table = c.tabulate(result.Table, keys...); box.Table == nil {
		box.Empty = c.text.Or("empty."+name, c.text.T("empty.rows"))
		return box, nil, nil
	}
	path := strings.NewReplacer("{ticket}", url.PathEscape(string(q.Ticket)), "{id}", url.PathEscape(q.Finding)).Replace(report.Path)
	box.Exports = c.exports(path, result.Query.Values(report))
	box.more, box.next = result.Next != "" || len(result.Rows) > shownRows, result.Next
	box.Footer = c.rowsNote(box)
	return box, rows, nil
}

// rowsNote says if a table has more rows than the eye sees.
func (c *call) rowsNote(box *card) string {
	const visibleRows = 15 // as in parts.css
	switch rows := len(box.Table.Rows); {
	case box.more:
		return c.text.T("table.first_rows", c.text.Int(int64(rows)))
	case rows > visibleRows:
		return c.text.T("table.rows", c.text.Int(int64(rows)))
	}
	return ""
}

// filledColumns are those of the keys for which some row has a value.
func filledColumns(rows []reports.Row, keys []string) []string {
	return slices.DeleteFunc(slices.Clone(keys), func(key string) bool {
		return !slices.ContainsFunc(rows, func(row reports.Row) bool { return row.Text(key) != "" })
	})
}

// pagedCard is a listCard whose rows the reader can page through.
func (c *call) pagedCard(p *page, name string, report *reports.Report, q reports.Query, keys ...string) (*card, []reports.Row, error) {
	const pageRows = 25
	q.Limit = pageRows
	box, rows, err := c.listCard(p, name, 12, report, q, keys...)
	if err != nil {
		return nil, nil, err
	}
	box.Footer = ""
	if q.After != "" {
		box.Links = append(box.Links, link{c.text.T("table.first_page"), c.here() + "#" + name})
	}
	if box.next != "" {
		box.Links = append(box.Links, link{c.text.T("table.next_page"), c.here("cursor", box.next) + "#" + name})
	}
	return box, rows, nil
}

// sumsOf adds up each column.
func sumsOf(rows []reports.Row) map[string]int64 {
	sums := map[string]int64{}
	for _, row := range rows {
		for key, value := range row {
			sums[key] += int64(value.Size())
		}
	}
	return sums
}

// tableCard shows the named columns of a table, or all.
func (c *call) tableCard(table export.Table, span int, exports []link, keys ...string) *card {
	box := &card{ID: table.Key, Span: span, Title: c.text.Or("table."+table.Key, table.Title), Hint: c.text.Or("hint.table_"+table.Key, "")}
	if box.Table = c.tabulate(table, keys...); box.Table == nil {
		box.Hint, box.Empty = "", c.text.Or("empty."+table.Key, c.text.T("empty.none"))
		return box
	}
	box.Exports, box.more = exports, len(table.Rows) > shownRows
	box.Footer = c.rowsNote(box)
	return box
}
