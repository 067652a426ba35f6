package feeds

import (
	"context"
	_ "embed"
	"fmt"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/sales"
)

//go:embed sales.sql
var salesSQL string

func (from source) salesFingerprints(ctx context.Context) (map[string]uint64, error) {
	var month string
	var fingerprint uint64
	fingerprints := map[string]uint64{}
	err := from.db.Scan(ctx, salesSQL, []any{&month, &fingerprint}, func() error {
		fingerprints[month] = fingerprint
		return nil
	})
	if err != nil {
		return nil, err
	}
	// A closing fixes which of a seller's issuances and totals count.
	closed, err := from.closedPeriods(ctx)
	for month := range fingerprints {
		fingerprints[month] += closed[month] << 1
	}
	return fingerprints, err
}

func (from source) readSales(ctx context.Context, group string) ([]record, error) {
	month, err := berlin.ParseMonth(group)
	if err != nil {
		return nil, err
	}
	sold, err := revenue.SalesOfPV(ctx, from.db, month, 0)
	return convert(sold, func(s sales.PVSale) record {
		return record{Key: fmt.Sprintf("%s/%s/%d/%s/%s", month, s.Product, s.Room, s.PriceLevel, s.Seller), PV: s.PV, Fields: fields{
			"month": group, "pv": int64(s.PV), "product": s.Product.String(), "room": int64(s.Room), "price_level": s.PriceLevel,
			"seller": int64(s.Seller), "tickets": s.Tickets, "cents": int64(s.Cents),
		}}
	}), err
}
