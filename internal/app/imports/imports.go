// Package imports lists every kind of import, and runs one on a file that was uploaded.
package imports

import (
	"kontrollwerk/internal/revenue/bookings"
	"kontrollwerk/internal/revenue/counts"
	"kontrollwerk/internal/revenue/keys"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/timetable"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/tariffs"
)

// Kinds are those of `ingest import`. Each call gives new ones, since a kind holds its flags' values.
func Kinds() []importer.Kind {
	return []importer.Kind{
		tariffs.Keys.Importer(),
		tariffs.Revocations.Importer(),
		tariffs.Products.Importer(),
		tariffs.Prices.Importer(),
		tariffs.Areas.Importer(),
		tariffs.Stops.Importer(),
		tariffs.Postcodes.Importer(),
		tariffs.Blocklist.Importer(),
		tariffs.HUSST.Importer(),
		register.Partners(),
		register.Lines(),
		sales.Totals(),
		bookings.Bookings(),
		bookings.Allocations(),
		usage.Boardings(),
		counts.Kind(),
		timetable.Kind(),
		keys.Kind(),
	}
}
