package eventstore

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/ClickHouse/ch-go/proto"
	"github.com/cespare/xxhash/v2"
	"github.com/google/uuid"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/vault"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/eventstore/internal/column"
)

// recordRow is one delivery of a shift's record, and a row of husst_record_rows.
type recordRow struct {
	*model.ShiftRecord
	entry *Entry
	recordDelivery
	storedAt time.Time
}

// recordDelivery is what decides between the deliveries of one record.
type recordDelivery struct {
	origin, digest, fullness uint64
	correction               uint16
}

// planRecords decides the outcome of each shift record, and returns the deliveries that have no row yet.
func (s *Sink) planRecords(ctx context.Context, entries []Entry) (rows []*recordRow, err error) {
	for i := range entries {
		if entry := &entries[i]; !entry.isReject() && entry.Event.Record != nil {
			rows = append(rows, s.newRecordRow(entry, len(rows)))
		}
	}
	known, err := s.knownRecords(ctx, rows)
	if err != nil {
		return nil, fmt.Errorf("look for duplicates in husst_record_rows: %w", err)
	}
	return slices.DeleteFunc(rows, func(r *recordRow) bool {
		earlier := known[r.ID]
		r.settle(earlier)
		hasRow := slices.ContainsFunc(earlier, func(d recordDelivery) bool { return d.origin == r.origin && d.correction == r.correction })
		known[r.ID] = append(earlier, r.recordDelivery)
		return hasRow
	}), nil
}

func (s *Sink) newRecordRow(entry *Entry, place int) *recordRow {
	record := entry.Event.Record
	content := *record
	content.Penalty.Case = ""           // a digest without a key would give it away
	encoded, _ := json.Marshal(content) // it has only plain values
	return &recordRow{
		ShiftRecord: record, entry: entry, storedAt: s.now.Add(time.Duration(place)), // keeps the order of the batch
		recordDelivery: recordDelivery{
			origin: entry.origin(), correction: entry.Stream.correction, digest: xxhash.Sum64(encoded),
			fullness: uint64(record.Inspection.Checks) + uint64(record.Inspection.Penalties),
		},
	}
}

// settle sets all that Write says about the entry. It ranks deliveries as the view husst_records does.
func (r *recordRow) settle(earlier []recordDelivery) {
	e := r.entry
	e.Outcome, e.receiptOutcome, e.receiptID = Stored, Stored, r.ID
	if len(earlier) == 0 {
		return
	}
	if e.Outcome = Duplicate; earlier[0].origin != r.origin {
		e.receiptOutcome = Duplicate
	}
	best := earlier[0]
	for _, d := range earlier {
		if d.correction > best.correction || d.correction == best.correction && d.fullness > best.fullness {
			best = d
		}
	}
	differs := r.digest != best.digest
	e.Replaced = differs && r.correction > best.correction
	e.Conflict = differs && r.correction == best.correction && r.fullness == best.fullness
}

// knownRecords lists each record's stored deliveries, the first one first.
func (s *Sink) knownRecords(ctx context.Context, rows []*recordRow) (map[model.EventID][]recordDelivery, error) {
	const (
		idsAtOnce = 2500 // a page spans little time, and so few rows
		query     = `SELECT record_id, origin, digest, fullness, correction FROM husst_record_rows
			WHERE time BETWEEN fromUnixTimestamp64Milli({from:Int64}) AND fromUnixTimestamp64Milli({until:Int64})
				AND record_id IN {ids:Array(UUID)} ORDER BY stored_at, origin`
	)
	known := map[model.EventID][]recordDelivery{}
	byTime := slices.SortedFunc(slices.Values(rows), func(a, b *recordRow) int { return a.Time.Compare(b.Time) })
	for page := range slices.Chunk(byTime, idsAtOnce) {
		bound := store.Bind(ctx, store.Params{
			"from": store.Int(page[0].Time.UnixMilli()), "until": store.Int(page[len(page)-1].Time.UnixMilli()),
			"ids": store.Array(page, func(r *recordRow) store.Value { return store.Text(r.ID.String()) }),
		})
		var id uuid.UUID
		var d recordDelivery
		err := s.retry(ctx, func() error {
			return s.db.Scan(bound, query, []any{&id, &d.origin, &d.digest, &d.fullness, &d.correction}, func() error {
				known[model.EventID(id)] = append(known[model.EventID(id)], d)
				return nil
			})
		})
		if err != nil {
			return nil, err
		}
	}
	return known, nil
}

func (s *Sink) recordTable() *column.Table[*recordRow] {
	type row = *recordRow
	number := func(name string, get func(row) int64) column.Column[row] {
		return column.Of(name, new(proto.ColInt64), get)
	}
	items := func(r row) []model.SoldItem { return r.Items }
	itemText := func(name string, get func(model.SoldItem) string) column.Column[row] {
		return column.Array(name, new(proto.ColStr), items, get)
	}
	day := func(t time.Time) string { return t.In(berlin.Location).Format(time.DateOnly) }
	return column.NewTable("husst_record_rows", []column.Column[row]{
		column.Label("kind", func(r row) string { return string(r.Kind) }),
		column.Millis("time", func(r row) time.Time { return r.Time }),
		column.ID("record_id", func(r row) model.EventID { return r.ID }),
		column.UInt64("origin", func(r row) uint64 { return r.origin }),
		column.UInt16("correction", func(r row) uint16 { return r.correction }),
		column.UInt64("stream", func(r row) uint64 { return r.entry.Stream.ID }),
		number("stored_at", func(r row) int64 { return r.storedAt.UnixNano() }),
		column.UInt64("digest", func(r row) uint64 { return r.digest }),
		column.UInt64("fullness", func(r row) uint64 { return r.fullness }),
		column.UInt32("operator", func(r row) uint32 { return uint32(r.Operator) }),
		column.Label("terminal", func(r row) string { return r.Terminal }),
		column.Text("shift", func(r row) string { return r.Shift }),
		column.Label("line", func(r row) string { return r.Line }),
		column.Text("trip", func(r row) string { return r.Trip }),
		column.Text("stop", func(r row) string { return string(r.Stop) }),
		column.Label("check_mode", func(r row) string { return string(r.CheckMode) }),

		itemText("item_products", func(i model.SoldItem) string { return i.Product }),
		itemText("item_prices", func(i model.SoldItem) string { return i.Price }),
		itemText("item_price_levels", func(i model.SoldItem) string { return i.PriceLevel }),
		itemText("item_relations", func(i model.SoldItem) string { return i.Relation }),
		itemText("item_first_days", func(i model.SoldItem) string { return day(i.ValidFrom) }),
		itemText("item_last_days", func(i model.SoldItem) string { return day(i.ValidUntil) }),
		itemText("item_postcodes", func(i model.SoldItem) string { return i.Postcode }),
		itemText("item_vat_rates", func(i model.SoldItem) string { return string(i.VATRate) }),
		column.Array("item_tickets", new(proto.ColInt64), items, func(i model.SoldItem) int64 { return i.Tickets }),
		column.Array("item_cents", new(proto.ColInt64), items, func(i model.SoldItem) int64 { return int64(i.Gross) }),

		number("trip_start", func(r row) int64 { return max(0, r.Count.TripStart.Unix()) }),
		column.Text("vehicle", func(r row) string { return r.Count.Vehicle }),
		number("odometer", func(r row) int64 { return r.Count.Odometer }),
		number("ons", func(r row) int64 { return r.Count.On }),
		number("offs", func(r row) int64 { return r.Count.Off }),
		column.Flag("faulty", func(r row) bool { return r.Count.Faulty }),

		column.UInt32("passengers", func(r row) uint32 { return r.Inspection.Passengers }),
		column.UInt32("checks", func(r row) uint32 { return r.Inspection.Checks }),
		column.UInt32("without_ticket", func(r row) uint32 { return r.Inspection.Penalties }),

		column.ID("case_hash", s.caseHash),
		column.ID("inspection", func(r row) model.EventID { return r.Penalty.Inspection }),
		column.Flag("evasion", func(r row) bool { return r.Penalty.IsEvasion }),
		column.Flag("deleted", func(r row) bool { return r.Penalty.IsDeleted }),
		number("demanded_cents", func(r row) int64 { return int64(r.Penalty.Demanded) }),

		column.Label("mode", func(r row) string { return r.Summary.Mode }),
		column.Flag("live", func(r row) bool { return r.Summary.IsLive }),
		column.Flag("closed", func(r row) bool { return r.Summary.IsClosed }),
		column.UInt32("records", func(r row) uint32 { return r.Summary.Records }),
		column.UInt32("passed_over", func(r row) uint32 { return r.Summary.PassedOver }),
		plainArray("firsts", new(proto.ColInt64), func(r row) []int64 { return r.Summary.Firsts }),
		plainArray("lasts", new(proto.ColInt64), func(r row) []int64 { return r.Summary.Lasts }),
		plainArray("unmapped_kinds", new(proto.ColStr), func(r row) []string { return r.Summary.UnmappedKinds }),
		plainArray("unmapped_numbers", new(proto.ColStr), func(r row) []string { return r.Summary.Unmapped }),
		plainArray("unmapped_counts", new(proto.ColUInt32), func(r row) []uint32 { return r.Summary.UnmappedCounts }),
	})
}

func plainArray[T any](name string, values proto.ColumnOf[T], get func(*recordRow) []T) column.Column[*recordRow] {
	return column.Array(name, values, get, func(value T) T { return value })
}

func (s *Sink) caseHash(r *recordRow) model.EventID {
	if r.Kind != model.PenaltyRecord {
		return model.EventID{}
	}
	return s.vault.Digest(vault.PenaltyFare, []byte(r.Penalty.Case))
}
