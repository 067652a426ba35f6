package vdv

import (
	"strconv"
	"strings"
)

// NameRule is a Kürzungsregel: a way to fit a name into a ticket.
type NameRule string

// The rules, each with its form of Erika Mustermann.
const (
	NameMasked  NameRule = "1"  // E3a@M8n
	NameInClear NameRule = "2"  // Erika#Mustermann
	NameWT      NameRule = "WT" // MustermannErika
)

// Name is a passenger's name in its parts, each shortened or masked as issued.
type Name struct {
	Rule    NameRule `json:"rule"`
	Given   string   `json:"given,omitempty"`
	Surname string   `json:"surname,omitempty"`
}

// ParseName splits [Passenger.Name]. A text without a separator, which is what WT's rule
// gives, cannot be split: it has no Rule and no parts.
func ParseName(text string) Name {
	if given, surname, ok := strings.Cut(text, "#"); ok {
		return Name{NameInClear, strings.TrimSpace(given), strings.TrimSpace(surname)}
	}
	if given, surname, ok := strings.Cut(text, "@"); ok {
		return Name{NameMasked, strings.Trim(given, "* "), strings.Trim(surname, "* ")}
	}
	return Name{}
}

// Shorten writes a full name by its rule in at most limit characters, each of which takes
// one byte in a ticket. Without a known rule the text is empty.
func (n Name) Shorten(limit int) string {
	switch n.Rule {
	case NameMasked:
		return prefix(mask(n.Given)+"@"+mask(n.Surname), limit)
	case NameInClear:
		// The surname stays whole if it can, but one letter of the given name always stays.
		given := prefix(n.Given, max(1, limit-1-len([]rune(n.Surname))))
		return prefix(given+"#"+n.Surname, limit)
	case NameWT:
		return prefix(n.Surname+n.Given, limit)
	}
	return ""
}

// mask replaces all but the first and last letter by their number, 0 for ten or more.
func mask(part string) string {
	letters := []rune(part)
	hidden := len(letters) - 2
	if hidden < 1 {
		return part
	}
	return string(letters[0]) + strconv.Itoa(min(hidden, 10)%10) + string(letters[len(letters)-1])
}

func prefix(text string, limit int) string {
	for offset := range text {
		if limit--; limit < 0 {
			return text[:offset]
		}
	}
	return text
}
