package kinds

import (
	"context"

	"kontrollwerk/internal/store/importer"
)

// zoneRows joins the rows of tables that give one zone a row.
type zoneRows[R any] struct {
	key    func(R) string
	zones  func(*R) *[]uint32
	index  map[string]int
	rows   []R
	places []importer.Place
}

func newZoneRows[R any](key func(R) string, zones func(*R) *[]uint32) *zoneRows[R] {
	return &zoneRows[R]{key: key, zones: zones, index: map[string]int{}}
}

func (z *zoneRows[R]) add(place importer.Place, row R) {
	key := z.key(row)
	if at, seen := z.index[key]; seen {
		zones := z.zones(&z.rows[at])
		*zones = append(*zones, *z.zones(&row)...)
		return
	}
	z.index[key] = len(z.rows)
	z.rows, z.places = append(z.rows, row), append(z.places, place)
}

func (z *zoneRows[R]) putInto(ctx context.Context, w *importer.Writer[R]) error {
	for i := range z.rows {
		zones := z.zones(&z.rows[i])
		*zones = distinct(*zones)
		if err := w.Put(ctx, z.places[i], z.rows[i]); err != nil {
			return err
		}
	}
	return nil
}
