package revenue

import (
	"cmp"
	"fmt"
	"slices"

	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/sinks/export"
)

// measuredTables show the evidence, with the strata of the wanted pools. Those after the
// strata are left out where they are empty.
func (s *Statement) measuredTables(wanted func(pool string) bool) []export.Table {
	others := []export.Table{
		measuresTable(s.Strata, wanted), s.linesTable(), s.roomsTable(), s.priceLevelsTable(),
		unitsTable("borrowed", "Borrowed shares", s.Borrowed), unitsTable("unmatched", "Sales without a key", s.Unmatched), s.adviceTable(),
	}
	return append([]export.Table{s.usageTable(), strataTable(s.Strata, wanted)}, keep(others, func(t export.Table) bool { return len(t.Rows) > 0 })...)
}

func (s *Statement) usageTable() export.Table {
	table := export.Table{
		Key: "usage", Title: "Usage",
		Columns: export.Columns("path", "Amount of", "operator", "Operator", "boardings", "Boardings", "share", "Share",
			"low", "95% from", "high", "95% to", "rides", "Rides", "undecided_rides", "Undecided", "tickets", "Tickets"),
	}
	if s.Weighting == Unweighted || s.Weighting == Partial {
		table.Notes = []string{fmt.Sprintf("Weighting: %s. See the notes.", s.Weighting)}
	}
	var kilometres []export.Cell
	walkParts(s.Pools, func(above []*split.Node, part *split.Node) {
		u := part.Usage
		if u == nil {
			return
		}
		boardings := u.Boardings
		if u.PersonKM == 0 {
			boardings = cmp.Or(boardings, part.Weight) // statements of format 1 have only the weight
		}
		kilometres = append(kilometres, nonZero(int64(u.PersonKM+0.5)))
		table.Add(export.Text(pathText(above)), export.Text(part.Receiver), nonZero(int64(boardings+0.5)), export.Percent(part.Share),
			export.Percent(u.Low), export.Percent(u.High), export.Int(u.Rides), export.Int(u.Undecided), export.Int(u.Tickets))
	})
	if slices.ContainsFunc(kilometres, func(cell export.Cell) bool { return cell != export.Cell{} }) {
		table.Columns = slices.Insert(table.Columns, 3, export.Columns("person_km", "Person-km")...)
		for i := range table.Rows {
			table.Rows[i] = slices.Insert(table.Rows[i], 3, kilometres[i])
		}
	}
	return table
}

func nonZero[T ~int64 | ~uint32](number T) export.Cell {
	if number == 0 {
		return export.Cell{}
	}
	return export.Int(number)
}

var stratumColumns = export.Columns("pool", "Pool", "operator", "Operator", "line", "Line", "period", "Period")

func (s *Stratum) cells(pool string, more ...export.Cell) []export.Cell {
	return append([]export.Cell{export.Text(pool), export.Text(s.Operator.String()), export.Text(s.Line), export.Text(s.String())}, more...)
}

// strataTable has a row for each stratum and wanted pool that goes by rides.
func strataTable(strata []Stratum, wanted func(pool string) bool) export.Table {
	table := export.Table{
		Key: "strata", Title: "Strata",
		Columns: slices.Concat(stratumColumns, export.Columns("boardings", "Boardings", "checked", "Checked", "invalid_rides", "Invalid",
			"pool_rides", "Pool's rides", "undecided_rides", "Undecided", "rate", "Rate", "estimate", "Estimate")),
	}
	for _, stratum := range strata {
		boardings := export.Int(stratum.Boardings)
		if stratum.Uncounted {
			boardings = export.Cell{}
		}
		for _, pool := range keep(sortedKeys(stratum.Estimates), wanted) {
			rides := stratum.Of(pool)
			table.Add(stratum.cells(pool, boardings, export.Int(stratum.PassengersChecked()), export.Int(stratum.Invalid), export.Int(rides.Rides),
				export.Int(rides.Undecided), export.Text(stratum.Rate), export.Number(stratum.Estimates[pool]))...)
		}
	}
	return table
}

// measuresTable has the strata that go by person-kilometres, were converted or come from counted trips.
func measuresTable(strata []Stratum, wanted func(pool string) bool) export.Table {
	table := export.Table{
		Key: "measures", Title: "Measures and checks",
		Columns: slices.Concat(stratumColumns, export.Columns("trips", "Trips", "counted_trips", "Counted", "person_km", "Person-km",
			"checks", "Checks", "length_ratio", "Length ratio", "ratio_source", "Ratio from", "ratio_scope", "Of", "estimated_person_km", "Pool's person-km")),
	}
	for _, stratum := range strata {
		for _, pool := range keep(sortedKeys(stratum.Estimates), wanted) {
			var ratioCell, kmCell export.Cell
			ratio, converted := stratum.Ratios[pool]
			if converted {
				ratioCell = export.Number(ratio.Value)
			}
			km, byKM := stratum.EstimatedKM[pool]
			if byKM {
				kmCell = export.Number(km)
			}
			if trips := cmp.Or(stratum.Trips, &usage.Trips{}); converted || byKM || stratum.Trips != nil {
				table.Add(stratum.cells(pool, nonZero(trips.Run), nonZero(trips.Counted), nonZero(int64(stratum.PersonKM+0.5)),
					export.Text(stratum.Checks), ratioCell, export.Text(ratio.Source), export.Text(ratio.Scope), kmCell)...)
			}
		}
	}
	return table
}

func (m Measured) linesTable() export.Table {
	table := export.Table{
		Key: "lines", Title: "By line", Notes: []string{"What splits by usage give, before any further split."},
		Columns: export.Columns("pool", "Pool", "receiver", "Receiver", "operator", "Operator", "line", "Line", "cents", "EUR"),
	}
	for _, row := range m.ByLine {
		table.Add(export.Text(row.Pool), export.Text(row.Receiver), export.Text(row.Operator.String()), export.Text(row.Line), export.Money(row.Cents))
	}
	return table
}

var unitColumns = export.Columns("pool", "Pool", "pv", "PV", "price_level", "Price level", "room", "Room", "product", "Product")

func (r RoomAmount) cells(more ...export.Cell) []export.Cell {
	number := func(n uint32) export.Cell {
		if n == 0 {
			return export.Cell{}
		}
		return export.Text(fmt.Sprint(n))
	}
	return append([]export.Cell{export.Text(r.Pool), number(uint32(r.PV)), export.Text(r.PriceLevel), number(uint32(r.Room)), number(r.Product)}, more...)
}

func (r RoomAmount) intervalCells() []export.Cell {
	if r.Margin == 0 {
		return make([]export.Cell, 2)
	}
	low, high := r.Cents-r.Margin, r.Cents+r.Margin
	if r.Cents >= 0 {
		return []export.Cell{export.Money(max(0, low)), export.Money(high)}
	}
	return []export.Cell{export.Money(low), export.Money(min(0, high))}
}

func (m Measured) roomsTable() export.Table {
	table := export.Table{
		Key: "rooms", Title: "By room",
		Columns: slices.Concat(unitColumns, export.Columns("receiver", "Receiver", "shared_by", "Shared by", "rides", "Rides", "cents", "EUR"), intervalColumns),
	}
	for _, row := range m.ByRoom {
		table.Add(append(row.cells(export.Text(row.Receiver), export.Text(row.Basis), nonZero(row.Rides), export.Money(row.Cents)), row.intervalCells()...)...)
	}
	return table
}

func (m Measured) priceLevelsTable() export.Table {
	table := export.Table{Key: "price_levels", Title: "By price level", Columns: slices.Concat(unitColumns[:3], export.Columns("receiver", "Receiver", "cents", "EUR"))}
	for _, row := range m.ByPriceLevel() {
		table.Add(append(row.cells()[:3], export.Text(row.Receiver), export.Money(row.Cents))...)
	}
	return table
}

func unitsTable(key, title string, rows []RoomAmount) export.Table {
	table := export.Table{Key: key, Title: title, Columns: slices.Concat(unitColumns, export.Columns("rides", "Rides", "shared_by", "Shared by", "cents", "EUR"))}
	for _, row := range rows {
		table.Add(row.cells(nonZero(row.Rides), export.Text(row.Basis), export.Money(row.Cents))...)
	}
	return table
}

func (m Measured) adviceTable() export.Table {
	table := export.Table{
		Key: "advice", Title: "Where more checks help most",
		Notes: []string{"The best places for a fifth more checks. A margin is what the line's checks alone leave open in its receiver's amount."},
		Columns: export.Columns("operator", "Operator", "line", "Line", "checked", "Checked", "more_checks", "More checks",
			"margin_cents", "Margin", "margin_after_cents", "Margin then"),
	}
	for _, row := range m.Advice {
		table.Add(export.Text(row.Operator.String()), export.Text(row.Line), export.Int(row.Checked), export.Int(row.More), export.Money(row.Margin), export.Money(row.MarginAfter))
	}
	return table
}
