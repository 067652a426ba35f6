package tabular

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"
)

// Limits on what is read. Input past them is refused.
const (
	MaxRowBytes      = 4 << 20  // one row of a text file
	MaxRowLines      = 100      // the lines that a row with quoted line breaks may span
	MaxColumns       = 16384    // as in Excel
	MaxTitleRows     = 50       // the non-empty rows searched for the header
	MaxArchiveBytes  = 64 << 20 // a ZIP or XLSX file that is piped or gzipped, and so held in memory
	MaxInflatedBytes = 8 << 30  // a workbook or a file in a ZIP, once inflated
)

// Options are a user's answers to what a file leaves open. The zero value detects all it can.
type Options struct {
	Mapping   map[string]string // our column name to the file's header
	Sheet     string            // the sheet of a workbook, or the file in a ZIP
	Decimal   string            // "comma" or "point"
	DateOrder string            // "dmy" or "mdy", for dates such as 01/02/2026
}

// AddFlags declares the flags that this package's errors tell users to set.
func (o *Options) AddFlags(flags *pflag.FlagSet) {
	flags.StringToStringVar(&o.Mapping, "column", nil, "read a column from a header of another name, as `NAME=HEADER` (repeatable)")
	flags.StringVar(&o.Sheet, "sheet", "", "the `NAME` of the sheet in a workbook or the file in a ZIP, if several fit")
	flags.StringVar(&o.Decimal, "decimal", "", "the decimal `MARK`, comma or point, for numbers such as 1.234")
	flags.StringVar(&o.DateOrder, "date-order", "", "the `ORDER` of dates such as 01/02/2026: dmy or mdy")
}

// Validate checks the options, and the mapping against the columns of any layouts given.
func (o Options) Validate(layouts ...*Layout) error {
	if !slices.Contains([]string{"", "comma", "point"}, o.Decimal) {
		return fmt.Errorf("--decimal %q: want comma or point", o.Decimal)
	}
	if !slices.Contains([]string{"", "dmy", "mdy"}, o.DateOrder) {
		return fmt.Errorf("--date-order %q: want dmy or mdy", o.DateOrder)
	}
	var names []string
	for _, layout := range layouts {
		for _, column := range layout.Columns {
			if !slices.Contains(names, column.Name) {
				names = append(names, column.Name)
			}
		}
	}
	for name := range o.Mapping {
		if len(names) > 0 && !slices.Contains(names, name) {
			return fmt.Errorf("--column %s=...: no such column; there are %s", name, strings.Join(names, ", "))
		}
	}
	return nil
}
