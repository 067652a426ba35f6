package masterdata

import (
	"strings"
	"unicode"

	"kontrollwerk/schemas/model"
)

// NormalStopID gives the spellings of a DHID (de:<district>:<stop>[:area[:quay]])
// one form: a lower-case country, five digits of district, a stop number without
// leading zeros, and no _G or empty parts at the end. Other ids stay as they are.
func NormalStopID(id model.StopID) (normal model.StopID, isDHID bool) {
	text := strings.TrimSpace(string(id))
	if len(text) < 3 || !strings.EqualFold(text[:3], "de:") {
		return model.StopID(text), false
	}
	trimmed := strings.TrimRightFunc(text, isFiller)
	for strings.HasSuffix(trimmed, "_G") {
		trimmed = strings.TrimRightFunc(strings.TrimSuffix(trimmed, "_G"), isFiller)
	}
	district, rest, _ := strings.Cut(trimmed[min(3, len(trimmed)):], ":")
	number, _, _ := strings.Cut(rest, ":")
	if !isDigits(district) || len(district) < 4 || len(district) > 5 || number == "" || strings.ContainsAny(number, "; ") {
		return model.StopID(text), false
	}
	unpadded := rest
	for isDigits(number) && len(number) > 1 && number[0] == '0' {
		number, unpadded = number[1:], unpadded[1:]
	}
	if text[:3] == "de:" && len(district) == 5 && unpadded == rest {
		return model.StopID(trimmed), true
	}
	return model.StopID("de:" + "0"[:5-len(district)] + district + ":" + unpadded), true
}

func isFiller(r rune) bool { return r == ':' || unicode.IsSpace(r) }

// enclosing is the area of a quay or the stop of an area, and empty for a stop.
func enclosing(dhid model.StopID) model.StopID {
	if strings.Count(string(dhid), ":") < 3 {
		return ""
	}
	return model.StopID(strings.TrimRight(string(dhid[:strings.LastIndexByte(string(dhid), ':')]), ":"))
}

func isDigits(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool { return r < '0' || r > '9' })
}

// encloses tells whether following enclosing from a DHID leads to outer.
func encloses(outer, id model.StopID) bool {
	_, isDHID := NormalStopID(outer)
	return isDHID && strings.HasPrefix(string(id), string(outer)+":")
}
