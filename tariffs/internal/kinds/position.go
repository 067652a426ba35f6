package kinds

import "kontrollwerk/internal/platform/land"

// box is a range of latitudes and longitudes.
type box struct{ south, north, west, east float64 }

// The Länder's extents, rounded outwards to a tenth of a degree. Index 0 is Europe.
var extents = [...]box{
	0:       {34, 72, -11, 41},
	land.SH: {53.3, 55.1, 7.8, 11.4}, land.HH: {53.3, 54.0, 8.4, 10.4},
	land.NI: {51.2, 53.9, 6.6, 11.6}, land.HB: {53.0, 53.7, 8.4, 9.0},
	land.NW: {50.3, 52.6, 5.8, 9.5}, land.HE: {49.3, 51.7, 7.7, 10.3},
	land.RP: {48.9, 51.0, 6.1, 8.6}, land.BW: {47.5, 49.8, 7.5, 10.5},
	land.BY: {47.2, 50.6, 8.9, 13.9}, land.SL: {49.1, 49.7, 6.3, 7.5},
	land.BE: {52.3, 52.7, 13.0, 13.8}, land.BB: {51.3, 53.6, 11.2, 14.8},
	land.MV: {53.1, 54.7, 10.5, 14.5}, land.SN: {50.1, 51.7, 11.8, 15.1},
	land.ST: {50.9, 53.1, 10.5, 13.2}, land.TH: {50.2, 51.7, 9.8, 12.7},
}

// isNear allows for stops that a district runs just across its border.
func isNear(l land.Land, lat, lon float64) bool {
	const margin = 0.3 // degrees: 20 to 35 km
	b := extents[l]
	return lat >= b.south-margin && lat <= b.north+margin && lon >= b.west-margin && lon <= b.east+margin
}
