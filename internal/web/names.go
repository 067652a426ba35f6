package web

import (
	"cmp"
	"slices"
	"strings"

	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

// orgColumns may hold a partner's id.
var orgColumns = []string{"operator", "seller", "pv", "receiver", "party", "from", "to", "org"}

// nameOf is the name of the partner that has this org id, or empty.
func (c *call) nameOf(id string) string {
	org, err := model.ParseOrgID(id)
	if err != nil {
		return ""
	}
	name, err := c.reader.PartnerName(c.ctx, org)
	c.failure = cmp.Or(c.failure, err)
	return name
}

// labelOf is the partner's name with its id, or else what was given.
func (c *call) labelOf(id string) string {
	if name := c.nameOf(id); name != "" {
		return name + " (" + id + ")"
	}
	return c.text.Code("receiver", id)
}

// named puts a column of names after each column of org ids that has none and needs one.
func (c *call) named(table export.Table) export.Table {
	for i := len(table.Columns) - 1; i >= 0; i-- {
		key := table.Columns[i].Key
		if !slices.Contains(orgColumns, key) || hasColumn(table, key+"_name") {
			continue
		}
		rows, found := make([][]export.Cell, len(table.Rows)), false
		for j, row := range table.Rows {
			name := c.nameOf(row[i].Raw())
			rows[j], found = slices.Insert(slices.Clone(row), i+1, export.Text(name)), found || name != ""
		}
		if !found {
			continue
		}
		table.Rows, table.Columns = rows, slices.Insert(slices.Clone(table.Columns), i+1, export.Column{Key: key + "_name"})
		if len(table.Total) > i {
			table.Total = slices.Insert(slices.Clone(table.Total), i+1, export.Cell{})
		}
	}
	return table
}

// periodName words a month, a year or a run of months.
func (c *call) periodName(period string) string {
	if first, last, isRun := strings.Cut(period, ".."); isRun {
		return c.text.T("period.run", c.text.Month(first), c.text.Month(last))
	}
	if len(period) == len("2026") {
		return c.text.T("period.year", period)
	}
	return c.text.Month(period)
}
