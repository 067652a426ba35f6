package masterdata

import (
	"strconv"
	"strings"

	"kontrollwerk/internal/platform/land"
)

var landNames = [...]struct{ code, name string }{
	land.SH: {"SH", "Schleswig-Holstein"}, land.HH: {"HH", "Hamburg"},
	land.NI: {"NI", "Niedersachsen"}, land.HB: {"HB", "Bremen"},
	land.NW: {"NW", "Nordrhein-Westfalen"}, land.HE: {"HE", "Hessen"},
	land.RP: {"RP", "Rheinland-Pfalz"}, land.BW: {"BW", "Baden-Württemberg"},
	land.BY: {"BY", "Bayern"}, land.SL: {"SL", "Saarland"},
	land.BE: {"BE", "Berlin"}, land.BB: {"BB", "Brandenburg"},
	land.MV: {"MV", "Mecklenburg-Vorpommern"}, land.SN: {"SN", "Sachsen"},
	land.ST: {"ST", "Sachsen-Anhalt"}, land.TH: {"TH", "Thüringen"},
}

// LandCode is how the views name a Land, such as NW; empty for the unknown one.
func LandCode(l land.Land) string { return landNames[l].code }

// LandOfKey is the Land of a municipality key (AGS) that has its leading zero.
func LandOfKey(key string) land.Land {
	if len(key) < 2 || !isDigits(key[:2]) {
		return 0
	}
	return ParseLand(key[:2])
}

var landSpelling = strings.NewReplacer("ü", "ue", "-", "", " ", "")

// ParseLand reads a Land's German name, its code or its number. Anything else is 0.
func ParseLand(text string) land.Land {
	if number, err := strconv.ParseUint(text, 10, 8); err == nil && number <= uint64(land.TH) {
		return land.Land(number)
	}
	if l := landOfCode(strings.TrimPrefix(strings.ToUpper(text), "DE-")); l != 0 {
		return l
	}
	folded := landSpelling.Replace(strings.ToLower(text))
	if folded == "nrw" {
		return land.NW
	}
	for l := land.SH; l <= land.TH; l++ {
		if strings.EqualFold(folded, landSpelling.Replace(landNames[l].name)) {
			return l
		}
	}
	return 0
}

func landOfCode(code string) land.Land {
	for l := land.SH; l <= land.TH; l++ {
		if landNames[l].code == code {
			return l
		}
	}
	return 0
}
