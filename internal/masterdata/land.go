package masterdata

import (
	"strings"

	"kontrollwerk/internal/model"
)

// Land is a federal state's ISO 3166-2 code without DE-, such as NW. Empty is unknown.
type Land string

// lands is indexed by the first two digits of a municipality or district key.
var lands = [...]struct {
	code Land
	name string
}{
	{}, {"SH", "Schleswig-Holstein"}, {"HH", "Hamburg"}, {"NI", "Niedersachsen"}, {"HB", "Bremen"},
	{"NW", "Nordrhein-Westfalen"}, {"HE", "Hessen"}, {"RP", "Rheinland-Pfalz"}, {"BW", "Baden-Württemberg"},
	{"BY", "Bayern"}, {"SL", "Saarland"}, {"BE", "Berlin"}, {"BB", "Brandenburg"},
	{"MV", "Mecklenburg-Vorpommern"}, {"SN", "Sachsen"}, {"ST", "Sachsen-Anhalt"}, {"TH", "Thüringen"},
}

func landNumber(key string) uint8 {
	if len(key) < 2 || !isDigits(key[:2]) {
		return 0
	}
	if number := (key[0]-'0')*10 + key[1] - '0'; int(number) < len(lands) {
		return number
	}
	return 0
}

// LandOfKey is the Land of a municipality key (AGS) or district key with its leading zero.
func LandOfKey(key string) Land { return lands[landNumber(key)].code }

// LandOfStop is the Land that a DHID's district names. It needs no stop register.
func LandOfStop(id model.StopID) Land {
	if normal, isDHID := NormalStopID(id); isDHID {
		return LandOfKey(string(normal[len("de:"):]))
	}
	return ""
}

var landSpelling = strings.NewReplacer("ü", "ue", "-", "", " ", "")

// ParseLand reads a Land's German name, its code or its number.
func ParseLand(text string) (Land, bool) {
	if isDigits(text) && len(text) <= 2 {
		land := LandOfKey("0"[:2-len(text)] + text)
		return land, land != ""
	}
	folded := landSpelling.Replace(strings.TrimPrefix(strings.ToLower(text), "de-"))
	if folded == "nrw" {
		return "NW", true
	}
	for _, land := range lands[1:] {
		if strings.EqualFold(folded, string(land.code)) || strings.EqualFold(folded, landSpelling.Replace(land.name)) {
			return land.code, true
		}
	}
	return "", false
}

func landIndex(code Land) uint8 {
	for i, land := range lands {
		if land.code == code {
			return uint8(i)
		}
	}
	return 0
}
