package tabular

import (
	"regexp"
	"slices"
	"strings"
)

var (
	totalLabels = []string{"total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt", "insgesamt", "gesamtsumme", "gesamtergebnis", "zwischensumme", "ergebnis", "teilergebnis"}
	noteLine    = regexp.MustCompile("(?i)^(#( |$)|```|©|\\*+ |\\(?\\d+ (rows?|zeilen?)\\b|(quelle|stand|hinweis|anmerkung|source|note|notes):|(erstellt|exportiert|exported|generated)[ :])")
	unitCell    = regexp.MustCompile(`(?i)^[(\[]?(|[-–=+:]+|€|eur|euro|°|grad|anzahl|tt\.mm\.jjjj|yyyy-mm-dd)[)\]]?$`)
)

const isTotal = "is a total"

// whyNoData names what a row below the header is, if it is not data.
func (r *Reader) whyNoData(cells []string) string {
	first := slices.IndexFunc(cells, func(cell string) bool { return cell != "" })
	switch {
	case first < 0:
		return ""
	case slices.Equal(cells, r.Header()):
		return "repeats the header"
	case r.Layout().IsData != nil:
		return ""
	case first == len(cells)-1 && noteLine.MatchString(cells[first]), strings.HasPrefix(cells[0], "# ") && r.lacksRequired(cells):
		return "is a note"
	case isTotalLabel(cells[first]) && all(cells[first+1:], isNumberOrEmpty), r.isSubtotal(cells, first):
		return isTotal
	case !r.started && all(cells, unitCell.MatchString):
		return "gives the units"
	}
	if r.Layout().AddsUp {
		r.lastData = append(r.lastData[:0], cells...)
	}
	return ""
}

// isSubtotal finds a label such as Summe where the row before has a value. In a column that says
// Gesamt from its first row on, that is a value. The first cell may be "Summe A" or "A Ergebnis".
func (r *Reader) isSubtotal(cells []string, first int) bool {
	isLabel := func(cell string, column int) bool {
		words := strings.Fields(cell)
		return isTotalLabel(cell) || column == first && len(words) > 1 && (isTotalLabel(words[0]) || isTotalLabel(words[len(words)-1]))
	}
	for i, before := range r.lastData[:min(len(r.lastData), len(cells))] {
		if isLabel(cells[i], i) && !isLabel(before, i) {
			return true
		}
	}
	return false
}

func (r *Reader) lacksRequired(cells []string) bool {
	return slices.ContainsFunc(r.Layout().Columns, func(c Column) bool {
		text, _ := r.cell(cells, c.Name)
		return c.Required && text == ""
	})
}

func isTotalLabel(cell string) bool {
	cell = strings.TrimSuffix(cell, ":")
	return slices.ContainsFunc(totalLabels, func(label string) bool {
		return len(label) == len(cell) && strings.EqualFold(label, cell)
	})
}

func isNumberOrEmpty(cell string) bool {
	return strings.Trim(withoutEuro(cell), "0123456789.,+-E ") == ""
}

func all(cells []string, test func(string) bool) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return !test(cell) })
}
