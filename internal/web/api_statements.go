package web

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"kontrollwerk/internal/web/problem"
	"kontrollwerk/internal/web/reports"
	"kontrollwerk/sinks/export"
)

func (c *call) getStatements() error {
	format, err := c.format()
	if err != nil {
		return err
	}
	table, err := c.reader.Statements(c.ctx)
	if err != nil {
		return err
	}
	return c.writeTables(format, []string{table.Key}, table)
}

func (c *call) getStatement() error {
	if _, err := c.format("table"); err != nil {
		return err
	}
	return c.writeStatement(c.r.PathValue("month"))
}

func (c *call) writeStatement(period string) error {
	statement, err := c.reader.Statement(c.ctx, period)
	if err != nil {
		return err
	}
	format, name := export.Format(cmp.Or(c.params.Get("format"), "json")), []string{"statement", statement.Period().String(), string(statement.Status)}
	if c.params.Get("table") != "" || format != export.JSON && c.params.Get("lang") != "" || format == export.XLSX {
		return c.writeChosenTables(format, name, statement.In(c.text).Tables())
	}
	var file bytes.Buffer
	if err := statement.Write(&file, format); err != nil {
		return err
	}
	return c.sendFile(format, name, file.Bytes())
}

func (c *call) getExplanation() error {
	format, err := c.format("receiver", "pool", "table")
	if err != nil {
		return err
	}
	month := c.r.PathValue("month")
	tables, err := c.reader.Explain(c.ctx, month, c.params.Get("receiver"), c.params.Get("pool"), c.text)
	if err != nil {
		return err
	}
	return c.writeChosenTables(format, []string{"explanation", month}, tables)
}

// number reads a parameter that counts rows.
func (c *call) number(name string, least, most, otherwise int) (int, error) {
	text := c.params.Get(name)
	if text == "" {
		return otherwise, nil
	}
	number, err := strconv.Atoi(text)
	if err != nil || number < least || number > most {
		return 0, problem.BadRequest("bad_number", name, text, strconv.Itoa(least), strconv.Itoa(most))
	}
	return number, nil
}

// listSizes reads from the table event_totals how long each list is.
func listSizes(tables []export.Table) map[string]int {
	sizes := map[string]int{}
	for _, row := range reports.RowsOf(tables[len(tables)-1]) {
		if list := row.Text("list"); list != "sales_totals" {
			sizes[list] = int(row["count"].Size())
		}
	}
	return sizes
}

func (c *call) getEventsBehind() error {
	format, err := c.format("receiver", "pool", "table", "limit", "offset")
	if err != nil {
		return err
	}
	size := map[bool]int{true: reports.DefaultPage, false: reports.MaxExport}[format == export.JSON]
	limit, wrongLimit := c.number("limit", 1, reports.MaxExport, size)
	offset, wrongOffset := c.number("offset", 0, math.MaxInt32, 0)
	if err := cmp.Or(wrongLimit, wrongOffset); err != nil {
		return err
	}
	return c.withHeavySlot(func() error {
		month := c.r.PathValue("month")
		tables, err := c.reader.EventsBehind(c.ctx, month, c.params.Get("receiver"), c.params.Get("pool"), offset, limit)
		if err != nil {
			return err
		}
		for list, rows := range listSizes(tables) {
			if rows <= offset+limit || list != cmp.Or(c.params.Get("table"), list) {
				continue
			}
			if format != export.JSON && !c.params.Has("limit") {
				return problem.BadRequest("large_export", c.text.Int(reports.MaxExport))
			}
			c.w.Header().Set("Link", fmt.Sprintf(`<%s>; rel="next"`, withQuery(c.r.URL.EscapedPath(), c.params, "offset", strconv.Itoa(offset+limit))))
		}
		return c.writeChosenTables(format, []string{"events", month}, tables)
	})
}

// writeChosenTables writes the table that the URL names, or all.
func (c *call) writeChosenTables(format export.Format, name []string, tables []export.Table) error {
	wanted := c.params.Get("table")
	if wanted == "" {
		return c.writeTables(format, name, tables...)
	}
	var keys []string
	for _, table := range tables {
		if table.Key == wanted {
			return c.writeTables(format, append(name, wanted), table)
		}
		keys = append(keys, table.Key)
	}
	return problem.BadRequest("bad_choice", "table", wanted, strings.Join(keys, ", "))
}
