package export

import (
	"encoding/csv"
	"io"
	"regexp"
	"strings"
)

const byteOrderMark = "\uFEFF" // without it Excel reads the file as Windows-1252

func writeCSV(w io.Writer, tables []Table) error {
	if _, err := io.WriteString(w, byteOrderMark); err != nil {
		return err
	}
	out := csv.NewWriter(w)
	out.Comma, out.UseCRLF = ';', true
	table := tables[0]
	record := make([]string, len(table.Columns))
	for _, row := range append([][]Cell{table.titles()}, table.Rows...) {
		for column, cell := range row {
			record[column] = cell.german()
		}
		if err := out.Write(record); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

func (c Cell) german() string {
	switch c.kind {
	case kindText:
		return keepAsText(c.text)
	case kindDate:
		return c.time().Format("02.01.2006")
	case kindTime:
		return c.time().Format("02.01.2006 15:04:05")
	}
	return strings.Replace(c.String(), ".", ",", 1)
}

var (
	formula      = regexp.MustCompile(`^([\t\r\n]|[\s\p{Z}]*[=+\-@＝＋－＠])`)
	plainNumber  = regexp.MustCompile(`^(0|[1-9][0-9]{0,10})$`)
	likeANumeral = regexp.MustCompile(`^[0-9][0-9.,:/ %-]{0,200}([Ee][+-]?[0-9]{1,3})?$`)
)

// keepAsText guards against the two things that Excel does to text in a CSV file. It runs
// what looks like a formula, so that gets an apostrophe. It turns postcode 01067 into 1067
// and product 70:9999 into a time, so those are written as string constants.
func keepAsText(text string) string {
	switch {
	case formula.MatchString(text):
		return "'" + text
	case likeANumeral.MatchString(text) && !plainNumber.MatchString(text):
		return `="` + text + `"`
	}
	return text
}
