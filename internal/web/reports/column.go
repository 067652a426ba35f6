package reports

import (
	"fmt"
	"strconv"
	"time"

	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

// Kind is the type of a column. A value that is unknown or does not apply is an empty cell.
type Kind uint8

// The kinds.
const (
	Text        Kind = iota
	Codes            // text without commas, joined by them
	Flag             // the text true or false
	Degrees          // a decimal as text, which keeps its digits
	Object           // a map of texts, as JSON
	ProductName      // looked up for the column product
	Count
	ID // a number for which 0 means none
	Money
	Fraction
	Day
	Time
)

// Column is a column of a report, by its name in the query and in JSON.
type Column struct {
	Key  string
	Kind Kind
}

// expression converts the column to the one type that its kind is read as.
func (c Column) expression() string {
	name := "`" + c.Key + "`"
	switch c.Kind {
	case Codes:
		return fmt.Sprintf("toNullable(arrayStringConcat(%s, ','))", name)
	case Object:
		return fmt.Sprintf("toNullable(toJSONString(mapSort(%s)))", name)
	case ProductName:
		return "CAST(product, 'Nullable(String)')"
	case Count, ID, Money:
		return fmt.Sprintf("CAST(%s, 'Nullable(Int64)')", name)
	case Fraction:
		return fmt.Sprintf("CAST(%s, 'Nullable(Float64)')", name)
	case Day, Time:
		return fmt.Sprintf("toNullable(toUnixTimestamp64Milli(toDateTime64(%s, 3, 'Europe/Berlin')))", name)
	}
	return fmt.Sprintf("CAST(%s, 'Nullable(String)')", name)
}

// field receives one value of a column.
type field struct {
	text     *string
	integer  *int64
	fraction *float64
}

func (f *field) destination(kind Kind) any {
	switch kind {
	case Count, ID, Money, Day, Time:
		return &f.integer
	case Fraction:
		return &f.fraction
	}
	return &f.text
}

func (f *field) cell(kind Kind, names ProductNames) export.Cell {
	switch {
	case f.fraction != nil:
		return export.Percent(*f.fraction)
	case f.integer != nil:
		return integerCell(kind, *f.integer)
	case f.text == nil:
		return export.Cell{}
	case kind == ProductName:
		return textCell(names.Of(*f.text))
	}
	return textCell(*f.text)
}

func textCell(text string) export.Cell {
	if text == "" {
		return export.Cell{}
	}
	return export.Text(text)
}

func integerCell(kind Kind, n int64) export.Cell {
	switch {
	case kind == Money:
		return export.Money(model.Cents(n))
	case kind == Day:
		return export.Date(time.UnixMilli(n))
	case kind == Time:
		return export.Time(time.UnixMilli(n))
	case kind == ID && n == 0:
		return export.Cell{}
	case kind == ID:
		return export.Text(strconv.FormatInt(n, 10))
	}
	return export.Int(n)
}

// IDCell is a number that is no amount, and empty for 0.
func IDCell[T ~uint32](id T) export.Cell { return integerCell(ID, int64(id)) }

// NewTable makes a table whose titles come from the catalogue.
func NewTable(key string, columns ...string) export.Table {
	table := export.Table{Key: key}
	for _, column := range columns {
		table.Columns = append(table.Columns, export.Column{Key: column, Title: column})
	}
	return table
}
