package revenue

import (
	"cmp"
	"maps"
	"slices"

	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

// AgedKey is an amount by a key that lies outside the interval of the same amount by usage. Its
// RoomAmount is the latter, and has no unit if it is a receiver's whole share of the pool.
type AgedKey struct {
	RoomAmount
	ByKey model.Cents `json:"key_cents"`
}

// AgedKeys sets the keys of either settlement against the usage of the other. compared is how
// many amounts that covers: by chance alone, one in twenty of them lies outside.
func AgedKeys(first, second *Statement) (aged []AgedKey, compared int) {
	for _, pair := range [][2]*Statement{{first, second}, {second, first}} {
		for _, keyed := range pair[0].Pools {
			used := pair[1].counterpart(keyed)
			if used == nil || !goesBy(keyed, scheme.ByKey, scheme.ByTable) || goesBy(keyed, scheme.ByUsage) && !goesBy(keyed, scheme.ByTable) {
				continue
			}
			keyPool, usagePool := string(keyed.Receiver), string(used.Receiver)
			for _, c := range append(compareWholeShares(pair[0], keyPool, pair[1], usagePool), compareUnits(pair[0].ByRoom, keyPool, pair[1].ByRoom, usagePool)...) {
				// Rounding may part two equal amounts by a cent.
				if compared++; max(c.ByKey-c.Cents, c.Cents-c.ByKey) > c.Margin+1 {
					aged = append(aged, c)
				}
			}
		}
	}
	return aged, compared
}

// counterpart is the pool by usage that has the same name, or else the same revenue.
func (s *Statement) counterpart(pool *split.Node) *split.Node {
	i := slices.IndexFunc(s.Pools, func(own *split.Node) bool { return own.Receiver == pool.Receiver })
	if i < 0 {
		i = slices.IndexFunc(s.Pools, func(own *split.Node) bool { return own.Cents == pool.Cents })
	}
	if i < 0 || s.Pools[i].Cents != pool.Cents || !goesBy(s.Pools[i], scheme.ByUsage) {
		return nil
	}
	return s.Pools[i]
}

func goesBy(root *split.Node, methods ...scheme.Method) (found bool) {
	root.Walk(func(path []*split.Node) { found = found || slices.Contains(methods, path[len(path)-1].By) })
	return found
}

func compareWholeShares(keyed *Statement, keyPool string, used *Statement, usagePool string) (both []AgedKey) {
	byKey := map[scheme.Receiver]model.Cents{}
	for _, share := range keyed.Shares {
		if share.Pool == keyPool {
			byKey[share.Receiver] = share.Cents
		}
	}
	for _, share := range used.Shares {
		if interval, has := used.IntervalOf(share); has && share.Pool == usagePool {
			amount := split.UnitAmount{Cents: share.Cents, Margin: max(interval.High-share.Cents, share.Cents-interval.Low), Basis: split.OfPool}
			both = append(both, AgedKey{RoomAmount{usagePool, share.Receiver, amount}, byKey[share.Receiver]})
		}
	}
	return both
}

// compareUnits covers each room, price level or product that has enough rides of its own. A
// receiver with a key but without a ride there has an amount of 0 by usage.
func compareUnits(keyed []RoomAmount, keyPool string, used []RoomAmount, usagePool string) []AgedKey {
	type place struct {
		unit     usage.Unit
		receiver scheme.Receiver
	}
	both, measured, hasKey := map[place]*AgedKey{}, map[usage.Unit]split.UnitAmount{}, map[usage.Unit]bool{}
	at := func(unit usage.Unit, receiver scheme.Receiver) *AgedKey {
		key := place{unit, receiver}
		both[key] = cmp.Or(both[key], &AgedKey{RoomAmount: RoomAmount{usagePool, receiver, measured[unit]}})
		return both[key]
	}
	for _, row := range used {
		if unit, has := row.Only(scheme.Per(row.Basis)); has && row.Pool == usagePool && !row.Borrowed {
			measured[unit] = split.UnitAmount{Unit: unit, Basis: row.Basis, Rides: row.Rides}
			addRoom(&at(unit, row.Receiver).RoomAmount, row)
		}
	}
	for _, row := range keyed {
		for _, per := range []scheme.Per{scheme.PerRoom, scheme.PerPriceLevel, scheme.PerProduct} {
			unit, has := row.Only(per)
			if _, known := measured[unit]; !has || !known || row.Pool != keyPool {
				continue
			}
			if row.Basis == split.OfKey || both[place{unit, row.Receiver}] != nil {
				at(unit, row.Receiver).ByKey += row.Cents
				hasKey[unit] = hasKey[unit] || row.Basis == split.OfKey
			}
		}
	}
	var rows []AgedKey
	for _, key := range slices.SortedFunc(maps.Keys(both), func(a, b place) int { return cmp.Or(a.unit.Compare(b.unit), cmp.Compare(a.receiver, b.receiver)) }) {
		if hasKey[key.unit] {
			rows = append(rows, *both[key])
		}
	}
	return rows
}

// agedKeysTables is empty unless one settlement has a key where the other has an interval.
func agedKeysTables(first, second *Statement) []export.Table {
	aged, compared := AgedKeys(first, second)
	if compared == 0 {
		return nil
	}
	table := export.Table{
		Key: "aged_keys", Title: "Keys outside the interval", Notes: []string{say("measures.aged_keys", len(aged), compared).Text},
		Columns: slices.Concat(unitColumns, export.Columns("receiver", "Receiver", "key_cents", "By key", "usage_cents", "By usage"), intervalColumns),
	}
	for _, row := range aged {
		table.Add(append(row.cells(export.Text(row.Receiver), export.Money(row.ByKey), export.Money(row.Cents)), row.intervalCells()...)...)
	}
	return []export.Table{table}
}
