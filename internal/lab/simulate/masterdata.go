package simulate

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/schemas/model"
)

// ImportKinds are the folders under master/, named as `ingest import` names them, in the order of import.
var ImportKinds = []string{"keys", "revocations", "products", "areas", "stops", "postcodes", "blocklist", "sales", "boardings"}

// table is a CSV file in the making.
type table [][]string

func newTable(columns ...string) *table { return &table{columns} }

func (t *table) add(cells ...string) { *t = append(*t, cells) }

func (t *table) write(path string) error {
	return writeFile(path, func(out io.Writer) error { return csv.NewWriter(out).WriteAll(*t) })
}

func masterFile(dir, kind, name string) string { return filepath.Join(dir, MasterFolder, kind, name) }

func (t *table) writeKind(dir, kind string) error {
	return t.write(masterFile(dir, kind, "synthetic-"+kind+".csv"))
}

func (w *World) writeMasterData(dir string) error {
	return errors.Join(w.writeKeys(dir), w.writeProducts(dir), w.writePlaces(dir), w.writeBlocklists(dir))
}

func (w *World) writeKeys(dir string) (err error) {
	files := publishedPKI().Files()
	maps.Copy(files, testPKI().Files())
	// One key is withdrawn in good order: after the last ticket that it signed has run out.
	retired := w.market.keys[0]
	revocations := newTable("key", "revoked_from", "reason")
	revocations.add(retired.name(), (w.end + 10*day).time().Format(time.RFC3339), "synthetic: retired")
	for _, key := range w.market.keys {
		if files[key.FileName()] = key.PEM(); key.revokedAt != never {
			revocations.add(key.name(), key.revokedAt.time().Format(time.RFC3339), "synthetic: leaked")
		}
	}
	for name, content := range files {
		err = errors.Join(err, writeBytes(masterFile(dir, "keys", name), content))
	}
	return errors.Join(err, revocations.writeKind(dir, "revocations"))
}

func (w *World) writeProducts(dir string) error {
	products := newTable("product", "name", "price_cents")
	for _, p := range w.market.products {
		products.add(p.id.String(), p.name, fmt.Sprint(p.price))
	}
	return products.writeKind(dir, "products")
}

func (w *World) writePlaces(dir string) error {
	rooms, postcodes := newTable("pv", "room", "zones", "name"), newTable("postcode", "ags", "place")
	for _, town := range w.network.Towns {
		if !town.IsImported {
			postcodes.add(town.Postcode, town.Municipality, town.Name)
		}
		if town.PV != 0 {
			zones := strings.ReplaceAll(strings.Trim(fmt.Sprint(town.Zones()), "[]"), " ", "|")
			rooms.add(town.PV.String(), fmt.Sprint(town.Room), zones, town.Name+" (synthetic)")
		}
	}
	stops := newTable("stop", "name", "lat", "lon", "pv", "zones")
	degrees := func(value float64) string { return strconv.FormatFloat(value, 'f', 5, 64) }
	for _, stop := range w.network.Stops {
		var pv, zone string
		if stop.Zone != 0 {
			pv, zone = stop.Town.PV.String(), fmt.Sprint(stop.Zone)
		}
		stops.add(string(stop.ID), stop.Name, degrees(stop.Registered.Lat), degrees(stop.Registered.Lon), pv, zone)
	}
	return errors.Join(rooms.writeKind(dir, "areas"), postcodes.writeKind(dir, "postcodes"), stops.writeKind(dir, "stops"))
}

// writeBlocklists writes each day's edition. All hold two tickets that were blocked long ago.
func (w *World) writeBlocklists(dir string) (err error) {
	for date := w.options.Month.Start(); date.Before(w.options.Month.End()); date = date.AddDate(0, 0, 1) {
		edition := newTable("ticket")
		edition.add(string(model.VDVTicket(w.network.Towns[0].Operator, 1)))
		edition.add(string(model.UICTicket(longDistanceRICS, "BLOCKED1")))
		for _, t := range w.blocked {
			if t.isBlocked(instantOf(date)) {
				edition.add(string(t.reportedID()))
			}
		}
		err = errors.Join(err, edition.write(masterFile(dir, "blocklist", "synthetic-"+date.Format(time.DateOnly)+".csv")))
	}
	return err
}

func (w *World) writeSales(dir string) error {
	sales := newTable("month", "seller", "product", "postcode", "count", "gross_cents")
	for group, count := range w.totals {
		gross := model.Cents(count) * group.product.price
		sales.add(w.options.Month.String(), group.seller.org.String(), group.product.id.String(), group.town.Postcode, fmt.Sprint(count), fmt.Sprint(gross))
	}
	slices.SortFunc((*sales)[1:], slices.Compare)
	return sales.writeKind(dir, "sales")
}

func (w *World) writeBoardings(dir string) error {
	month := w.options.Month.String()
	counts, usage := newTable("month", "operator", "line", "boardings"), newTable("month", "operator", "line", "tariff", "boardings")
	for _, line := range w.network.Lines {
		total := 0
		for column, count := range w.boardings[line.Index] {
			if total += count; count > 0 {
				usage.add(month, line.Operator.String(), line.Name, string(cmp.Or(usageTariffs[column], "other")), fmt.Sprint(count))
			}
		}
		counts.add(month, line.Operator.String(), line.Name, fmt.Sprint(total))
	}
	return errors.Join(counts.writeKind(dir, "boardings"), usage.write(filepath.Join(dir, TrueUsageFile)))
}
