package tabular

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Column is one field of a Layout. Headers match its name or an alias whatever
// their case, spacing and punctuation; the name wins over the aliases, and an
// earlier alias over a later one.
type Column struct {
	Name     string
	Aliases  []string
	Required bool // the header must have it; says nothing about empty cells
	// Joins make the column from several others, as "{Datum} {Uhrzeit}". They rank between name and aliases.
	Joins []string
}

// Required is a column without which a table is not of this layout.
func Required(name string, aliases ...string) Column {
	return Column{Name: name, Aliases: aliases, Required: true}
}

// Optional is a column that reads as empty where it is missing.
func Optional(name string, aliases ...string) Column {
	return Column{Name: name, Aliases: aliases}
}

// Layout is a kind of table, recognised by its header. Other columns are ignored.
type Layout struct {
	Name    string
	Columns []Column
	Nulls   []string // cell texts that stand for an empty cell, such as "-"
	// IsData, if set, keeps rows from being passed over on a guess. Below the header every row is
	// data, and above it every row for which IsData is true.
	IsData func(*Row) bool
	// AddsUp says that the rows are summed, so that a subtotal must not be taken for one, wherever its label stands.
	AddsUp bool
}

// ErrNoTable means that no header of a wanted layout was found. See HeaderError.
var ErrNoTable = errors.New("no table of a known layout")

// HeaderError describes the row that came closest to being a header.
type HeaderError struct {
	Line    int
	Layout  string
	Found   []string // the layout's columns that this row has
	Missing []string // its required columns that this row lacks
}

func (e *HeaderError) Error() string {
	const fix = "rename the columns, map them with --column NAME=HEADER or --mapping FILE, or give a constant with --set NAME=VALUE"
	if len(e.Found)+len(e.Missing) == 0 {
		return "no header row with a known column: " + fix
	}
	if len(e.Found) == 0 {
		return fmt.Sprintf("no header row with the columns %s: %s", strings.Join(e.Missing, ", "), fix)
	}
	return fmt.Sprintf("line %d: the header has %s but lacks %s (layout %q): %s",
		e.Line, strings.Join(e.Found, ", "), strings.Join(e.Missing, ", "), e.Layout, fix)
}

func (e *HeaderError) Unwrap() error { return ErrNoTable }

// header is a row matched against a layout.
type header struct {
	layout  *Layout
	line    int
	titles  []string
	index   map[string]*column // by our name
	missing []string
	doubled string // a title that matched twice
}

func (h *header) complete() bool { return len(h.missing) == 0 && len(h.index) > 0 }

func (h *header) betterThan(other *header) bool {
	switch {
	case other == nil:
		return true
	case h.complete() != other.complete():
		return h.complete()
	case len(h.index) == len(other.index):
		return len(h.index) > 0 && len(h.missing) < len(other.missing)
	}
	return len(h.index) > len(other.index)
}

func (h *header) asError() *HeaderError {
	e := &HeaderError{Line: h.line, Layout: h.layout.Name, Missing: h.missing}
	for _, column := range h.layout.Columns {
		if _, ok := h.index[column.Name]; ok {
			e.Found = append(e.Found, column.Name)
		}
	}
	return e
}

// bestHeader is the row of rows that fits best; of two layouts that fit one row, the earlier.
func bestHeader(rows []record, layouts []*Layout, mapping Mapping) *header {
	best := matchHeader(record{}, nil, layouts[0], mapping)
	for _, row := range rows {
		if len(row.cells) > MaxColumns {
			continue
		}
		folded := make([]string, len(row.cells))
		for i, title := range row.cells {
			folded[i] = foldTitle(title)
		}
		for _, layout := range layouts {
			h := matchHeader(row, folded, layout, mapping)
			if h.betterThan(best) {
				best = h
			}
			if h.complete() {
				break
			}
		}
	}
	return best
}

func matchHeader(row record, folded []string, layout *Layout, mapping Mapping) *header {
	h := &header{layout: layout, line: row.line, titles: row.cells, index: map[string]*column{}}
	var renamed []string
	for _, rule := range mapping.Rules {
		if rule.OnlyRenames() {
			renamed = append(renamed, foldTitle(rule.Sources[0]))
		}
	}
	for _, wanted := range layout.Columns {
		if rule := mapping.Rules[wanted.Name]; rule != nil {
			if lacking := h.bind(wanted.Name, rule, folded, nil); lacking != "" {
				h.missing = append(h.missing, fmt.Sprintf("%q (for %s)", lacking, wanted.Name))
			}
			continue
		}
		names := slices.Concat([]string{wanted.Name}, wanted.Joins, wanted.Aliases)
		at := slices.IndexFunc(names, func(name string) bool { return h.bind(wanted.Name, ruleFrom(name), folded, renamed) == "" })
		if at >= 0 {
			h.index[wanted.Name].foundAs = names[at]
		} else if wanted.Required && mapping.Set[wanted.Name] == "" {
			h.missing = append(h.missing, wanted.Name)
		}
	}
	return h
}

// bind finds the rule's sources among the titles that are not taken, or names one that is lacking.
func (h *header) bind(name string, rule *Rule, folded, taken []string) (lacking string) {
	c, doubled := &column{}, h.doubled
	var titles []string
	for _, source := range rule.Sources {
		want := foldTitle(source)
		at := slices.Index(folded, want)
		if at < 0 || want == "" || slices.Contains(taken, want) {
			return cmp.Or(source, " ")
		}
		if slices.Contains(folded[at+1:], want) {
			doubled = h.titles[at]
		}
		c.at, titles = append(c.at, at), append(titles, h.titles[at])
	}
	if c.title = strings.Join(titles, " + "); !rule.OnlyRenames() {
		c.rule = rule
	}
	h.index[name], h.doubled = c, doubled
	return ""
}

// Only units that leave the numbers as they are: "Preis (Cent)" is not "Preis".
var plainUnit = regexp.MustCompile(`(?i)\s*[(\[]\s*(in )?(€|eur|euro|°|grad|wgs ?84|optional)\s*[)\]]$|\s+in (€|eur|euro)$`)

// foldTitle is Fold without a unit at the end.
func foldTitle(title string) string {
	const longestTitle = 200
	if len(title) > longestTitle {
		return ""
	}
	if title = norm.NFKC.String(title); strings.ContainsAny(title, "([ ") {
		title = plainUnit.ReplaceAllString(title, "")
	}
	return Fold(title)
}
