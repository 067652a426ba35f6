package usage

import (
	"context"
	_ "embed"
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

// Events lists the operators' first controls of the month that show a ticket of the pools.
func Events(ctx context.Context, db *store.Store, month berlin.Month, rules *scheme.Scheme, operators []model.OrgID, pools []string, limit int) (export.Table, error) {
	table := export.Table{Key: "controls", Title: "Controls", Columns: export.Columns("event_id", "Event", "pool", "Pool", "time", "Time",
		"operator", "Operator", "line", "Line", "ticket", "Ticket", "product", "Product", "verdict", "Verdict")}
	var (
		row                 kindRow
		id, ticket, verdict string
		at                  time.Time
	)
	into := []any{&id, &at, &row.Operator, &row.Line, &ticket, &row.Product, &row.Tariff, &row.Room, &row.PriceLevel, &row.EAVCode, &verdict}
	add := func() error {
		if pool := rules.PoolOf(row.category()); pool != scheme.NoPool && slices.Contains(pools, rules.Pools[pool].Name) && len(table.Rows) < limit {
			table.Add(export.Text(id), export.Text(rules.Pools[pool].Name), export.Time(at), export.Text(model.OrgID(row.Operator).String()),
				export.Text(row.Line), export.Text(ticket), export.Text(row.Product), export.Text(verdict))
		}
		return nil
	}
	partners, err := register.Load(ctx, db)
	if err != nil {
		return table, err
	}
	for _, operator := range slices.Clone(operators) {
		partner, _ := partners.Partner(operator)
		operators = append(slices.Clip(operators), partner.Orgs[1:]...)
	}
	_, err = derive.Refresh(ctx, db, derive.TicketControls)
	for day := month.Start(); err == nil && day.Before(month.End()) && len(table.Rows) < limit; day = day.AddDate(0, 0, 1) {
		params := store.Params{"day": store.Date(day), "operators": store.Array(operators, store.Int), "limit": store.Int(limit)}
		err = db.Scan(store.Bind(ctx, params), eventsSQL, into, add)
	}
	return table, err
}
