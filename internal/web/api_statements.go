package web

import (
	"bytes"
	"cmp"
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
	format, err := c.format("table")
	if err != nil {
		return err
	}
	statement, err := c.reader.Statement(c.ctx, c.r.PathValue("month"))
	if err != nil {
		return err
	}
	name := []string{"statement", statement.Month.String(), string(statement.Status)}
	if c.params.Get("table") != "" || format == export.XLSX {
		return c.writeChosenTables(format, name, statement.Tables())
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
	tables, err := c.reader.Explain(c.ctx, month, c.params.Get("receiver"), c.params.Get("pool"))
	if err != nil {
		return err
	}
	return c.writeChosenTables(format, []string{"explanation", month}, tables)
}

func (c *call) getEventsBehind() error {
	format, err := c.format("receiver", "pool", "table", "limit")
	if err != nil {
		return err
	}
	q, err := reports.ParseQuery(c.params)
	if err != nil {
		return err
	}
	return c.withHeavySlot(func() error {
		month := c.r.PathValue("month")
		tables, err := c.reader.EventsBehind(c.ctx, month, c.params.Get("receiver"), c.params.Get("pool"), cmp.Or(q.Limit, reports.DefaultPage))
		if err != nil {
			return err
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
