package reports

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/sinks/export"
)

// Result is a page of a report.
type Result struct {
	export.Table
	Report *Report
	// Query is what was asked for, with the period filled in.
	Query Query
	// Kinds has the kind of each column.
	Kinds []Kind
	// Next is the cursor of the following page, and empty on the last.
	Next string
}

// Read gives a page of a report.
func (r *Reader) Read(ctx context.Context, report *Report, q Query) (*Result, error) {
	if err := r.require(report.Right); err != nil {
		return nil, err
	}
	q, err := r.complete(ctx, report, q)
	if err != nil {
		return nil, err
	}
	if report.audit != "" {
		subject := cmp.Or(string(q.Ticket), q.Finding)
		if err := r.audit(ctx, report.audit, subject, q.Values(report).Encode()); err != nil {
			return nil, err
		}
	}
	query, columns, params := sqlOf(cmp.Or(report.query, report.Key)), report.Columns, store.Params{}
	switch {
	case report == Counts:
		query, columns, err = groupCounts(query, q)
	case report == Matches:
		params, err = readings(q.Search)
	case report == History, report == Evidence, q.Ticket != "" && report.ShowsFindings():
		params, err = r.locateEvents(ctx, report, q)
	}
	if err != nil {
		return nil, err
	}
	result := &Result{Table: export.Table{Key: report.Key}, Report: report, Query: q}
	if err := r.fill(ctx, result, query, columns, params); err != nil {
		return nil, fmt.Errorf("read %s: %w", report.Key, err)
	}
	if report == Matches {
		// What was typed could be a name, so the log gets what was found.
		var found []string
		for _, row := range RowsOf(result.Table) {
			found = append(found, row.Text("ticket"))
		}
		if err := r.audit(ctx, access.TicketsSearched, "", strings.Join(found, " ")); err != nil {
			return nil, err
		}
	}
	return result, nil
}

// complete checks that the report can answer the query, and gives the query its period.
func (r *Reader) complete(ctx context.Context, report *Report, q Query) (Query, error) {
	if report.Derived {
		if err := r.requireCounted(ctx); err != nil {
			return q, err
		}
	}
	if report.Period != RecentPeriod {
		return q, nil
	}
	return r.WithPeriod(ctx, q)
}

func (r *Reader) fill(ctx context.Context, result *Result, query string, columns []Column, params store.Params) error {
	master, err := r.masterData(ctx)
	if err != nil {
		return err
	}
	expressions := make([]string, len(columns))
	for i, column := range columns {
		expressions[i] = fmt.Sprintf("%s AS field_%d", column.expression(), i)
		result.Columns = append(result.Columns, export.Column{Key: column.Key, Title: column.Key})
		result.Kinds = append(result.Kinds, column.Kind)
	}
	var positions []string
	rows, err := store.Collect(r.bind(ctx, result.Query, params), r.db, scoped(fmt.Sprintf(
		"SELECT CAST(sort_key, 'String'), %s FROM (\n%s) WHERE sort_key > {after:String} OR {after:String} = '' ORDER BY sort_key LIMIT {limit:UInt32}",
		strings.Join(expressions, ", "), query)), func(row store.Row) ([]export.Cell, error) {
		var position string
		fields, destinations := make([]field, len(columns)), []any{&position}
		for i, column := range columns {
			destinations = append(destinations, fields[i].destination(column.Kind))
		}
		if err := row.Scan(destinations...); err != nil {
			return nil, err
		}
		cells := make([]export.Cell, len(columns))
		for i, column := range columns {
			cells[i] = fields[i].cell(column.Kind, master.products)
		}
		positions = append(positions, position)
		return cells, nil
	})
	if size := cmp.Or(result.Query.Limit, DefaultPage); len(rows) > size {
		rows, result.Next = rows[:size], cursorOf(positions[size-1])
	}
	for _, cells := range rows {
		result.Add(cells...)
	}
	return err
}

// groupCounts fills in the groups, which come from Dimensions and never from the request's text.
func groupCounts(query string, q Query) (string, []Column, error) {
	var columns []Column
	var groups []string
	for _, name := range q.Group {
		dimension := Dimensions[slices.IndexFunc(Dimensions, func(c Column) bool { return c.Key == name })]
		columns, groups = append(columns, dimension), append(groups, dimension.Key)
		if name == "product" {
			columns = append(columns, Column{"product_name", ProductName})
		}
	}
	source, err := countsSource(q)
	if err != nil {
		return "", nil, err
	}
	list := cmp.Or(strings.Join(groups, ", "), "everything")
	// The two hours that share a clock time in October differ only as numbers.
	order := strings.Replace(list, "hour", "toUnixTimestamp(hour)", 1)
	having := map[string]string{"": "true", "room": "room != 0", "price_level": "price_level != ''"}[q.Having]
	query = strings.NewReplacer("$groups", list, "$order", order, "$source", source, "$having", having).Replace(query)
	return query, append(columns, Counts.Columns...), nil
}

// countsSource is the smallest table that can answer the query.
func countsSource(q Query) (string, error) {
	byHour := slices.Contains(q.Group, "hour")
	byRoom := q.Having == "room" || slices.Contains(q.Group, "room") || slices.Contains(q.Group, "room_class")
	switch {
	case byHour && byRoom:
		return "", problem.BadRequest("hour_with_room")
	case byHour && q.Days() > MaxHourlyDays:
		return "", problem.BadRequest("long_period", strconv.Itoa(q.Days()), strconv.Itoa(MaxHourlyDays))
	case byHour:
		return "visible_hours", nil
	case byRoom:
		return "visible_rooms", nil
	}
	return "visible_days", nil
}

// Row is one row of a table, by the keys of its columns.
type Row map[string]export.Cell

// Text is a cell as text, and empty if the row has no such column.
func (r Row) Text(key string) string { return r[key].Raw() }

// RowsOf gives a table's rows by the keys of their columns.
func RowsOf(table export.Table) []Row {
	rows := make([]Row, len(table.Rows))
	for i, cells := range table.Rows {
		rows[i] = make(Row, len(cells))
		for j, cell := range cells {
			rows[i][table.Columns[j].Key] = cell
		}
	}
	return rows
}
