package masterdata

import (
	"regexp"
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

// nearDHID matches what publishers make of a DHID: another prefix, other separators, a suffix.
var nearDHID = regexp.MustCompile(`(?i)^(?:parent[_:-]?)?(?:de|gen)[:;_](\d{4,5})[:;_](\d+)((?:[:;_][a-z]?\d*[a-z]?){0,2}?)(?:_g|[:_-]?parent)*$`)

// repaired is the DHID that a near miss stands for, or empty.
func repaired(id model.StopID) model.StopID {
	parts := nearDHID.FindStringSubmatch(strings.Join(strings.Fields(string(id)), ""))
	if parts == nil {
		return ""
	}
	dhid, _ := NormalStopID(model.StopID("de:" + parts[1] + ":" + parts[2] + strings.NewReplacer(";", ":", "_", ":").Replace(parts[3])))
	return dhid
}

// isPlain is a quick test for an id that needs no repair.
func isPlain(id model.StopID) bool {
	return strings.HasPrefix(string(id), "de:") && !strings.ContainsFunc(string(id[3:]), func(r rune) bool { return r < '0' || r > ':' })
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
