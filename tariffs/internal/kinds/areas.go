package kinds

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strconv"
	"strings"
	"unicode"

	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs/internal/masterdata"
)

type areaRow struct {
	PV   uint32 `ch:"pv"`
	Zone uint32 `ch:"zone"`
	Name string `ch:"name"`
	Period
}

type roomRow struct {
	PV    uint32   `ch:"pv"`
	Room  uint32   `ch:"room"`
	Zones []uint32 `ch:"zones"`
	Name  string   `ch:"name"`
	Level string   `ch:"price_level"`
	Period
}

var (
	areaTable = importer.Table[areaRow]{
		Name: "area_rows", Noun: "areas",
		Key: func(r areaRow) string { return fmt.Sprintf("zone %d:%d%s", r.PV, r.Zone, r.keySuffix()) },
	}
	roomTable = importer.Table[roomRow]{
		Name: "room_rows", Noun: "room numbers",
		Key: func(r roomRow) string { return fmt.Sprintf("room %d:%d%s", r.PV, r.Room, r.keySuffix()) },
	}

	roomColumns = []tabular.Column{
		tabular.Required("room", "room_number", "Raumnummer", "Raum-Nr", "Raum", "Relationsnummer", "Relation"),
		zonesColumn, zoneColumn, pvColumn, levelColumn, fromColumn, untilColumn, tabular.Optional("name", "Bezeichnung"),
	}
	roomPerRow = requiring("room numbers", roomColumns, "zones")
	zonePerRow = requiring("room numbers", roomColumns, "zone")
	dinoZones  = requiring("DINO fare zones", []tabular.Column{
		tabular.Required("zone", "FARE_ZONE_NR"), tabular.Required("name", "FARE_ZONE_LONG_NAME"), tabular.Required("FARE_ZONE_NR"),
	})
	areaNames = requiring("area names", []tabular.Column{
		tabular.Required("zone", "Wabe", "Tarifgebiet", "area", "code"), tabular.Required("name", "Bezeichnung"), pvColumn, fromColumn, untilColumn,
	})
)

// Areas imports the names of tariff areas, and the zones of room numbers.
func Areas() importer.Kind {
	var pv pvFlag
	return importer.Kind{
		Name: "areas", Aliases: []string{"rooms"}, Summary: "Import tariff areas, and room numbers with their zones", Flags: pv.declare,
		Details: `Reads a JSON object from area code to name, DINO's fare_zone.din (VRR unless --pv
is set), and CSV or XLSX tables with the columns
  room and zones (a list such as 580|582) or zone (one a row), or
  zone and name,
and optionally pv, valid_from, valid_until, and a room's name and price_level.`,
		Read: func(ctx context.Context, run *importer.Run) (err error) {
			r := &areaReader{run: run, pv: pv, kept: roomKeeper(), keptAreas: endKeeper(areaTable), gathered: newZoneRows(roomTable.Key, func(r *roomRow) *[]uint32 { return &r.Zones })}
			if r.areas, err = importer.Open(ctx, run, areaTable); err != nil {
				return err
			}
			if r.rooms, err = importer.Open(ctx, run, roomTable); err != nil {
				return err
			}
			if err := run.Files(ctx, func(path string) error { return r.readFile(ctx, path) }); err != nil {
				return err
			}
			return r.gathered.putInto(ctx, r.rooms)
		},
	}
}

type areaReader struct {
	run       *importer.Run
	pv        pvFlag
	areas     *importer.Writer[areaRow]
	rooms     *importer.Writer[roomRow]
	gathered  *zoneRows[roomRow]
	kept      keeper[roomRow]
	keptAreas keeper[areaRow]
}

func (r *areaReader) readFile(ctx context.Context, path string) error {
	file, err := openJSON(path)
	if err != nil {
		return err
	}
	if file != nil {
		return r.readNames(ctx, file, path)
	}
	layouts := []*tabular.Layout{roomPerRow, zonePerRow, dinoZones, areaNames}
	return r.run.Rows(ctx, path, layouts, func(table *tabular.Reader, row *tabular.Row) error {
		pv, err := r.pv.orVRRIf(table.Layout() == dinoZones).need(table, row)
		if err != nil {
			return err
		}
		if table.HasColumn("room") {
			return r.readRoom(ctx, pv, table, row)
		}
		area := areaRow{PV: pv, Zone: uint32(row.Int("zone", 0, math.MaxUint32)), Name: tabular.OneLine(row.Text("name")), Period: readPeriod(row)}
		if err := row.Err(); err != nil {
			return err
		}
		if err := r.keptAreas.fill(ctx, r.run.DB, table, &area); err != nil {
			return err
		}
		return r.putArea(ctx, r.run.At(row.Line()), area)
	})
}

// orVRRIf supplies the PV of DINO files, which do not name one.
func (f pvFlag) orVRRIf(isDINO bool) pvFlag {
	if f == 0 && isDINO {
		return pvFlag(masterdata.OrgVRR)
	}
	return f
}

func (r *areaReader) readRoom(ctx context.Context, pv uint32, table *tabular.Reader, row *tabular.Row) error {
	room := roomRow{PV: pv, Room: uint32(row.Int("room", 1, math.MaxUint32)), Zones: readZones(row), Name: tabular.OneLine(row.Text("name")), Period: readPeriod(row)}
	if row.Has("price_level") {
		room.Level = row.Code("price_level")
	}
	if err := row.Err(); err != nil {
		return err
	}
	if err := r.kept.fill(ctx, r.run.DB, table, &room); err != nil {
		return err
	}
	place := r.run.At(row.Line())
	const highestInATicket = 1<<24 - 1
	if room.Room > highestInATicket {
		r.run.Warn(place, "room number %d is too large for a ticket, which holds at most %d; kept", room.Room, highestInATicket)
	}
	if table.Layout() == zonePerRow {
		r.gathered.add(place, room)
		return nil
	}
	return r.rooms.Put(ctx, place, room)
}

func (r *areaReader) putArea(ctx context.Context, place importer.Place, area areaRow) error {
	if area.Name == "" {
		r.run.Warn(place, "zone %d has no name; kept", area.Zone)
	}
	if model.OrgID(area.PV) == masterdata.OrgVRS && !inVRSRange(area.Zone) {
		r.run.Warn(place, "zone %d (%s) lies outside the VRS's own range 2xxx; kept", area.Zone, area.Name)
	}
	return r.areas.Put(ctx, place, area)
}

func inVRSRange(zone uint32) bool { return zone/1000 == 2 }

// readNames reads an object from area code to name.
func (r *areaReader) readNames(ctx context.Context, file *jsonFile, path string) error {
	var areas []areaRow
	var places []importer.Place
	var doubtful []importer.Warning
	err := file.members(func(code string) error {
		place := r.run.At(file.line())
		var name string
		nameErr := file.Decode(&name) // the file is valid JSON, so only the type can be wrong
		if zone, codeErr := strconv.ParseUint(tabular.Clean(code), 10, 32); codeErr == nil && nameErr == nil {
			areas, places = append(areas, areaRow{Zone: uint32(zone), Name: tabular.OneLine(name), Period: always}), append(places, place)
		} else {
			doubtful = append(doubtful, importer.Warning{Place: place, Message: fmt.Sprintf("%.40q is no area code with a name; entry left out", code)})
		}
		return nil
	})
	if err != nil {
		return err
	}
	if len(areas) == 0 {
		return fmt.Errorf("this JSON is no object from area code to name: %w", importer.ErrOtherKind)
	}
	for _, warning := range doubtful {
		r.run.Warn(warning.Place, "%s", warning.Message)
	}
	pv, err := r.pvOfNames(path, areas)
	for i := 0; err == nil && i < len(areas); i++ {
		areas[i].PV = pv
		err = r.putArea(ctx, places[i], areas[i])
	}
	return err
}

// pvOfNames goes by the flag, a tariff in the file's name, or the VRS's range of numbers.
func (r *areaReader) pvOfNames(path string, areas []areaRow) (uint32, error) {
	if r.pv != 0 {
		return uint32(r.pv), nil
	}
	for _, word := range strings.FieldsFunc(strings.ToLower(filepath.Base(path)), func(r rune) bool { return !unicode.IsLetter(r) }) {
		if pv, named := pvNames[word]; named {
			r.run.Note("%s: PV %d, by the file's name", path, pv)
			return uint32(pv), nil
		}
	}
	ofVRS := 0
	for _, area := range areas {
		if inVRSRange(area.Zone) {
			ofVRS++
		}
	}
	if ofVRS*2 <= len(areas) {
		return 0, errors.New("the file does not say whose areas these are: set --pv")
	}
	r.run.Note("%s: PV %d, as most codes lie in the VRS's range", path, masterdata.OrgVRS)
	return uint32(masterdata.OrgVRS), nil
}
