package fraud

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/platform/locale"
	"kontrollwerk/schemas/model"
)

// Facts are the values that a case rests on. A name that ends in _cents holds an amount, and
// one in _at a time in Europe/Berlin. Several codes in one value are set apart by commas.
type Facts map[string]string

// WordedFact is a fact for people.
type WordedFact struct{ Name, Label, Text string }

// In words the facts, those about the loss last.
func (facts Facts) In(l *locale.Locale) (worded []WordedFact) {
	var ofLoss []WordedFact
	for _, name := range slices.Sorted(maps.Keys(facts)) {
		if fact := (WordedFact{name, l.Code("fact", name), factText(l, name, facts[name])}); strings.HasPrefix(name, "loss_") {
			ofLoss = append(ofLoss, fact)
		} else {
			worded = append(worded, fact)
		}
	}
	return append(worded, ofLoss...)
}

func factText(l *locale.Locale, name, value string) string {
	if cents, err := strconv.ParseInt(value, 10, 64); err == nil && strings.HasSuffix(name, "_cents") {
		return l.Money(model.Cents(cents))
	}
	if t, err := time.ParseInLocation(time.DateTime, value, berlin.Location); err == nil && strings.HasSuffix(name, "_at") {
		return l.Time(t)
	}
	codes := strings.Split(value, ",")
	for i, code := range codes {
		codes[i] = l.Code("fact_value", code)
	}
	return strings.Join(codes, ", ")
}
