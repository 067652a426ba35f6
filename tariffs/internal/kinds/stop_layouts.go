package kinds

import (
	"fmt"

	"kontrollwerk/internal/tabular"
)

// dinoZoneColumns is how many FARE_ZONEn_NR columns DINO's stop.din has.
const dinoZoneColumns = 6

func dinoZoneColumn(i int) string { return fmt.Sprintf("FARE_ZONE%d_NR", i+1) }

// A layout's name is stored as the source, and ranks it in the view stops.
var (
	latColumn = tabular.Optional("lat", "latitude", "Breite", "Breitengrad")
	lonColumn = tabular.Optional("lon", "longitude", "lng", "Länge", "Laenge", "Längengrad")

	zhvStops = requiring("zhv", []tabular.Column{
		tabular.Required("DHID"), tabular.Required("Type"), tabular.Required("Parent"),
		tabular.Required("stop", "DHID"), tabular.Required("name"), tabular.Required("parent"),
		tabular.Required("lat", "Latitude"), tabular.Required("lon", "Longitude"),
		tabular.Optional("ags", "MunicipalityCode"),
	})
	gtfsStops = requiring("gtfs", []tabular.Column{
		tabular.Required("stop", "stop_id"), tabular.Required("name", "stop_name"),
		tabular.Required("lat", "stop_lat"), tabular.Required("lon", "stop_lon"), tabular.Required("stop_lat"),
		tabular.Optional("parent", "parent_station"), tabular.Optional("zones", "zone_id"),
	})
	stationList = requiring("stations", []tabular.Column{
		tabular.Required("stop", "IFOPT"), tabular.Required("IFOPT"), tabular.Required("eva", "EVA_NR"), tabular.Required("name"),
		latColumn, lonColumn,
	})
	dinoStops = requiring("dino", dinoStopColumns())

	ownStopColumns = []tabular.Column{
		tabular.Required("stop", "DHID", "stop_id", "IFOPT", "global_id", "Haltestellen-ID"),
		tabular.Optional("name", "stop_name", "Haltestelle", "Haltestellenname", "Bezeichnung"),
		latColumn, lonColumn,
		tabular.Optional("ags", "municipality_code", "Gemeindeschlüssel"), tabular.Optional("parent"), tabular.Optional("eva", "EVA-Nr"),
		zonesColumn, zoneColumn, pvColumn, fromColumn, untilColumn,
	}

	stopLayouts = []*tabular.Layout{
		zhvStops, gtfsStops, stationList, dinoStops,
		requiring("own", ownStopColumns, "name"), requiring("own", ownStopColumns, "lat", "lon"),
		requiring("zones", ownStopColumns, "zones"), requiring("zones", ownStopColumns, "zone"),
	}
)

func dinoStopColumns() []tabular.Column {
	columns := []tabular.Column{
		tabular.Required("stop", "GLOBAL_ID"), tabular.Required("STOP_NR"), tabular.Required("name", "STOP_NAME"),
		tabular.Optional("lat", "STOP_POS_Y"), tabular.Optional("lon", "STOP_POS_X"), tabular.Optional("ags", "OCC"),
	}
	for i := range dinoZoneColumns {
		columns = append(columns, tabular.Optional(dinoZoneColumn(i)))
	}
	return columns
}
