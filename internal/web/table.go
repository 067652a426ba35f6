package web

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/reports"
	"kontrollwerk/sinks/export"
)

// shownRows is the most rows of a table on a page. Its export has all.
const shownRows = 200

type tableView struct {
	Headers []cell
	Rows    []rowView
	Total   []cell
}

type rowView struct {
	Class string
	Cells []cell
}

// cell is a value for the eye. Badge is a class that draws it as a coloured label.
type cell struct{ Text, Detail, Link, Class, Badge string }

var (
	// codeSets names the part of the catalogue that translates a column's values.
	codeSets = map[string]string{
		"verdict": "verdict", "status": "status", "severity": "severity", "signature": "signature", "medium": "medium", "type": "type",
		"reason": "reason", "subject_kind": "subject_kind", "kind": "kind", "code": "reject", "method": "method",
		"action": "action", "role": "role", "accepted": "flag", "flagged": "flagged", "by": "by", "rate": "rate", "source": "source",
		"step": "step", "withdrawn": "flag",
	}
	badgeColumns = []string{"verdict", "status", "severity", "flagged"}
	codeColumns  = []string{"ticket", "subject", "terminal", "event_id", "value", "product", "source"}
	proseColumns = []string{"summary", "reasons", "reason", "example", "text", "detail", "source", "note"}
)

func (c *call) columnTitle(table string, column export.Column) string {
	return c.text.Or("column."+table+"."+column.Key, c.text.Or("column."+column.Key, column.Title))
}

// translated gives a table the headings and the names of codes of the caller's language.
func (c *call) translated(table export.Table) export.Table {
	out := export.Table{Key: table.Key, Title: c.text.Or("table."+table.Key, table.Title), Notes: table.Notes}
	for _, column := range table.Columns {
		if column.Key != "summary_de" {
			out.Columns = append(out.Columns, export.Column{Key: column.Key, Title: c.columnTitle(table.Key, column)})
		}
	}
	for _, row := range reports.RowsOf(table) {
		cells := make([]export.Cell, len(out.Columns))
		for i, column := range out.Columns {
			if cells[i] = row[column.Key]; cells[i] == export.Text(cells[i].Raw()) {
				cells[i] = export.Text(c.wording(row, column.Key))
			}
		}
		out.Add(cells...)
	}
	if out.Total = slices.Clone(table.Total); len(out.Total) > 0 {
		out.Total[0] = export.Text(c.text.T("total"))
	}
	return out
}

// tabulate shows the named columns of a table, or all. It is nil without rows.
func (c *call) tabulate(table export.Table, keys ...string) *tableView {
	if len(table.Rows) == 0 {
		return nil
	}
	if len(table.Rows) > shownRows {
		table.Rows, table.Total = table.Rows[:shownRows], nil // it would not be the sum of what is shown
	}
	if len(keys) == 0 {
		keys = shownColumns(table)
	}
	view, rows := &tableView{}, reports.RowsOf(table)
	for _, key := range keys {
		i := slices.IndexFunc(table.Columns, func(column export.Column) bool { return column.Key == key })
		header := cell{Text: c.columnTitle(table.Key, table.Columns[i])}
		if slices.ContainsFunc(rows, func(row reports.Row) bool { return row[key].IsNumeric() }) {
			header.Class = "number"
		}
		view.Headers = append(view.Headers, header)
		if table.Total != nil {
			view.Total = append(view.Total, c.totalCell(table.Total, i))
		}
	}
	for _, row := range rows {
		var cells []cell
		for _, key := range keys {
			cells = append(cells, c.present(row, key))
		}
		view.Rows = append(view.Rows, rowView{Cells: cells})
	}
	return view
}

// shownColumns leaves out the names that present puts beside their ids.
func shownColumns(table export.Table) (keys []string) {
	for _, column := range table.Columns {
		if column.Key != "product_name" && column.Key != "stop_name" {
			keys = append(keys, column.Key)
		}
	}
	return keys
}

func (c *call) totalCell(total []export.Cell, column int) cell {
	switch {
	case column == 0:
		return cell{Text: c.text.T("total")}
	case column < len(total):
		return cell{Text: total[column].In(c.text), Class: "number"}
	}
	return cell{}
}

// present shows one value, by what its column's key says about it.
func (c *call) present(row reports.Row, key string) cell {
	value := row[key]
	raw := value.Raw()
	shown := cell{Text: c.wording(row, key), Link: c.linkOf(row, key)}
	switch {
	case value.IsNumeric():
		shown.Class = "number"
	case slices.Contains(proseColumns, key):
		shown.Class = "prose"
	case slices.Contains(codeColumns, key):
		shown.Class = "code"
	}
	if slices.Contains(badgeColumns, key) && raw != "" {
		shown.Badge = key + "-" + raw
	}
	if name := row.Text(key + "_name"); name != "" {
		shown.Text, shown.Detail, shown.Class = name, raw, "named"
	} else if key == "month" && value.Instant().IsZero() {
		shown.Text = c.text.Month(raw)
	}
	return shown
}

// wording is a value in the caller's language, with a name in place of each of our codes.
func (c *call) wording(row reports.Row, key string) string {
	raw := row.Text(key)
	switch set, isCode := codeSets[key]; {
	case isCode && raw != "":
		return c.text.Code(set, raw)
	case key == "rule":
		return c.ruleTitle(raw)
	case key == "reasons":
		return c.reasonsText(raw)
	case key == "tariff":
		return c.text.Code("tariff", cmp.Or(raw, "other"))
	case key == "summary" && c.text.Tag == "de":
		return cmp.Or(row.Text("summary_de"), raw)
	}
	return row[key].In(c.text)
}

func (c *call) reasonsText(codes string) string {
	var names []string
	for _, code := range codesOf(codes) {
		names = append(names, c.text.Code("reason", code))
	}
	return strings.Join(names, ", ")
}

func (c *call) linkOf(row reports.Row, key string) string {
	switch raw := row.Text(key); {
	case raw == "":
	case key == "rule" && row.Text("id") != "":
		return casePath(row.Text("id"))
	case key == "ticket" || key == "subject" && row.Text("subject_kind") == "ticket":
		if c.caller.May(access.SeeTickets) {
			return withQuery("/tickets", nil, "ticket", raw)
		}
	}
	return ""
}

func casePath(id string) string { return "/fraud/" + url.PathEscape(id) }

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
