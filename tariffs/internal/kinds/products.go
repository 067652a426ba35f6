package kinds

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs/internal/masterdata"
)

// ProductName is a product's id in the three columns that the views have.
type ProductName struct {
	Product string `ch:"product"`
	PV      uint32 `ch:"pv"`
	Number  uint32 `ch:"number"`
}

type productRow struct {
	ProductName
	Name       string `ch:"name"`
	Supplement bool   `ch:"supplement"`
	Period
}

var productTable = importer.Table[productRow]{
	Name: "product_rows", Noun: "products",
	Key: func(r productRow) string { return r.Product + r.keySuffix() },
}

type vatRow struct {
	ProductName
	Rate string `ch:"vat_rate"`
	Period
}

var vatTable = importer.Table[vatRow]{
	Name: "vat_rate_rows", Noun: "VAT rates", QuietRepeats: true,
	Key: func(r vatRow) string { return r.Product + r.keySuffix() },
}

var productLayout = requiring("products", slices.Concat(priceColumns, []tabular.Column{
	tabular.Required("name", "product_name", "Produktname", "Bezeichnung", "text", "Ticket"),
	tabular.Optional("supplement", "Zusatzticket", "Zuschlag"),
	tabular.VATColumn,
}))

// Products imports product lists, with the prices that they give.
func Products() importer.Kind {
	var pv pvFlag
	return importer.Kind{
		Name: "products", Summary: "Import the PVs' product lists", Flags: pv.declare,
		Details: `Reads JSON lists with a "textmap" of <PV>_<number> keys, and CSV or XLSX tables
with the columns product and name, and optionally pv, supplement, valid_from,
valid_until, price (euros) or price_cents, price_level, and vat_rate.`,
		Read: func(ctx context.Context, run *importer.Run) (err error) {
			r := &productReader{run: run, pv: pv, kept: endKeeper(productTable), keptPrices: endKeeper(priceTable), owners: map[uint32]uint32{}, shared: map[uint32]bool{}}
			if r.products, err = importer.Open(ctx, run, productTable); err != nil {
				return err
			}
			if r.prices, err = importer.Open(ctx, run, priceTable); err != nil {
				return err
			}
			if r.rates, err = importer.Open(ctx, run, vatTable); err != nil {
				return err
			}
			err = run.Files(ctx, func(path string) error { return r.readFile(ctx, path) })
			if len(r.shared) > 0 {
				run.Note("%d product numbers occur under several PVs, and are kept apart", len(r.shared))
			}
			return err
		},
	}
}

type productReader struct {
	run      *importer.Run
	pv       pvFlag
	products *importer.Writer[productRow]
	prices   *importer.Writer[priceRow]
	rates    *importer.Writer[vatRow]
	owners   map[uint32]uint32 // the first PV seen with a number
	shared   map[uint32]bool

	kept       keeper[productRow]
	keptPrices keeper[priceRow]
}

func (r *productReader) readFile(ctx context.Context, path string) error {
	file, err := openJSON(path)
	if err != nil {
		return err
	}
	if file != nil {
		return r.readTextmap(ctx, file)
	}
	return r.run.Rows(ctx, path, []*tabular.Layout{productLayout}, func(table *tabular.Reader, row *tabular.Row) error {
		return r.readRow(ctx, table, row)
	})
}

func (r *productReader) readRow(ctx context.Context, table *tabular.Reader, row *tabular.Row) error {
	name, err := readProduct(table, row, r.pv)
	if err != nil {
		return err
	}
	product := productRow{ProductName: name, Name: tabular.OneLine(row.Need("name")), Period: readPeriod(row)}
	if table.HasColumn("supplement") {
		product.Supplement = row.Has("supplement") && row.Bool("supplement")
	} else if product.Supplement, err = r.isSupplement(ctx, product); err != nil {
		return err
	}
	priced := row.Has("price") || row.Has("price_cents")
	var price priceRow
	if priced {
		price = readPrice(row, name)
	}
	rate := vatRow{name, string(row.VATRate()), product.Period}
	if err := row.Err(); err != nil {
		return err
	}
	if err := errors.Join(r.kept.fill(ctx, r.run.DB, table, &product), r.keptPrices.fill(ctx, r.run.DB, table, &price)); err != nil {
		return err
	}
	place := r.run.At(row.Line())
	if rate.Rate != "" {
		if err := r.rates.Put(ctx, place, rate); err != nil {
			return err
		}
	}
	if priced {
		// A list with prices repeats the product for each price level.
		if err := r.prices.Put(ctx, place, price); err != nil || r.products.Seen(product) {
			return err
		}
	}
	return r.put(ctx, place, product)
}

func (r *productReader) readTextmap(ctx context.Context, file *jsonFile) error {
	found := false
	err := file.members(func(name string) error {
		if !strings.EqualFold(name, "textmap") {
			return file.Decode(new(json.RawMessage))
		}
		found = true
		return file.within('[', func() error {
			place := r.run.At(file.line())
			var item struct {
				Key  json.RawMessage
				Text string
			}
			if err := file.Decode(&item); err != nil || tabular.OneLine(item.Text) == "" {
				r.run.Warn(place, `want {"key": "<PV>_<number>", "text": "<name>"}; entry left out`)
				return nil //nolint:nilerr // the file is valid JSON, so only this entry is wrong
			}
			key := tabular.Clean(strings.Trim(string(item.Key), `"`))
			product, ok := parseProduct(key, uint32(r.pv))
			if !ok {
				r.run.Warn(place, "key %.40q is not <PV>_<number>; entry left out", key)
				return nil
			}
			entry := productRow{ProductName: product, Name: tabular.OneLine(item.Text), Period: always}
			var err error
			if entry.Supplement, err = r.isSupplement(ctx, entry); err != nil {
				return err
			}
			return r.put(ctx, place, entry)
		})
	})
	if err == nil && !found {
		return fmt.Errorf(`this JSON has no "textmap": %w`, importer.ErrOtherKind)
	}
	return err
}

// isSupplement stands in where a list does not say which products are no ticket by themselves.
// A stored answer that differs from the built-in one came from a user, and stays.
func (r *productReader) isSupplement(ctx context.Context, p productRow) (bool, error) {
	stored, err := r.kept.find(ctx, r.run.DB, p)
	if stored != nil && stored.Supplement != masterdata.IsKnownSupplement(model.OrgID(p.PV), stored.Name) {
		return stored.Supplement, nil
	}
	return masterdata.IsKnownSupplement(model.OrgID(p.PV), p.Name), err
}

func (r *productReader) put(ctx context.Context, place importer.Place, product productRow) error {
	if product.Number > math.MaxUint16 {
		r.run.Warn(place, "product %s: the number is too large for a ticket, which holds at most 65535; kept", product.Product)
	}
	if owner, seen := r.owners[product.Number]; !seen {
		r.owners[product.Number] = product.PV
	} else if owner != product.PV {
		r.shared[product.Number] = true
	}
	return r.products.Put(ctx, place, product)
}

// parseProduct reads 70:10610, 70_10610, or a number that belongs to pv.
func parseProduct(text string, pv uint32) (ProductName, bool) {
	text = strings.Replace(text, "_", ":", 1)
	if !strings.Contains(text, ":") {
		text = fmt.Sprintf("%d:%s", pv, text)
	}
	var id model.ProductID
	if _, err := fmt.Sscanf(text+"\n", "%d:%d\n", &id.PV, &id.Number); err != nil {
		return ProductName{}, false
	}
	return productName(uint32(id.PV), id.Number), id.PV <= math.MaxUint16 && (id.PV != 0 || id.IsDeutschlandticket())
}

func productName(pv, number uint32) ProductName {
	return ProductName{Product: fmt.Sprintf("%d:%d", pv, number), PV: pv, Number: number}
}

// readProduct reads the columns product and pv. Only a Deutschlandticket needs no PV.
func readProduct(table *tabular.Reader, row *tabular.Row, flag pvFlag) (ProductName, error) {
	if text := row.Text("product"); strings.ContainsAny(text, ":_") {
		product, ok := parseProduct(text, 0)
		if !ok {
			row.Fail("product", "is not <PV>:<number>")
		} else if row.Has("pv") && flag.of(row) != product.PV {
			row.Fail("product", "names another PV than the column pv")
		}
		return product, nil
	}
	number := uint32(row.Int("product", 0, math.MaxUint32))
	if row.Err() != nil || (model.ProductID{Number: number}).IsDeutschlandticket() {
		return productName(flag.of(row), number), row.Err()
	}
	pv, err := flag.need(table, row)
	return productName(pv, number), err
}
