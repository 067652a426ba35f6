package kinds

import (
	"context"
	"strings"

	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
)

type priceRow struct {
	ProductName
	Level string `ch:"price_level"`
	Cents int64  `ch:"price_cents"`
	Period
}

var priceTable = importer.Table[priceRow]{
	Name: "price_rows", Noun: "prices",
	Key: func(r priceRow) string {
		return strings.TrimSpace(r.Product+" "+strings.ToUpper(r.Level)) + r.keySuffix()
	},
}

var priceColumns = []tabular.Column{
	tabular.Required("product", "product_id", "product_number", "Produktnummer", "Produkt-Nr", "Produkt", "number", "Nummer"),
	tabular.Optional("price", "Preis", "price_eur", "price_euro", "Preis EUR", "Betrag"),
	tabular.Optional("price_cents", "cents", "Preis Cent", "Preis in Cent", "Preis ct"),
	pvColumn, levelColumn, fromColumn, untilColumn,
}

// Prices imports dated prices.
func Prices() importer.Kind {
	var pv pvFlag
	layouts := []*tabular.Layout{requiring("prices", priceColumns, "price"), requiring("prices", priceColumns, "price_cents")}
	return importer.Kind{
		Name: "prices", Summary: "Import dated prices, which override the built-in ones", Flags: pv.declare,
		Details: `Reads CSV or XLSX tables with the columns product and price (euros) or
price_cents, and optionally pv, price_level, valid_from and valid_until.`,
		Read: func(ctx context.Context, run *importer.Run) error {
			prices, err := importer.Open(ctx, run, priceTable)
			if err != nil {
				return err
			}
			kept := endKeeper(priceTable)
			return run.Tables(ctx, layouts, func(table *tabular.Reader, row *tabular.Row) error {
				product, err := readProduct(table, row, pv)
				if err != nil {
					return err
				}
				price := readPrice(row, product)
				if err := row.Err(); err != nil {
					return err
				}
				if err := kept.fill(ctx, run.DB, table, &price); err != nil {
					return err
				}
				return prices.Put(ctx, run.At(row.Line()), price)
			})
		},
	}
}

func readPrice(row *tabular.Row, product ProductName) priceRow {
	const highest = 100_000_00
	price := priceRow{ProductName: product, Period: readPeriod(row)}
	if row.Has("price_level") {
		price.Level = row.Code("price_level")
	}
	if row.Has("price_cents") {
		price.Cents = row.Int("price_cents", 0, highest)
		if row.Has("price") && row.Cents("price") != price.Cents {
			row.Fail("price", "differs from the price in cents")
		}
	} else if price.Cents = row.Cents("price"); price.Cents < 0 || price.Cents > highest {
		row.Fail("price", "is not between 0 and 100000 euros")
	}
	return price
}
