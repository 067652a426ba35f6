package tabular

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

func openWorkbook(data *io.SectionReader, archive *zip.Reader, layouts []*Layout, options Options) (t *table, err error) {
	defer recoverDamage(&err)
	if !slices.ContainsFunc(archive.File, func(f *zip.File) bool { return strings.HasPrefix(f.Name, "xl/") }) {
		return nil, fmt.Errorf("this document is no workbook: %w", ErrNoTable)
	}
	if err := checkInflatedSize(archive.File...); err != nil {
		return nil, err
	}
	book, err := excelize.OpenReader(data, excelize.Options{RawCellValue: true, UnzipSizeLimit: MaxInflatedBytes})
	if err != nil {
		return nil, fmt.Errorf("damaged workbook: %w", err)
	}
	t, err = chooseTable(sheetNames(book, options.Sheet != ""), options.Sheet, func(name string) (*table, error) {
		return probeSheet(book, name, layouts, options)
	})
	if err == nil {
		err = t.openSheet(book, archive)
	}
	if err != nil {
		return nil, errors.Join(err, book.Close())
	}
	t.closers = append(t.closers, book)
	return t, nil
}

// recoverDamage turns a panic of excelize, which malformed workbooks can cause, into an error.
func recoverDamage(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("damaged workbook: %v", cause)
	}
}

func sheetNames(book *excelize.File, withHidden bool) []string {
	return slices.DeleteFunc(book.GetSheetList(), func(name string) bool {
		visible, err := book.GetSheetVisible(name)
		return err == nil && !visible && !withHidden
	})
}

func probeSheet(book *excelize.File, name string, layouts []*Layout, options Options) (*table, error) {
	rows, err := book.Rows(name)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	leading, err := leadingRows(&sheet{rows: rows})
	if err != nil {
		return nil, err
	}
	return &table{header: bestHeader(leading, layouts, options.Merged())}, nil
}

func (t *table) openSheet(book *excelize.File, archive *zip.Reader) error {
	properties, err := book.GetWorkbookProps()
	if err != nil {
		return err
	}
	t.date1904 = properties.Date1904 != nil && *properties.Date1904
	s := &sheet{}
	merged, err := checkSheets(archive)
	if err == nil && merged {
		s.merges, err = verticalMerges(book, t.name, t.header.line)
	}
	if err != nil {
		return fmt.Errorf("damaged workbook: %w", err)
	}
	if s.rows, err = book.Rows(t.name); err != nil {
		return err
	}
	t.source, t.closers = s, append(t.closers, s.rows)
	return nil
}

// checkSheets reads the sheets once. excelize ends a cut-off sheet without an
// error, and holds a whole sheet in memory once it is asked for merged cells.
func checkSheets(archive *zip.Reader) (merged bool, err error) {
	for _, file := range archive.File {
		if !strings.HasPrefix(file.Name, "xl/worksheets/") || !strings.HasSuffix(file.Name, ".xml") {
			continue
		}
		content, err := file.Open()
		if err != nil {
			return false, err
		}
		var scan sheetScan
		if _, err := io.Copy(&scan, content); errors.Join(err, content.Close()) != nil {
			return false, fmt.Errorf("%s cannot be inflated", file.Name)
		}
		if tail := bytes.TrimSpace(scan.tail); !bytes.HasSuffix(tail, []byte("worksheet>")) && !bytes.HasSuffix(tail, []byte("/>")) {
			return false, fmt.Errorf("%s is cut off", file.Name)
		}
		merged = merged || scan.merged
	}
	return merged, nil
}

type sheetScan struct {
	tail   []byte
	merged bool
}

func (s *sheetScan) Write(chunk []byte) (int, error) {
	s.tail = append(s.tail, chunk...)
	s.merged = s.merged || bytes.Contains(s.tail, []byte("mergeCell "))
	s.tail = slices.Delete(s.tail, 0, max(0, len(s.tail)-64))
	return len(chunk), nil
}

// merge is a cell that spans several rows, and holds for each of them.
type merge struct {
	column, firstRow, lastRow int
	value                     string
}

func verticalMerges(book *excelize.File, name string, headerRow int) ([]merge, error) {
	areas, err := book.GetMergeCells(name, true)
	if err != nil {
		return nil, err
	}
	var merges []merge
	for _, area := range areas {
		column, first, startErr := excelize.CellNameToCoordinates(area.GetStartAxis())
		_, last, endErr := excelize.CellNameToCoordinates(area.GetEndAxis())
		if err := errors.Join(startErr, endErr); err != nil {
			return nil, err
		}
		if last > first && first > headerRow {
			merges = append(merges, merge{column: column - 1, firstRow: first, lastRow: last})
		}
	}
	slices.SortFunc(merges, func(a, b merge) int { return a.firstRow - b.firstRow })
	return merges, nil
}

type sheet struct {
	rows   *excelize.Rows
	line   int
	merges []merge // those not yet reached, by first row
	active []merge
}

func (s *sheet) read() (rec record, err error) {
	defer recoverDamage(&err)
	if !s.rows.Next() {
		if err := s.rows.Error(); err != nil {
			return record{}, fmt.Errorf("damaged workbook: %w", err)
		}
		return record{}, io.EOF
	}
	s.line++
	cells, err := s.rows.Columns(excelize.Options{RawCellValue: true})
	if err != nil {
		return record{}, fmt.Errorf("damaged workbook: row %d: %w", s.line, err)
	}
	return record{line: s.line, cells: s.fillMerged(cells)}, nil
}

func (s *sheet) fillMerged(cells []string) []string {
	s.active = slices.DeleteFunc(s.active, func(m merge) bool { return m.lastRow < s.line })
	for ; len(s.merges) > 0 && s.merges[0].firstRow <= s.line; s.merges = s.merges[1:] {
		if m := s.merges[0]; m.column < len(cells) {
			m.value = cells[m.column]
			s.active = append(s.active, m)
		}
	}
	if len(cells) == 0 {
		return nil
	}
	for _, m := range s.active {
		cells = append(cells, make([]string, max(0, m.column+1-len(cells)))...)
		cells[m.column] = m.value
	}
	return cells
}
