package tabular

import (
	"fmt"
	"maps"
	"slices"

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
	Set       map[string]string // constants for the columns that a file lacks or leaves empty
	File      Mapping           // what a mapping file says; Mapping and Set win over it
}

// AddFlags declares the flags that this package's errors tell users to set.
func (o *Options) AddFlags(flags *pflag.FlagSet) {
	flags.StringToStringVar(&o.Mapping, "column", nil, "read a column from a header of another name, as `NAME=HEADER` (repeatable)")
	flags.StringToStringVar(&o.Set, "set", nil, "a constant for a field that the file lacks, as `NAME=VALUE` (repeatable)")
	flags.Func("mapping", "a YAML `FILE` that joins, splits and translates a vendor's columns", func(path string) (err error) {
		o.File, err = LoadMapping(path)
		return err
	})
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
	if len(names) == 0 {
		return nil
	}
	return o.Merged().Check(names)
}

// Merged is the mapping file with --column and --set on top.
func (o Options) Merged() Mapping {
	m := Mapping{Set: map[string]string{}, Rules: map[string]*Rule{}}
	maps.Copy(m.Set, o.File.Set)
	maps.Copy(m.Set, o.Set)
	maps.Copy(m.Rules, o.File.Rules)
	for name, title := range o.Mapping {
		m.Rules[name] = &Rule{Sources: []string{title}}
	}
	return m
}
