package export

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// WithFormula makes a workbook work the cell out, by a formula without its equals sign. Every
// other format shows the cell's own value. The formula must hold no text from users.
//
// Braces name cells by the keys of tables and columns, with rows counted from 0: {cents} is in
// the same row, {sales.cents} is a whole column, {sales.cents@4} one cell of it and
// {sales.cents@4:9} those up to and including row 9. If a table is not written, the value stays.
func (c Cell) WithFormula(formula string) Cell {
	c.formula = formula
	return c
}

var reference = regexp.MustCompile(`\{(?:(\w+)\.)?(\w+)(?:@(\d+)(?::(\d+))?)?\}`)

// sheet is a table with its place in the workbook.
type sheet struct {
	Table
	name     string
	firstRow int // of its body, from 1
}

// resolve gives the formula of a cell in a row of the body, or "" if it names what is not there.
func (b *workbook) resolve(formula string, own *sheet, row int) string {
	complete := true
	resolved := reference.ReplaceAllStringFunc(formula, func(text string) string {
		parts, target, first, last := reference.FindStringSubmatch(text), own, row, row
		if parts[1] != "" {
			if target = b.byKey[parts[1]]; target == nil {
				complete = false
				return ""
			}
			first, last = 0, len(target.Rows)-1
		}
		if parts[3] != "" {
			first, _ = strconv.Atoi(parts[3])
			last, _ = strconv.Atoi(parts[4])
			last = max(first, last)
		}
		column, err := excelize.ColumnNumberToName(1 + slices.IndexFunc(target.Columns, func(c Column) bool { return c.Key == parts[2] }))
		complete = complete && err == nil && first <= last
		address := fmt.Sprint(column, target.firstRow+first)
		if last > first {
			address += fmt.Sprint(":", column, target.firstRow+last)
		}
		if target != own {
			address = "'" + strings.ReplaceAll(target.name, "'", "''") + "'!" + address
		}
		return address
	})
	if !complete {
		return ""
	}
	return resolved
}
