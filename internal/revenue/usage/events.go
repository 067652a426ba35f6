package usage

import (
	"context"
	_ "embed"
	"maps"
	"slices"
	"time"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

//go:embed events.sql
var eventsSQL string

// Behind names the controls behind a receiver's amounts: those that show a ticket of the pools, by
// the operators or on the lines, which others may run.
type Behind struct {
	Pools     []string
	Operators []model.OrgID
	Lines     []LineKey
}

// Events lists a page of those controls of the month, and gives the number of all.
func (n *Network) Events(
	ctx context.Context, db *store.Store, month berlin.Month, rules *scheme.Scheme, behind Behind, offset, limit int,
) (table export.Table, all int64, err error) {
	table = export.Table{Key: "controls", Title: "Controls", Columns: export.Columns("event_id", "Event", "pool", "Pool", "time", "Time",
		"operator", "Operator", "line", "Line", "ticket", "Ticket", "product", "Product", "verdict", "Verdict")}
	if _, err = derive.Refresh(ctx, db, derive.TicketControls); err != nil {
		return table, 0, err
	}
	params := store.Params{"from": store.Date(month.Start()), "until": store.Date(month.End())}
	if err := n.choose(ctx, db, behind, params); err != nil {
		return table, 0, err
	}

	// Counting by day first lets the page sort only the days that it touches.
	var row kindRow
	var category, count uint64
	var day, first, last time.Time
	poolOf, skip := map[uint64]string{}, int64(offset)
	kind := []any{&row.Product, &row.Tariff, &row.Room, &row.PriceLevel, &row.EAVCode, &category, &day}
	byDay := "SELECT product, tariff, room, price_level, eav_code, category, day, count() FROM (\n" + eventsSQL + ") GROUP BY ALL ORDER BY day"
	err = db.Scan(store.Bind(ctx, params), byDay, append(kind, &count), func() error {
		pool := rules.PoolOf(n.withPriceLevel(row.category()))
		if pool == scheme.NoPool || !slices.Contains(behind.Pools, rules.Pools[pool].Name) {
			return nil
		}
		if all <= int64(offset) && !day.Equal(first) {
			first, skip = day, int64(offset)-all
		}
		if all < int64(offset+limit) {
			last = day
		}
		poolOf[category], all = rules.Pools[pool].Name, all+int64(count)
		return nil
	})
	if err != nil || int64(offset) >= all {
		return table, all, err
	}

	params["from"], params["until"] = store.Text(first.Format(time.DateOnly)), store.Text(last.AddDate(0, 0, 1).Format(time.DateOnly))
	params["categories"], params["skip"], params["limit"] = store.Array(slices.Collect(maps.Keys(poolOf)), store.Int), store.Int(skip), store.Int(limit)
	var id, ticket, verdict string
	var at time.Time
	page := eventsSQL + "AND category IN {categories:Array(UInt64)} ORDER BY time, event_id LIMIT {limit:UInt64} OFFSET {skip:UInt64}"
	err = db.Scan(store.Bind(ctx, params), page, append(kind, &id, &at, &row.Operator, &row.Line, &ticket, &verdict), func() error {
		table.Add(export.Text(id), export.Text(poolOf[category]), export.Time(at), export.Text(model.OrgID(row.Operator).String()),
			export.Text(row.Line), export.Text(ticket), export.Text(row.Product), export.Text(verdict))
		return nil
	})
	return table, all, err
}

// choose adds to params the operators and lines, under each id and spelling that controls have for them.
func (n *Network) choose(ctx context.Context, db *store.Store, behind Behind, params store.Params) (err error) {
	var operators, others []model.OrgID
	for _, operator := range behind.Operators {
		partner, _ := n.Register.Partner(operator)
		operators = append(operators, partner.Orgs...)
	}
	for _, line := range behind.Lines {
		if partner, _ := n.Register.Partner(line.Operator); !slices.Contains(operators, line.Operator) {
			others = append(others, partner.Orgs...)
		}
	}
	var lines []store.Value
	if len(others) > 0 {
		const query = `SELECT DISTINCT operator, toString(line) FROM ticket_controls
			WHERE day >= {from:Date} AND day < {until:Date} AND operator IN {operators:Array(UInt32)}`
		var row kindRow
		params["operators"] = store.Array(others, store.Int)
		err = db.Scan(store.Bind(ctx, params), query, []any{&row.Operator, &row.Line}, func() error {
			if slices.Contains(behind.Lines, KeyOf(n.Register, model.OrgID(row.Operator), row.Line)) {
				lines = append(lines, store.Tuple(store.Int(row.Operator), store.Text(row.Line)))
			}
			return nil
		})
	}
	params["operators"], params["lines"] = store.Array(operators, store.Int), store.Array(lines, func(line store.Value) store.Value { return line })
	return err
}
