package revenue

import (
	"fmt"

	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/sinks/export"
)

// measuredTables show the evidence, with the strata of the wanted pools.
func (s *Statement) measuredTables(wanted func(pool string) bool) []export.Table {
	return []export.Table{s.usageTable(), strataTable(s.Strata, wanted)}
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
	walkParts(s.Pools, func(above []*split.Node, part *split.Node) {
		if u := part.Usage; u != nil {
			table.Add(export.Text(pathText(above)), export.Text(part.Receiver), export.Int(int64(part.Weight+0.5)), export.Percent(part.Share),
				export.Percent(u.Low), export.Percent(u.High), export.Int(u.Rides), export.Int(u.Undecided), export.Int(u.Tickets))
		}
	})
	return table
}

// strataTable has a row for each stratum and wanted pool that goes by rides.
func strataTable(strata []Stratum, wanted func(pool string) bool) export.Table {
	table := export.Table{
		Key: "strata", Title: "Strata",
		Columns: export.Columns("pool", "Pool", "operator", "Operator", "line", "Line", "period", "Period", "boardings", "Boardings",
			"checked", "Checked", "invalid_rides", "Invalid", "pool_rides", "Pool's rides", "undecided_rides", "Undecided",
			"rate", "Rate", "estimate", "Estimate"),
	}
	for _, stratum := range strata {
		boardings := export.Int(stratum.Boardings)
		if stratum.Uncounted {
			boardings = export.Cell{}
		}
		for _, pool := range keep(sortedKeys(stratum.Estimates), wanted) {
			rides := stratum.Of(pool)
			table.Add(export.Text(pool), export.Text(stratum.Operator.String()), export.Text(stratum.Line), export.Text(stratum.String()),
				boardings, export.Int(stratum.PassengersChecked()), export.Int(stratum.Invalid), export.Int(rides.Rides),
				export.Int(rides.Undecided), export.Text(stratum.Rate), export.Number(stratum.Estimates[pool]))
		}
	}
	return table
}
