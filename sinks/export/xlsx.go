package export

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// Excel shows these in the reader's own locale.
var numberFormats = map[kind]string{
	kindEmpty:   "General",
	kindText:    "@",
	kindDate:    "dd.mm.yyyy",
	kindTime:    "dd.mm.yyyy hh:mm:ss",
	kindInteger: "#,##0",
	kindMoney:   `#,##0.00\ "€";[Red]\-#,##0.00\ "€"`,
	kindNumber:  "#,##0.00",
	kindPercent: "0.00%",
}

const maxColumnWidth = 100

// role is what a row is within its sheet.
type role uint8

const (
	roleBody role = iota
	roleTitle
	roleNote
	roleHeader
	roleTotal
)

type look struct {
	role role
	kind kind
}

func (l look) style() *excelize.Style {
	format := numberFormats[l.kind]
	style := &excelize.Style{CustomNumFmt: &format}
	switch l.role {
	case roleTitle:
		style.Font = &excelize.Font{Bold: true, Size: 14}
	case roleNote:
		style.Font = &excelize.Font{Color: "595959"}
	case roleHeader:
		style.Font = &excelize.Font{Bold: true, Color: "FFFFFF"}
		style.Fill = excelize.Fill{Type: "pattern", Pattern: 1, Color: []string{"1F3864"}}
	case roleTotal:
		style.Font = &excelize.Font{Bold: true}
		style.Border = []excelize.Border{{Type: "top", Style: 1, Color: "000000"}}
	case roleBody:
		style.Alignment = &excelize.Alignment{Vertical: "top", WrapText: l.kind == kindText}
	}
	return style
}

type workbook struct {
	file   *excelize.File
	styles map[look]int
	names  []string // of the sheets, in lower case
	byKey  map[string]*sheet
}

func writeXLSX(w io.Writer, tables []Table) (err error) {
	book := workbook{file: excelize.NewFile(), styles: map[look]int{}, byKey: map[string]*sheet{}}
	defer func() { err = errors.Join(err, book.file.Close()) }()
	sheets := make([]*sheet, len(tables))
	for i, table := range tables {
		sheets[i] = &sheet{table, book.sheetName(cmp.Or(table.Title, table.Key)), len(table.heading()) + 2}
		book.byKey[table.Key] = sheets[i]
	}
	for i, s := range sheets {
		if err := book.addSheet(s, i == 0); err != nil {
			return fmt.Errorf("sheet %s: %w", s.Key, err)
		}
	}
	if err := book.file.SetCalcProps(&excelize.CalcPropsOptions{FullCalcOnLoad: new(true)}); err != nil {
		return err
	}
	packed, err := book.file.WriteToBuffer()
	if err != nil {
		return err
	}
	return writeSorted(w, packed.Bytes())
}

// writeSorted puts an archive's parts in order, so that the same tables give the same bytes.
func writeSorted(w io.Writer, archive []byte) error {
	in, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return err
	}
	out := zip.NewWriter(w)
	for _, part := range slices.SortedFunc(slices.Values(in.File), func(a, b *zip.File) int { return cmp.Compare(a.Name, b.Name) }) {
		if err := out.Copy(part); err != nil {
			return err
		}
	}
	return out.Close()
}

// heading is the rows of a sheet above its header.
func (t *Table) heading() (rows [][]Cell) {
	if len(t.Notes) == 0 {
		return nil
	}
	for _, line := range append([]string{t.Title}, t.Notes...) {
		rows = append(rows, []Cell{Text(line)})
	}
	return append(rows, nil)
}

func (b *workbook) addSheet(table *sheet, isFirst bool) error {
	heading := table.heading()
	if len(table.Rows)+len(heading)+2 > excelize.TotalRows {
		return fmt.Errorf("%d rows are more than a sheet holds: use CSV", len(table.Rows))
	}
	stream, err := b.openSheet(table, isFirst)
	if err != nil {
		return err
	}
	for i, row := range slices.Concat(heading, [][]Cell{table.titles()}, table.Rows, [][]Cell{table.Total}) {
		role := roleBody
		switch {
		case i == len(heading):
			role = roleHeader
		case i == 0:
			role = roleTitle
		case i < len(heading):
			role = roleNote
		case i > len(heading)+len(table.Rows):
			role = roleTotal
		}
		if err := b.addRow(stream, table, i+1, role, row); err != nil {
			return err
		}
	}
	return stream.Flush()
}

// openSheet starts a sheet with fitting columns and a header that stays in view.
func (b *workbook) openSheet(table *sheet, isFirst bool) (*excelize.StreamWriter, error) {
	name, headerRow := table.name, table.firstRow-1
	if isFirst {
		if err := b.file.SetSheetName(b.file.GetSheetName(0), name); err != nil {
			return nil, err
		}
	} else if _, err := b.file.NewSheet(name); err != nil {
		return nil, err
	}
	stream, err := b.file.NewStreamWriter(name)
	if err != nil {
		return nil, err
	}
	widths, _ := table.layout()
	for column, width := range widths {
		// The margin leaves room for grouping and the euro sign.
		if err := stream.SetColWidth(column+1, column+1, float64(min(width+7, maxColumnWidth))); err != nil {
			return nil, err
		}
	}
	panes := excelize.Panes{Freeze: true, YSplit: headerRow, TopLeftCell: fmt.Sprint("A", headerRow+1), ActivePane: "bottomLeft"}
	return stream, stream.SetPanes(&panes)
}

// sheetName makes a title into a name that Excel allows and no other sheet has.
func (b *workbook) sheetName(title string) string {
	words := strings.FieldsFunc(printable(title), func(r rune) bool {
		return strings.ContainsRune(`:\/?*[]' `, r) || r > 0xFFFF
	})
	base := []rune(cmp.Or(strings.Join(words, " "), "Table"))
	name := string(base[:min(len(base), excelize.MaxSheetNameLength)])
	for n := 2; slices.Contains(b.names, strings.ToLower(name)); n++ {
		suffix := fmt.Sprint(" ", n)
		name = string(base[:min(len(base), excelize.MaxSheetNameLength-len(suffix))]) + suffix
	}
	b.names = append(b.names, strings.ToLower(name))
	return name
}

func (b *workbook) addRow(stream *excelize.StreamWriter, table *sheet, number int, role role, row []Cell) error {
	if len(row) == 0 {
		return nil
	}
	values := make([]any, len(row))
	for column, cell := range row {
		look := look{role, cell.kind}
		if _, known := b.styles[look]; !known {
			id, err := b.file.NewStyle(look.style())
			if err != nil {
				return err
			}
			b.styles[look] = id
		}
		value := excelize.Cell{StyleID: b.styles[look], Value: cell.spreadsheetValue()}
		if cell.formula != "" {
			value.Formula = b.resolve(cell.formula, table, number-table.firstRow)
		}
		values[column] = value
	}
	return stream.SetRow(fmt.Sprint("A", number), values)
}

func (c Cell) spreadsheetValue() any {
	switch c.kind {
	case kindText:
		return c.text
	case kindDate, kindTime:
		// A sheet knows no zones: it gets the German clock's reading.
		t := c.time()
		if c.kind == kindDate {
			return time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, time.UTC)
		}
		return time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), 0, time.UTC)
	case kindInteger:
		return c.integer
	case kindMoney:
		return float64(c.integer) / 100
	case kindNumber, kindPercent:
		return c.number
	}
	return nil
}
