package usage

import (
	"context"
	_ "embed"
	"maps"
	"slices"
	"time"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

//go:embed events.sql
var eventsSQL string

// Events lists a page of the operators' controls of the month that show a ticket of the pools, and
// gives the number of all.
func Events(
	ctx context.Context, db *store.Store, month berlin.Month, rules *scheme.Scheme, operators []model.OrgID, pools []string, offset, limit int,
) (table export.Table, all int64, err error) {
	table = export.Table{Key: "controls", Title: "Controls", Columns: export.Columns("event_id", "Event", "pool", "Pool", "time", "Time",
		"operator", "Operator", "line", "Line", "ticket", "Ticket", "product", "Product", "verdict", "Verdict")}
	partners, err := register.Load(ctx, db)
	if err != nil {
		return table, 0, err
	}
	for _, operator := range slices.Clone(operators) {
		partner, _ := partners.Partner(operator)
		operators = append(slices.Clip(operators), partner.Orgs[1:]...)
	}
	if _, err = derive.Refresh(ctx, db, derive.TicketControls); err != nil {
		return table, 0, err
	}
	params := store.Params{"from": store.Date(month.Start()), "until": store.Date(month.End()), "operators": store.Array(operators, store.Int)}

	// Counting by day first lets the page sort only the days that it touches.
	var row kindRow
	var category, count uint64
	var day, first, last time.Time
	poolOf, skip := map[uint64]string{}, int64(offset)
	kind := []any{&row.Product, &row.Tariff, &row.Room, &row.PriceLevel, &row.EAVCode, &category, &day}
	byDay := "SELECT product, tariff, room, price_level, eav_code, category, day, count() FROM (\n" + eventsSQL + ") GROUP BY ALL ORDER BY day"
	err = db.Scan(store.Bind(ctx, params), byDay, append(kind, &count), func() error {
		pool := rules.PoolOf(row.category())
		if pool == scheme.NoPool || !slices.Contains(pools, rules.Pools[pool].Name) {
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
