package tabular

import (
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

// column is a column of the file, with what its first rows show of its spelling.
type column struct {
	at      int
	title   string
	studied bool
	decimal byte   // 0 if they do not tell
	order   string // "" if they do not tell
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
	return r.raw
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
	value := r.Text(name)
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
	c := r.reader.columns[name]
	if c == nil || c.at >= len(r.cells) {
		return ""
	}
	text := r.cells[c.at]
	if slices.Contains(r.reader.Layout().Nulls, text) {
		return ""
	}
	// ="01067" is how exports keep Excel from dropping the zero.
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

// Bool reads true/false, yes/no and 1/0, in English or German, and x for true.
func (r *Row) Bool(name string) bool {
	switch strings.ToLower(r.Need(name)) {
	case "true", "wahr", "yes", "ja", "y", "j", "t", "x", "1", "1.0", "1,0":
		return true
	case "false", "falsch", "no", "nein", "n", "f", "0", "0.0", "0,0":
		return false
	}
	r.Fail(name, "is neither true nor false")
	return false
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
			if c.at < len(rec.cells) && rec.cells[c.at] != "" {
				values = append(values, rec.cells[c.at])
			}
		}
		c.studied = true
		c.decimal = decimalMarkOf(values, r.reader.options.Decimal)
		c.order = dateOrderOf(values, r.reader.options.DateOrder)
	}
	return c
}
