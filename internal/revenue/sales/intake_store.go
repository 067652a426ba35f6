package sales

import (
	"context"
	_ "embed"
	"fmt"
	"maps"
	"slices"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/schemas/model"
)

// storedRow is a row of sales_rows.
type storedRow struct {
	RowID      uint64    `ch:"row_id"`
	FirstDay   time.Time `ch:"first_day"`
	LastDay    time.Time `ch:"last_day"`
	Seller     uint32    `ch:"seller"`
	Product    string    `ch:"product"`
	TicketType uint8     `ch:"ticket_type"`
	Postcode   string    `ch:"postcode"`
	TariffOrg  string    `ch:"tariff_org"`
	Room       uint32    `ch:"room"`
	PriceLevel string    `ch:"price_level"`
	EAVCode    string    `ch:"eav_code"`
	VATRate    string    `ch:"vat_rate"`
	Report     string    `ch:"report"`
	Tickets    int64     `ch:"sold"`
	GrossCents int64     `ch:"gross_cents"`
}

//go:embed stored.sql
var storedSQL string

func storedParts(ctx context.Context, db *store.Store, arrivals []*arrival) (parts, error) {
	months := map[string]bool{}
	for _, a := range arrivals {
		for id := range a.parts {
			months[id.Month.String()] = true
		}
	}
	var r storedRow
	stored := parts{}
	ctx = store.Bind(ctx, store.Params{"reports": store.Array(slices.Collect(maps.Keys(months)), store.Text)})
	into := []any{&r.Seller, &r.Report, &r.Product, &r.FirstDay, &r.LastDay, &r.Room, &r.TicketType, &r.Postcode, &r.TariffOrg, &r.PriceLevel, &r.EAVCode, &r.VATRate, &r.Tickets, &r.GrossCents}
	err := db.Scan(ctx, storedSQL, into, func() error {
		month, err := berlin.ParseMonth(r.Report)
		key := rowKey{dayNumber(r.FirstDay), dayNumber(r.LastDay), r.Room, r.TicketType, r.Tickets < 0 || r.GrossCents < 0, r.Postcode, r.TariffOrg, r.PriceLevel, r.EAVCode, r.VATRate}
		stored.add(partID{ReportID{model.OrgID(r.Seller), month}, r.Product}, key, Amount{r.Tickets, model.Cents(r.GrossCents)})
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("read the stored reports: %w", err)
	}
	return stored, nil
}

func (t *intake) storeRows(ctx context.Context, a *arrival, adds bool) error {
	repeated := 0
	for _, id := range a.parts.ids() {
		if adds && t.after[id] == nil {
			t.after[id] = maps.Clone(t.before[id])
		}
		report := id.Month.String()
		for key, amount := range a.parts[id] {
			if adds && t.before[id][key] == amount {
				repeated++
			}
			t.after.add(id, key, amount)
			t.rowID++
			err := t.rows.Append(ctx, storedRow{
				t.rowID, storedDate(key.firstDay), storedDate(key.lastDay), uint32(id.Seller), id.product, key.ticketType, key.postcode,
				key.tariffOrg, key.room, key.priceLevel, key.eavCode, key.vatRate, report, amount.Tickets, int64(amount.Cents),
			})
			if err != nil {
				return err
			}
		}
	}
	if repeated > 0 {
		t.run.Warn(importer.Place{File: a.Source}, "rows that equal a stored one, and now count beside it: %d", repeated)
	}
	return nil
}

// storeReports enters the delivery's reports in the register.
func (t *intake) storeReports(ctx context.Context, a *arrival, adds bool) error {
	entries := map[ReportID]*reportRow{}
	for _, id := range a.parts.ids() {
		if entries[id.ReportID] == nil {
			entries[id.ReportID] = &reportRow{Content: a.content, Source: a.Source, Seller: uint32(id.Seller), Month: id.Month.String()}
		}
		e := entries[id.ReportID]
		e.Products, e.Cents = append(e.Products, id.product), e.Cents+int64(a.parts[id].sum().Cents)
	}
	for i := range a.Rows {
		if e := entries[a.Rows[i].reportID()]; e != nil {
			e.Rows++
		}
	}
	ids := sortedReportIDs(entries)
	for _, unread := range a.Unread {
		e := entries[unread.Report]
		if e == nil {
			// Its own report may consist of such rows alone, or be unknown.
			owner := unread.Report
			if owner.Seller == 0 || owner.Month == 0 {
				owner = likeliestReport(a.Rows, unread)
			}
			if e = entries[owner]; e == nil {
				e = &reportRow{Content: a.content, Source: a.Source, Seller: uint32(owner.Seller), Month: owner.Month.String()}
				entries[owner], ids = e, append(ids, owner)
			}
		}
		e.Unread, e.UnreadProducts = append(e.Unread, unread.String()), append(e.UnreadProducts, unread.Product.String())
	}
	for _, id := range ids {
		e := entries[id]
		if _, stated := a.ControlTotals[id]; stated || a.checked {
			e.ControlCents = &e.Cents
		}
		if !adds {
			e.Replaces = e.Products
		}
		t.entries.Added++
		if err := t.entries.Append(ctx, *e); err != nil {
			return err
		}
	}
	return nil
}

// likeliestReport is that of the nearest row above, or else of the first.
func likeliestReport(rows []Row, unread Unread) ReportID {
	next, _ := slices.BinarySearchFunc(rows, unread.Line, func(row Row, line int) int { return row.Line - line })
	id := rows[max(0, next-1)].reportID()
	if unread.Report.Seller != 0 {
		id.Seller = unread.Report.Seller
	}
	return id
}
