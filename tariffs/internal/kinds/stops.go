package kinds

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"

	"kontrollwerk/internal/platform/land"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs/internal/masterdata"
)

type stopRow struct {
	Stop         string   `ch:"stop"`
	Source       string   `ch:"source"`
	Name         string   `ch:"name"`
	Parent       string   `ch:"parent"`
	Lat          *float64 `ch:"lat"`
	Lon          *float64 `ch:"lon"`
	Municipality string   `ch:"municipality"`
	Land         string   `ch:"land"`
	EVA          uint32   `ch:"eva"`
}

type stopZonesRow struct {
	Stop  string   `ch:"stop"`
	PV    uint32   `ch:"pv"`
	Zones []uint32 `ch:"zones"`
	Period
}

var (
	stopTable = importer.Table[stopRow]{
		Name: "stop_rows", Noun: "stops",
		Key:  func(r stopRow) string { return r.Stop + " (" + r.Source + ")" },
		Part: func(key string) string { return key[strings.LastIndexByte(key, '('):] },
	}
	stopZonesTable = importer.Table[stopZonesRow]{
		Name: "stop_zone_rows", Noun: "zones of stops",
		Key: func(r stopZonesRow) string { return fmt.Sprintf("%s in PV %d%s", r.Stop, r.PV, r.keySuffix()) },
	}
)

// Stops imports stop registers, and the zones in which stops lie.
func Stops() importer.Kind {
	var pv pvFlag
	return importer.Kind{
		Name: "stops", Summary: "Import stops with their positions and zones", Flags: pv.declare,
		Details: `Reads the national stop register (zHV), GTFS (stops.txt or the ZIP; zone_id only
with --pv), DB's station list, DINO's stop.din (VRR unless --pv is set), and CSV
or XLSX tables with the column stop (DHID) and any of name, lat and lon, or zones
(a list such as 580|582) or zone (one a row) with pv, valid_from and valid_until.
Each layout is a source of its own, so none erases what another has given.`,
		Read: func(ctx context.Context, run *importer.Run) (err error) {
			r := &stopReader{run: run, pv: pv, kept: stopKeeper(), keptZones: endKeeper(stopZonesTable), placed: placements{}, gathered: newZoneRows(stopZonesTable.Key, func(r *stopZonesRow) *[]uint32 { return &r.Zones })}
			if r.stops, err = importer.Open(ctx, run, stopTable); err != nil {
				return err
			}
			if r.zones, err = importer.Open(ctx, run, stopZonesTable); err != nil {
				return err
			}
			err = run.Tables(ctx, stopLayouts, func(table *tabular.Reader, row *tabular.Row) error { return r.readRow(ctx, table, row) })
			if err != nil {
				return err
			}
			if r.onBorders > 0 {
				run.Note("%d border stops lie in several zones", r.onBorders)
			}
			if err := r.placed.warnOfConflicts(ctx, run); err != nil {
				return err
			}
			return r.gathered.putInto(ctx, r.zones)
		},
	}
}

type stopReader struct {
	run       *importer.Run
	pv        pvFlag
	stops     *importer.Writer[stopRow]
	zones     *importer.Writer[stopZonesRow]
	gathered  *zoneRows[stopZonesRow]
	kept      keeper[stopRow]
	keptZones keeper[stopZonesRow]
	placed    placements
	onBorders int
}

func (r *stopReader) readRow(ctx context.Context, table *tabular.Reader, row *tabular.Row) error {
	layout, place := table.Layout(), r.run.At(row.Line())
	stop := stopRow{Source: layout.Name, Name: tabular.OneLine(row.Text("name"))}
	if row.Has("eva") {
		stop.EVA = uint32(row.Int("eva", 1, math.MaxUint32))
	}
	stop.Stop = r.readID(layout, row, stop.EVA)
	zones, err := r.readStopZones(table, row, stop.Stop)
	if err = cmp.Or(err, row.Err()); err != nil {
		return err
	}
	r.readDetails(row, &stop)
	if err := r.kept.fill(ctx, r.run.DB, table, &stop); err != nil {
		return err
	}
	// A table of our own repeats a stop for each PV, period or zone.
	repeated := r.stops.Seen(stop)
	if !repeated && stop.Lat != nil {
		r.placed.add(placement{stop.Stop, stop.Source, float32(*stop.Lat), float32(*stop.Lon), place})
	}
	if !repeated || layout == dinoStops || layout == gtfsStops || zones == nil {
		if err := r.stops.Put(ctx, place, stop); err != nil || repeated {
			return err
		}
	}
	if zones == nil {
		return nil
	}
	if err := r.keptZones.fill(ctx, r.run.DB, table, zones); err != nil {
		return err
	}
	if len(zones.Zones) > 1 {
		r.onBorders++
	}
	if row.Has("zone") {
		r.gathered.add(place, *zones)
		return nil
	}
	return r.zones.Put(ctx, place, *zones)
}

func (r *stopReader) readID(layout *tabular.Layout, row *tabular.Row, eva uint32) string {
	place := r.run.At(row.Line())
	if !row.Has("stop") && eva != 0 {
		r.run.Warn(place, "station %d has no DHID; kept under its EVA number", eva)
		return strconv.Itoa(int(eva))
	}
	written := row.Code("stop")
	id, isDHID := masterdata.NormalStopID(model.StopID(written))
	switch {
	case row.Err() != nil:
	case !isDHID:
		r.run.Warn(place, "%.60q is foreign or a malformed DHID (want de:<district>:<stop>); kept as written", written)
	case string(id) != written:
		r.run.Warn(place, "DHID %.60q has a leading zero, a short district or a suffix; read as %s", written, id)
	}
	if isDHID && layout == stationList && strings.Count(string(id), ":") > 2 {
		r.run.Warn(place, "DHID %s has a fourth part, so it names an area and not a whole station; kept", id)
	}
	return string(id)
}

// readStopZones is nil for a row that says nothing about zones.
func (r *stopReader) readStopZones(table *tabular.Reader, row *tabular.Row, stop string) (*stopZonesRow, error) {
	isDINO := table.Layout() == dinoStops
	// A GTFS zone_id is the publisher's own, unless the user says whose tariff it is.
	if !isDINO && !row.Has("zones") && !row.Has("zone") || table.Layout() == gtfsStops && r.pv == 0 {
		return nil, nil
	}
	pv, err := r.pv.orVRRIf(isDINO).need(table, row)
	zones := &stopZonesRow{Stop: stop, PV: pv, Period: readPeriod(row)}
	if !isDINO {
		zones.Zones = readZones(row)
		return zones, err
	}
	for i := range dinoZoneColumns {
		if column := dinoZoneColumn(i); row.Has(column) {
			if zone := row.Int(column, -1, math.MaxUint32); zone > 0 {
				zones.Zones = append(zones.Zones, uint32(zone))
			}
		}
	}
	zones.Zones = distinct(zones.Zones)
	return zones, err
}

// readDetails reads what a stop can do without.
func (r *stopReader) readDetails(row *tabular.Row, stop *stopRow) {
	place := r.run.At(row.Line())
	if parent, _ := masterdata.NormalStopID(model.StopID(row.Text("parent"))); string(parent) != stop.Stop {
		stop.Parent = string(parent)
	}
	// Registers fill the field with zeros or -1 for stops abroad.
	if strings.Trim(row.Text("ags"), "0") != "" && row.Text("ags") != "-1" {
		stop.Municipality = readMunicipality(row)
		if fault := row.TakeErr(); fault != nil {
			r.run.Warn(place, "%s; stop kept without it", fault.Detail())
		}
	}
	state := cmp.Or(land.OfKey(stop.Municipality), land.OfStop(stop.Stop))
	stop.Land = state.Code()
	if !row.Has("lat") && !row.Has("lon") {
		return
	}
	lat, lon := row.Decimal("lat"), row.Decimal("lon")
	switch fault := row.TakeErr(); {
	case fault != nil:
		r.run.Warn(place, "%s; stop kept without a position", fault.Detail())
	case isNear(state, lat, lon):
		stop.Lat, stop.Lon = &lat, &lon
	case isNear(state, lon, lat):
		r.run.Warn(place, "the coordinates of %s (latitude %g, longitude %g) seem swapped; stop kept without a position", stop.Stop, lat, lon)
	default:
		r.run.Warn(place, "the coordinates of %s (latitude %g, longitude %g) lie far outside %s; stop kept without a position",
			stop.Stop, lat, lon, cmp.Or(stop.Land, "Europe"))
	}
}
