package web

import (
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
	badgeColumns = []string{"verdict", "status", "severity", "flagged", "state", "standing"}
	codeColumns  = []string{"ticket", "subject", "terminal", "event_id", "value", "product", "source"}
	proseColumns = []string{"summary", "reasons", "reason", "example", "text", "detail", "source", "note", "file", "examples", "doubt", "scheme", "kept", "other"}
)

func (c *call) columnTitle(table string, column export.Column) string {
	if id, isName := strings.CutSuffix(column.Key, "_name"); isName && slices.Contains(orgColumns, id) {
		return c.text.T("column.name")
	}
	return c.text.Or("column."+table+"."+column.Key, c.text.Or("column."+column.Key, column.Title))
}

// translated gives a table the headings and the names of codes of the caller's language.
func (c *call) translated(table export.Table) export.Table {
	table = c.named(table)
	out := export.Table{Key: table.Key, Title: c.text.Or("table."+table.Key, table.Title)}
	for _, note := range table.Notes {
		out.Notes = append(out.Notes, c.text.Message(note))
	}
	for _, column := range table.Columns {
		if !strings.HasSuffix(column.Key, "_de") {
			out.Columns = append(out.Columns, export.Column{Key: column.Key, Title: c.columnTitle(table.Key, column)})
		}
	}
	for _, row := range reports.RowsOf(table) {
		cells := make([]export.Cell, len(out.Columns))
		for i, column := range out.Columns {
			if cells[i] = row[column.Key]; cells[i] == export.Text(cells[i].Raw()) {
				cells[i] = export.Text(c.wording(table.Key, row, column.Key))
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
	if table = c.named(table); len(keys) == 0 {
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
			cells = append(cells, c.presentIn(table.Key, row, key))
		}
		view.Rows = append(view.Rows, rowView{Cells: cells})
	}
	return view
}

// shownColumns leaves out the names that present puts beside their ids.
func shownColumns(table export.Table) (keys []string) {
	for _, column := range table.Columns {
		id, isName := strings.CutSuffix(column.Key, "_name")
		if (!isName || !hasColumn(table, id)) && !strings.HasSuffix(column.Key, "_de") {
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
func (c *call) present(row reports.Row, key string) cell { return c.presentIn("", row, key) }

func (c *call) presentIn(table string, row reports.Row, key string) cell {
	value := row[key]
	raw := value.Raw()
	shown := cell{Text: c.wording(table, row, key), Link: c.linkOf(row, key)}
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
		shown.Text = c.periodName(raw)
	}
	return shown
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

func hasColumn(table export.Table, key string) bool {
	return slices.ContainsFunc(table.Columns, func(column export.Column) bool { return column.Key == key })
}

func rowOf(table export.Table) reports.Row { return reports.RowsOf(table)[0] }
