package tabular

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Error is a fault in one row. The rows after it can still be read.
type Error struct {
	Line    int
	Column  string // the file's own title; empty for a fault of the whole row
	Value   string // shortened
	Problem string
	// Ambiguous means that the value has two readings, and an option would choose.
	// The other rows of the file are then likely to be affected too.
	Ambiguous bool
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Detail()) }

// Detail is the message without the line.
func (e *Error) Detail() string {
	switch {
	case e.Column == "":
		return e.Problem
	case e.Value == "":
		return fmt.Sprintf("column %s %s", e.Column, e.Problem)
	}
	return fmt.Sprintf("column %s: %q %s", e.Column, e.Value, e.Problem)
}

// column is a column of the layout, with what the file's first rows show of its spelling.
type column struct {
	at       []int // the file's columns that make it
	rule     *Rule // nil for one column as it is
	constant string
	title    string
	foundAs  string // the layout's name, alias or join; empty for a user's mapping
	studied  bool
	decimal  byte   // 0 if they do not tell
	order    string // "" if they do not tell
}

// Row reads cells by the layout's column names. A column that the file lacks is
// empty. The typed methods refuse an empty cell, so ask Has for optional ones.
// After a fault they return a zero value, and Err keeps the first.
type Row struct {
	record
	reader *Reader
	err    *Error
}

// Line is the row's first line in the file, or its row in the sheet, from 1.
func (r *Row) Line() int { return r.line }

// Cells are all of the row's cells in the file's order, without empty ones at the end.
func (r *Row) Cells() []string { return r.cells }

// Raw is the row as the file has it, in UTF-8; for a sheet, its cells between tabs.
func (r *Row) Raw() string {
	if r.raw == "" {
		return strings.Join(r.cells, "\t")
	}
	return ToUTF8(r.raw)
}

// Err is the row's first fault, an *Error, or nil.
func (r *Row) Err() error {
	if r.err == nil {
		return nil
	}
	return r.err
}

// TakeErr returns the first fault and forgets it, for values that a row can do without.
func (r *Row) TakeErr() *Error {
	err := r.err
	r.err = nil
	return err
}

// Fail records a fault in a cell. The problem continues a sentence about the value: "is no DHID".
func (r *Row) Fail(name, problem string) {
	if r.err != nil {
		return
	}
	const longestValue = 40
	value, _ := r.reader.cell(r.cells, name)
	if len(value) > longestValue {
		value = strings.ToValidUTF8(value[:longestValue], "") + "…"
	}
	if value == "" {
		problem = "is empty"
	}
	if c := r.reader.columns[name]; c != nil {
		name = c.title
	} else {
		problem = "is missing"
	}
	r.err = &Error{Line: r.line, Column: name, Value: value, Problem: problem}
}

func (r *Row) failWith(name string, p *problem) {
	if p != nil && r.err == nil {
		r.Fail(name, p.text)
		r.err.Ambiguous = p.ambiguous
	}
}

// problem is why a value cannot be read.
type problem struct {
	text      string
	ambiguous bool
}

// Has tells whether the cell holds a value.
func (r *Row) Has(name string) bool { return r.Text(name) != "" }

// Text is the cell without padding, and may be empty.
func (r *Row) Text(name string) string {
	text, err := r.reader.cell(r.cells, name)
	if err != nil {
		r.Fail(name, err.Error())
		return ""
	}
	return text
}

// cell is a row's text for a column of the layout. An error is that of the mapping.
func (r *Reader) cell(cells []string, name string) (text string, err error) {
	c := r.columns[name]
	switch {
	case c == nil:
		return "", nil
	case c.rule != nil:
		sources := make([]string, len(c.at))
		for i, at := range c.at {
			sources[i] = r.cellAt(cells, at)
		}
		text, err = c.rule.Apply(sources)
	case len(c.at) > 0:
		text = r.cellAt(cells, c.at[0])
	}
	return cmp.Or(text, c.constant), err
}

func (r *Reader) cellAt(cells []string, at int) string {
	if at >= len(cells) || slices.Contains(r.Layout().Nulls, cells[at]) {
		return ""
	}
	// ="01067" is how exports keep Excel from dropping the zero.
	text := cells[at]
	if len(text) >= 3 && text[0] == '=' && text[1] == '"' && text[len(text)-1] == '"' {
		return text[2 : len(text)-1]
	}
	return text
}

var spreadsheetErrors = []string{"#N/A", "#NV", "#REF!", "#BEZUG!", "#VALUE!", "#WERT!", "#DIV/0!", "#NAME?", "#NUM!", "#ZAHL!", "#NULL!"}

// Need is the text of a cell that must be neither empty nor a spreadsheet's error value.
func (r *Row) Need(name string) string {
	text := r.Text(name)
	if text == "" || text[0] == '#' && slices.Contains(spreadsheetErrors, text) {
		r.Fail(name, "is a spreadsheet's error value")
		return ""
	}
	return text
}

// Bool is ParseBool for a cell.
func (r *Row) Bool(name string) bool {
	truth, known := ParseBool(r.Need(name))
	if !known {
		r.Fail(name, "is neither true nor false")
	}
	return truth
}

// ParseBool reads true/false, yes/no and 1/0, in English or German, and x for true.
func ParseBool(text string) (truth, known bool) {
	switch strings.ToLower(text) {
	case "true", "wahr", "yes", "ja", "y", "j", "t", "x", "1", "1.0", "1,0":
		return true, true
	case "false", "falsch", "no", "nein", "n", "f", "0", "0.0", "0,0":
		return false, true
	}
	return false, false
}

// style is the column of this name, with its spelling worked out on first use.
func (r *Row) style(name string) *column {
	c := r.reader.columns[name]
	if c == nil {
		return &column{}
	}
	if !c.studied {
		var values []string
		for _, rec := range r.reader.sample {
			if text, _ := r.reader.cell(rec.cells, name); text != "" {
				values = append(values, text)
			}
		}
		c.studied = true
		c.decimal = decimalMarkOf(values, r.reader.options.Decimal)
		c.order = dateOrderOf(values, r.reader.options.DateOrder)
	}
	return c
}
