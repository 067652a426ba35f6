package privacy

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"kontrollwerk/internal/store"
)

// The conditions use the parameters of Footprint.bind.
const (
	tickets = "{tickets:Array(String)}"
	hashes  = "arrayMap(t -> cityHash64(t), " + tickets + ")"
)

// trace is where a ticket shows outside the event tables. Rows that meet the condition are
// deleted, and in the texts the ticket is replaced by the word "erased".
type trace struct {
	table     string
	condition string
	texts     []string
}

// traces are removed in this order. A finding of another subject that is deleted here is
// written again by the next run, without the ticket, and keeps its marks.
var traces = []trace{
	{table: "finding_marks", condition: findingsWhere("subject IN " + tickets + " OR scope IN " + tickets), texts: []string{"note"}},
	{table: "case_entries", condition: findingsWhere("subject IN " + tickets + " OR scope IN " + tickets), texts: []string{"note"}},
	{table: "finding_rows", condition: findingsWhere(mentions("subject", "scope", "summary", "summary_de", "doubt", "doubt_de", "toString(facts)"))},
	{table: "blocklist_rows", condition: "ticket IN " + tickets},
	{table: "upload_files", condition: mentions("content")},
	{table: "upload_rows", texts: []string{"body", "preview"}},
	{table: "job_rows", texts: []string{"body", "result"}},
	{table: "reject_rows", texts: []string{"reason"}},
	{table: "audit_rows", texts: []string{"subject", "detail"}},
}

// derivedColumns say which rows of a derived table belong to the ticket, by a column's name.
// Where a column only points to it, whole days go. The next refresh computes them again.
var derivedColumns = map[string]string{
	"ticket":        "ticket IN " + tickets,
	"other_tickets": "hasAny(other_tickets, " + tickets + ")",
	"ticket_hash":   "has(arrayMap(h -> toUInt32(h), " + hashes + "), toUInt32(ticket_hash))",
	"other_hashes":  "hasAny(other_hashes, " + hashes + ")",
	"unless_issued": "hasAny(unless_issued, " + hashes + ")",
	"subject":       "subject IN " + tickets,
	"scope":         mentions("scope"),
	"facts":         mentions("toString(facts)"),
	"witnesses":     "day IN {days:Array(Date)}",
	"evidence":      "true",
}

// derivedTraces covers each table that is partitioned by day, as all derived ones are.
func derivedTraces(ctx context.Context, db *store.Store) (derived []trace, err error) {
	var tables []struct {
		Name    string   `ch:"table"`
		Columns []string `ch:"columns"`
	}
	const query = `SELECT table, groupArray(name) AS columns FROM system.columns
		WHERE database = currentDatabase()
			AND table IN (SELECT name FROM system.tables WHERE database = currentDatabase() AND partition_key = 'day')
		GROUP BY table ORDER BY table`
	if err := db.Select(ctx, &tables, query); err != nil {
		return nil, fmt.Errorf("list the derived tables: %w", err)
	}
	for _, table := range tables {
		var conditions []string
		for _, column := range table.Columns {
			if condition, ok := derivedColumns[column]; ok && !slices.Contains(conditions, condition) {
				conditions = append(conditions, condition)
			}
		}
		if len(conditions) > 0 {
			derived = append(derived, trace{table: table.Name, condition: strings.Join(conditions, " OR ")})
		}
	}
	return derived, nil
}

// findingsWhere picks all versions of the findings of which one meets the condition.
func findingsWhere(condition string) string {
	return "id IN (SELECT id FROM finding_rows WHERE " + condition + ")"
}

func mentions(columns ...string) string {
	return "match(concatWithSeparator(' ', " + strings.Join(columns, ", ") + "), {pattern:String})"
}

func (t trace) remove(ctx context.Context, db *store.Store) error {
	if t.condition != "" {
		if _, err := db.Delete(ctx, t.table, t.condition); err != nil {
			return err
		}
	}
	if len(t.texts) == 0 {
		return nil
	}
	assignments := make([]string, len(t.texts))
	for i, column := range t.texts {
		assignments[i] = fmt.Sprintf(`%[1]s = replaceRegexpAll(%[1]s, {pattern:String}, 'erased\\1')`, column)
	}
	_, err := db.Update(ctx, t.table, strings.Join(assignments, ", "), mentions(t.texts...))
	return err
}
