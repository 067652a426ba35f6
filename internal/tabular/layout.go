package tabular

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Column is one field of a Layout. Headers match its name or an alias whatever
// their case, spacing and punctuation; the name wins over the aliases, and an
// earlier alias over a later one.
type Column struct {
	Name     string
	Aliases  []string
	Required bool // the header must have it; says nothing about empty cells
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
	const fix = "rename the columns or map them with --column NAME=HEADER"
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
	index   map[string]int // column name to position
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
func bestHeader(rows []record, layouts []*Layout, mapping map[string]string) *header {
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

func matchHeader(row record, folded []string, layout *Layout, mapping map[string]string) *header {
	h := &header{layout: layout, line: row.line, titles: row.cells, index: map[string]int{}}
	for _, column := range layout.Columns {
		spellings := append([]string{column.Name}, column.Aliases...)
		title, mapped := mapping[column.Name]
		if mapped {
			spellings = []string{title}
		}
		for _, spelling := range spellings {
			want := foldTitle(spelling)
			at := slices.Index(folded, want)
			if at < 0 || want == "" || !mapped && isMapped(want, mapping) {
				continue
			}
			if slices.Contains(folded[at+1:], want) {
				h.doubled = row.cells[at]
			}
			h.index[column.Name] = at
			break
		}
		if _, found := h.index[column.Name]; !found && mapped {
			h.missing = append(h.missing, fmt.Sprintf("%q (for %s)", title, column.Name))
		} else if !found && column.Required {
			h.missing = append(h.missing, column.Name)
		}
	}
	return h
}

func isMapped(folded string, mapping map[string]string) bool {
	for _, title := range mapping {
		if foldTitle(title) == folded {
			return true
		}
	}
	return false
}

var (
	// Only units that leave the numbers as they are: "Preis (Cent)" is not "Preis".
	plainUnit = regexp.MustCompile(`\s*[(\[]\s*(in )?(€|eur|euro|°|grad|wgs ?84|optional)\s*[)\]]$|\s+in (€|eur|euro)$`)
	umlauts   = strings.NewReplacer("ä", "ae", "ö", "oe", "ü", "ue", "ß", "ss")
)

// foldTitle makes "Gültig ab", "gueltig_ab" and "GUELTIG-AB " the same.
func foldTitle(title string) string {
	const longestTitle = 200
	if len(title) > longestTitle {
		return ""
	}
	title = umlauts.Replace(plainUnit.ReplaceAllString(strings.ToLower(norm.NFKC.String(title)), ""))
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return r
		}
		return -1
	}, title)
}
