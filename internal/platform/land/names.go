package land

import (
	"regexp"
	"strconv"
	"strings"
)

var names = [...]struct{ code, name string }{
	SH: {"SH", "Schleswig-Holstein"}, HH: {"HH", "Hamburg"},
	NI: {"NI", "Niedersachsen"}, HB: {"HB", "Bremen"},
	NW: {"NW", "Nordrhein-Westfalen"}, HE: {"HE", "Hessen"},
	RP: {"RP", "Rheinland-Pfalz"}, BW: {"BW", "Baden-Württemberg"},
	BY: {"BY", "Bayern"}, SL: {"SL", "Saarland"},
	BE: {"BE", "Berlin"}, BB: {"BB", "Brandenburg"},
	MV: {"MV", "Mecklenburg-Vorpommern"}, SN: {"SN", "Sachsen"},
	ST: {"ST", "Sachsen-Anhalt"}, TH: {"TH", "Thüringen"},
}

// Code is how the views name a Land, such as NW; empty for the unknown one.
func (l Land) Code() string { return names[l].code }

// OfKey is the Land of a municipality key (AGS) that has its leading zero.
func OfKey(key string) Land {
	if len(key) < 2 || key[0] < '0' || key[0] > '9' {
		return 0
	}
	return Parse(key[:2])
}

var (
	spelling = strings.NewReplacer("ü", "ue", "-", "", " ", "")
	title    = regexp.MustCompile(`^(land|freistaat|freie(und)?hansestadt|(free)?stateof)`)
	// otherNames are folded by spelling.
	otherNames = map[string]Land{
		"nrw": NW, "northrhinewestphalia": NW, "bavaria": BY, "hesse": HE, "lowersaxony": NI, "saxony": SN, "saxonyanhalt": ST,
		"thuringia": TH, "rhinelandpalatinate": RP, "mecklenburgwesternpomerania": MV, "badenwurttemberg": BW, "thuringen": TH,
	}
)

// Parse reads a Land's German or English name, its code or its number. Anything else is 0.
func Parse(text string) Land {
	if number, err := strconv.ParseUint(text, 10, 8); err == nil && number <= uint64(TH) {
		return Land(number)
	}
	if l := ofCode(strings.TrimPrefix(strings.ToUpper(text), "DE-")); l != 0 {
		return l
	}
	if text == "" {
		return 0
	}
	folded := title.ReplaceAllString(spelling.Replace(strings.ToLower(text)), "")
	if l, listed := otherNames[folded]; listed {
		return l
	}
	for l := SH; l <= TH; l++ {
		if strings.EqualFold(folded, spelling.Replace(names[l].name)) {
			return l
		}
	}
	return 0
}

func ofCode(code string) Land {
	for l := SH; l <= TH; l++ {
		if names[l].code == code {
			return l
		}
	}
	return 0
}
