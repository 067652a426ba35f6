package kinds

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"kontrollwerk/internal/platform/land"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
)

type postcodeRow struct {
	Postcode     string `ch:"postcode"`
	Land         string `ch:"land"`
	Municipality string `ch:"municipality"`
	Place        string `ch:"place"`
}

var postcodeTable = importer.Table[postcodeRow]{
	Name: "postcode_rows", Noun: "places of postcodes",
	Key: func(r postcodeRow) string { return r.Postcode + " " + cmp.Or(r.Municipality, r.Land+" "+r.Place) },
}

var postcodeColumns = []tabular.Column{
	tabular.Required("postcode", "PLZ", "Postleitzahl", "postal_code", "zip", "zipcode"),
	tabular.Optional("state", "Bundesland", "Land", "admin_name1"),
	tabular.Optional("ags", "municipality_code", "Gemeindeschlüssel"),
	tabular.Optional("place", "Ort", "Gemeinde", "city", "place_name"),
	tabular.Optional("country", "country_code"),
}

// Postcodes imports the Land and municipalities of each postcode.
func Postcodes() importer.Kind {
	layouts := []*tabular.Layout{requiring("postcodes", postcodeColumns, "state"), requiring("postcodes", postcodeColumns, "ags")}
	return importer.Kind{
		Name: "postcodes", Summary: "Import postcodes with their Land and municipalities",
		Details: `Reads CSV or XLSX tables with the columns postcode (plz) and state (bundesland)
or ags (the municipality key), and optionally place (ort), as well as GeoNames'
lists with a header.`,
		Read: func(ctx context.Context, run *importer.Run) (err error) {
			r := &postcodeReader{run: run, kept: postcodeKeeper(), lands: map[string][]string{}, places: map[string]int{}}
			if r.postcodes, err = importer.Open(ctx, run, postcodeTable); err != nil {
				return err
			}
			err = run.Tables(ctx, layouts, func(table *tabular.Reader, row *tabular.Row) error { return r.readRow(ctx, table, row) })
			run.Note("%d postcodes, of which %d cover several municipalities", len(r.places), r.inSeveralPlaces)
			return err
		},
	}
}

type postcodeReader struct {
	run             *importer.Run
	postcodes       *importer.Writer[postcodeRow]
	lands           map[string][]string
	places          map[string]int
	kept            keeper[postcodeRow]
	inSeveralPlaces int
}

func (r *postcodeReader) readRow(ctx context.Context, table *tabular.Reader, row *tabular.Row) error {
	if !slices.Contains([]string{"", "D", "DE", "DEU", "DEUTSCHLAND", "GERMANY"}, strings.ToUpper(row.Text("country"))) {
		row.Fail("country", "is not Germany")
	}
	entry := postcodeRow{Postcode: row.Postcode("postcode"), Place: tabular.OneLine(row.Text("place"))}
	if row.Has("ags") {
		entry.Municipality = readMunicipality(row)
		entry.Land = land.OfKey(entry.Municipality).Code()
	}
	switch named := land.Parse(row.Text("state")).Code(); {
	case named == "" && entry.Land == "":
		row.Fail("state", "is not a German Land")
	case entry.Land == "":
		entry.Land = named
	case named != "" && named != entry.Land:
		row.Fail("state", "is not the Land of the municipality key")
	}
	if err := row.Err(); err != nil {
		return err
	}
	if err := r.kept.fill(ctx, r.run.DB, table, &entry); err != nil {
		return err
	}
	place := r.run.At(row.Line())
	if lands := r.lands[entry.Postcode]; !r.postcodes.Seen(entry) {
		if r.places[entry.Postcode]++; r.places[entry.Postcode] == 2 {
			r.inSeveralPlaces++
		}
		if !slices.Contains(lands, entry.Land) {
			if r.lands[entry.Postcode] = append(lands, entry.Land); len(lands) > 0 {
				r.run.Warn(place, "postcode %s lies in two Länder, %s and %s; both are kept", entry.Postcode, lands[0], entry.Land)
			}
		}
	}
	return r.postcodes.Put(ctx, place, entry)
}

// readMunicipality reads an AGS, which may have lost its leading zero.
func readMunicipality(row *tabular.Row) string {
	key := row.Digits("ags", 8)
	if land.OfKey(key) == 0 {
		row.Fail("ags", "is not a municipality key (AGS) of eight digits")
		return ""
	}
	return key
}
