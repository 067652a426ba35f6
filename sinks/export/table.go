// Package export writes typed tables for people and their programs: on a terminal, as
// JSON, as CSV for German Excel and as a formatted workbook. Text stays text in each.
package export

import (
	"fmt"
	"io"
	"math"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/schemas/model"
)

// Table is one list of rows. In a workbook it is a sheet.
type Table struct {
	Key     string   // its name in JSON and on the command line
	Title   string   // its heading and sheet name
	Notes   []string // shown above it on a terminal and in a workbook
	Columns []Column
	Rows    [][]Cell
	Total   []Cell // an optional last row, left out of CSV and JSON so that sums stay right
}

// Column has a Key for JSON and a Title for people.
type Column struct{ Key, Title string }

// Columns makes columns from pairs of key and title.
func Columns(keysAndTitles ...string) []Column {
	columns := make([]Column, len(keysAndTitles)/2)
	for i := range columns {
		columns[i] = Column{Key: keysAndTitles[2*i], Title: keysAndTitles[2*i+1]}
	}
	return columns
}

// Add appends a row.
func (t *Table) Add(cells ...Cell) { t.Rows = append(t.Rows, cells) }

func (t *Table) titles() []Cell {
	titles := make([]Cell, len(t.Columns))
	for i, column := range t.Columns {
		titles[i] = Text(column.Title)
	}
	return titles
}

type kind uint8

const (
	kindEmpty kind = iota
	kindText
	kindDate
	kindTime
	kindInteger
	kindMoney
	kindNumber
	kindPercent
)

func (k kind) isNumeric() bool { return k >= kindInteger }

// Cell is one typed value. The zero value is an empty cell, and null in JSON.
type Cell struct {
	kind    kind
	text    string
	integer int64 // a count, cents or Unix milliseconds
	number  float64
	formula string
}

// Text is never read as a formula, a number or a date.
func Text[T ~string](text T) Cell { return Cell{kind: kindText, text: string(text)} }

// Int is a count.
func Int[T ~int | ~int32 | ~int64 | ~uint8 | ~uint16 | ~uint32 | ~uint64](count T) Cell {
	return Cell{kind: kindInteger, integer: int64(count)}
}

// Money is shown in euros, and is whole cents in JSON.
func Money(cents model.Cents) Cell { return Cell{kind: kindMoney, integer: int64(cents)} }

// Number is shown with two decimals.
func Number(number float64) Cell { return finite(kindNumber, number) }

// Percent is a fraction of one. It is shown in per cent, and is the fraction in JSON.
func Percent(fraction float64) Cell { return finite(kindPercent, fraction) }

// Date is t's day in Germany. The zero time is an empty cell.
func Date(t time.Time) Cell { return instant(kindDate, t) }

// Time is t on a German clock. The zero time is an empty cell.
func Time(t time.Time) Cell { return instant(kindTime, t) }

func finite(k kind, number float64) Cell {
	if math.IsNaN(number) || math.IsInf(number, 0) {
		return Cell{}
	}
	if number == 0 {
		number = 0 // and never -0
	}
	return Cell{kind: k, number: number}
}

func instant(k kind, t time.Time) Cell {
	if t.IsZero() {
		return Cell{}
	}
	return Cell{kind: k, integer: t.UnixMilli()}
}

func (c Cell) time() time.Time { return time.UnixMilli(c.integer).In(berlin.Location) }

// Format is a way to write tables. A *Format is also a command-line flag.
type Format string

// The formats.
const (
	Terminal Format = "table"
	JSON     Format = "json"
	CSV      Format = "csv"
	XLSX     Format = "xlsx"
)

// Set reads the name of a format.
func (f *Format) Set(name string) error {
	if _, known := formats[Format(name)]; !known {
		return fmt.Errorf("format %.20q: want table, json, csv or xlsx", name)
	}
	*f = Format(name)
	return nil
}

func (f Format) String() string { return string(f) }

// Type names the flag's value in help texts.
func (Format) Type() string { return "format" }

// ContentType is the format's media type.
func (f Format) ContentType() string { return formats[f].contentType }

var formats = map[Format]struct {
	contentType string
	write       func(io.Writer, []Table) error
}{
	Terminal: {"text/plain; charset=utf-8", writeTerminal},
	JSON:     {"application/json", writeJSON},
	CSV:      {"text/csv; charset=utf-8", writeCSV},
	XLSX:     {"application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", writeXLSX},
}

// Write writes the tables. JSON is an object with a list of rows under each table's key.
// CSV holds one table, so it gets the first.
func Write(w io.Writer, format Format, tables ...Table) error {
	if err := new(Format).Set(string(format)); err != nil {
		return err
	}
	if len(tables) == 0 {
		return fmt.Errorf("write %s: no table", format)
	}
	for _, table := range tables {
		for i, row := range table.Rows {
			if len(row) != len(table.Columns) {
				return fmt.Errorf("table %s, row %d: %d cells for %d columns", table.Key, i+1, len(row), len(table.Columns))
			}
		}
		if len(table.Total) > len(table.Columns) {
			return fmt.Errorf("table %s: its total has more cells than it has columns", table.Key)
		}
	}
	return formats[format].write(w, tables)
}
