package export

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"kontrollwerk/schemas/model"
)

// Euros writes an amount exactly, with a decimal point and no grouping.
func Euros(cents model.Cents) string {
	sign, size := "", uint64(cents)
	if cents < 0 {
		sign, size = "-", -size
	}
	return fmt.Sprintf("%s%d.%02d", sign, size/100, size%100)
}

// String is the cell as a terminal shows it.
func (c Cell) String() string {
	switch c.kind {
	case kindText:
		return printable(c.text)
	case kindDate:
		return c.time().Format(time.DateOnly)
	case kindTime:
		return c.time().Format(time.DateTime)
	case kindInteger:
		return strconv.FormatInt(c.integer, 10)
	case kindMoney:
		return Euros(model.Cents(c.integer))
	case kindNumber:
		return strconv.FormatFloat(c.number, 'f', 2, 64)
	case kindPercent:
		return strconv.FormatFloat(100*c.number, 'f', 2, 64) + "%"
	}
	return ""
}

// printable keeps text from moving the cursor or breaking a row.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return ' '
		}
		return r
	}, text)
}

func writeTerminal(w io.Writer, tables []Table) error {
	out := bufio.NewWriter(w)
	for i, table := range tables {
		if i > 0 {
			fmt.Fprintln(out)
		}
		for _, line := range append([]string{table.Title}, table.Notes...) {
			if line != "" {
				fmt.Fprintln(out, printable(line))
			}
		}
		widths, numeric := table.layout()
		rule := make([]Cell, len(widths))
		for column, width := range widths {
			rule[column] = Text(strings.Repeat("-", width))
		}
		rows := append([][]Cell{table.titles(), rule}, table.Rows...)
		if table.Total != nil {
			rows = append(rows, rule, table.Total)
		}
		for _, row := range rows {
			fmt.Fprintln(out, alignedRow(row, widths, numeric))
		}
	}
	return out.Flush()
}

// layout gives each column's width in characters, and whether it holds numbers.
func (t *Table) layout() (widths []int, numeric []bool) {
	widths, numeric = make([]int, len(t.Columns)), make([]bool, len(t.Columns))
	for _, row := range append([][]Cell{t.titles(), t.Total}, t.Rows...) {
		for column, cell := range row {
			widths[column] = max(widths[column], utf8.RuneCountInString(cell.String()))
			numeric[column] = numeric[column] || cell.kind.isNumeric()
		}
	}
	return widths, numeric
}

func alignedRow(row []Cell, widths []int, numeric []bool) string {
	texts := make([]string, len(row))
	for column, cell := range row {
		text := cell.String()
		padding := strings.Repeat(" ", widths[column]-utf8.RuneCountInString(text))
		if numeric[column] {
			texts[column] = padding + text
		} else {
			texts[column] = text + padding
		}
	}
	return strings.TrimRight(strings.Join(texts, "  "), " ")
}
