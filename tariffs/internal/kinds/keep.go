package kinds

import (
	"context"
	"slices"
	"time"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
)

// keeper gives an entry its stored values for the columns that a file lacks. An empty cell in a
// column that is there still clears the value.
type keeper[R any] struct {
	table   importer.Table[R]
	columns map[string]func(entry, stored *R) // by the layout's name for the column

	reader *tabular.Reader
	lacked []func(entry, stored *R)
	stored map[string]*R // read only if a file lacks a column
}

func (k *keeper[R]) fill(ctx context.Context, db *store.Store, from *tabular.Reader, entry *R) error {
	if k.reader != from {
		k.reader, k.lacked = from, nil
		for name, keep := range k.columns {
			isOffered := slices.ContainsFunc(from.Layout().Columns, func(c tabular.Column) bool { return c.Name == name })
			if isOffered && !from.HasColumn(name) {
				k.lacked = append(k.lacked, keep)
			}
		}
	}
	if len(k.lacked) == 0 {
		return nil
	}
	stored, err := k.find(ctx, db, *entry)
	if stored != nil {
		for _, keep := range k.lacked {
			keep(entry, stored)
		}
	}
	return err
}

// find is the stored entry of the same key, or nil.
func (k *keeper[R]) find(ctx context.Context, db *store.Store, entry R) (*R, error) {
	if k.stored == nil {
		rows, err := k.table.Stored(ctx, db)
		if err != nil {
			return nil, err
		}
		k.stored = make(map[string]*R, len(rows))
		for i := range rows {
			if dated, ok := any(&rows[i]).(interface{ period() *Period }); ok {
				dated.period().inUTC()
			}
			k.stored[k.table.Key(rows[i])] = &rows[i]
		}
	}
	return k.stored[k.table.Key(entry)], nil
}

func stopKeeper() keeper[stopRow] {
	return keeper[stopRow]{table: stopTable, columns: map[string]func(stop, stored *stopRow){
		"name":   func(stop, stored *stopRow) { stop.Name = stored.Name },
		"parent": func(stop, stored *stopRow) { stop.Parent = stored.Parent },
		"eva":    func(stop, stored *stopRow) { stop.EVA = stored.EVA },
		"ags":    func(stop, stored *stopRow) { stop.Municipality, stop.Land = stored.Municipality, stored.Land },
		"lat":    func(stop, stored *stopRow) { stop.Lat, stop.Lon = stored.Lat, stored.Lon },
		"lon":    func(stop, stored *stopRow) { stop.Lat, stop.Lon = stored.Lat, stored.Lon },
	}}
}

func roomKeeper() keeper[roomRow] {
	return keeper[roomRow]{table: roomTable, columns: map[string]func(room, stored *roomRow){
		"name":        func(room, stored *roomRow) { room.Name = stored.Name },
		"valid_until": func(room, stored *roomRow) { room.Until = stored.Until },
		"price_level": func(room, stored *roomRow) { room.Level = stored.Level },
	}}
}

func postcodeKeeper() keeper[postcodeRow] {
	return keeper[postcodeRow]{table: postcodeTable, columns: map[string]func(entry, stored *postcodeRow){
		"place": func(entry, stored *postcodeRow) { entry.Place = stored.Place },
	}}
}

func revocationKeeper() keeper[revocationRow] {
	return keeper[revocationRow]{table: revocationTable, columns: map[string]func(entry, stored *revocationRow){
		"reason": func(entry, stored *revocationRow) { entry.Reason = stored.Reason },
	}}
}

// endKeeper is for the entries whose only optional value is the end of their period.
func endKeeper[R any, P interface {
	*R
	period() *Period
}](table importer.Table[R]) keeper[R] {
	return keeper[R]{table: table, columns: map[string]func(entry, stored *R){
		"valid_until": func(entry, stored *R) { P(entry).period().Until = P(stored).period().Until },
	}}
}

func (p *Period) period() *Period { return p }

// inUTC undoes the zone in which the driver reads a date.
func (p *Period) inUTC() {
	for _, day := range []*time.Time{&p.From, &p.Until} {
		*day = time.Date(day.Year(), day.Month(), day.Day(), 0, 0, 0, 0, time.UTC)
	}
}
