// Package tabular streams the tables that users save or type: delimited text and
// XLSX, plain, gzipped or zipped, in the usual encodings and spellings. What is
// ambiguous is refused with its line, its value and the fix.
//
//	table, err := tabular.Open(path, options, &layout)
//	...
//	defer table.Close()
//	for table.Next() {
//		row := table.Row()
//		month, count := row.Month("month"), row.Int("boardings", 0, math.MaxInt64)
//		if err := row.Err(); err != nil { ... } // this row only
//	}
//	return table.Err() // the file as a whole
package tabular

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
)

// The rows read ahead to learn how a column writes its numbers and dates.
const (
	sampleRows  = 2000
	sampleBytes = 8 << 20
)

const zipMagic = "PK\x03\x04"

// Reader reads one table. Its errors name the line but not the file.
type Reader struct {
	table   *table
	options Options
	columns map[string]*column
	sample  []record
	ahead   []record
	skipped []Skipped
	// lastData is the latest row that held data, for a layout that adds up.
	lastData []string
	row      Row
	started  bool // a row below the header has been seen
	err      error
}

// Skipped is a row below the header that holds no data, such as a total.
type Skipped struct {
	Line   int
	Reason string
	Total  *Row // its cells, if it is a total
}

// Open reads the file's header and recognises one of the layouts, the most
// specific of which should come first. If none fits, the error is an ErrNoTable.
func Open(path string, options Options, layouts ...*Layout) (*Reader, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	r, err := NewReader(file, options, layouts...)
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	r.table.closers = append(r.table.closers, file)
	return r, nil
}

// NewReader is Open for a stream, which Close leaves open.
func NewReader(in io.Reader, options Options, layouts ...*Layout) (*Reader, error) {
	if err := options.Validate(layouts...); err != nil {
		return nil, err
	}
	t, err := openTable(in, layouts, options)
	if err != nil {
		return nil, err
	}
	r := &Reader{table: t, options: options, columns: maps.Clone(t.header.index)}
	if err := r.start(); err != nil {
		_ = t.close() // only read from
		return nil, err
	}
	return r, nil
}

func openTable(in io.Reader, layouts []*Layout, options Options) (*table, error) {
	if data := archiveOnDisk(in); data != nil {
		return openArchive(data, layouts, options)
	}
	text, err := Unwrap(in)
	if err != nil {
		return nil, err
	}
	if head, _ := text.Peek(len(zipMagic)); string(head) != zipMagic {
		return openDelimited(text, layouts, options)
	}
	data, err := io.ReadAll(io.LimitReader(text, MaxArchiveBytes+1))
	if err != nil {
		return nil, err
	}
	if len(data) > MaxArchiveBytes {
		return nil, fmt.Errorf("a piped or gzipped ZIP or XLSX file may have %d MiB at most: give it as a plain file", MaxArchiveBytes>>20)
	}
	return openArchive(io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), layouts, options)
}

func archiveOnDisk(in io.Reader) *io.SectionReader {
	file, ok := in.(*os.File)
	if !ok {
		return nil
	}
	head := make([]byte, len(zipMagic))
	if _, err := file.ReadAt(head, 0); err != nil || string(head) != zipMagic {
		return nil
	}
	info, err := file.Stat()
	if err != nil {
		return nil
	}
	return io.NewSectionReader(file, 0, info.Size())
}

func (r *Reader) start() error {
	h := r.table.header
	if !h.complete() {
		return h.asError()
	}
	if h.doubled != "" {
		return fmt.Errorf("line %d: two columns are called %q: remove or rename one", h.line, h.doubled)
	}
	constants := r.options.Merged().Set
	for _, wanted := range h.layout.Columns {
		if constant := Clean(constants[wanted.Name]); constant != "" {
			c := cmp.Or(r.columns[wanted.Name], &column{title: wanted.Name + " (the constant)"})
			c.constant, r.columns[wanted.Name] = constant, c
		}
	}
	for {
		rec, err := readClean(r.table.source)
		if err != nil {
			return err
		}
		if rec.line >= h.line {
			break
		}
		if h.layout.IsData != nil && h.layout.IsData(&Row{reader: r, record: rec}) {
			r.sample = append(r.sample, rec)
		}
	}
	for size := 0; len(r.sample) < sampleRows && size < sampleBytes; {
		rec, ok := r.readData()
		if !ok {
			break
		}
		r.sample, size = append(r.sample, rec), size+len(rec.raw)
	}
	r.ahead = r.sample
	return nil
}

func (r *Reader) readData() (record, bool) {
	for r.err == nil {
		var rec record
		if rec, r.err = readClean(r.table.source); r.err != nil {
			break
		}
		reason := r.whyNoData(rec.cells)
		r.started = true
		if reason == "" {
			return rec, true
		}
		skipped := Skipped{Line: rec.line, Reason: reason}
		if reason == isTotal {
			skipped.Total = &Row{reader: r, record: rec}
		}
		r.skipped = append(r.skipped, skipped)
	}
	return record{}, false
}

// Next moves to the next row of data. A malformed row is returned too, with its Err set.
func (r *Reader) Next() bool {
	var rec record
	ok := len(r.ahead) > 0
	if ok {
		rec, r.ahead = r.ahead[0], r.ahead[1:]
	} else if rec, ok = r.readData(); !ok {
		return false
	}
	r.row = Row{reader: r, record: rec}
	// In a workbook, a note beside the table shifts nothing.
	if width := len(r.table.header.titles); len(rec.cells) > width && r.table.delimiter != 0 {
		rec.fault = fmt.Sprintf("the row has %d cells and the header %d: put values that contain %q in quotes",
			len(rec.cells), width, r.table.delimiter)
	}
	if rec.fault != "" {
		r.row.err = &Error{Line: rec.line, Problem: rec.fault}
	}
	return true
}

// Row is the current row, valid until the next call of Next. Its strings may be kept.
func (r *Reader) Row() *Row { return &r.row }

// Err is the reason why Next stopped before the end of the table.
func (r *Reader) Err() error {
	switch {
	case r.err == nil || errors.Is(r.err, io.EOF):
		return nil
	case errors.Is(r.err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the file is cut off after line %d: %w", r.row.line, r.err)
	}
	return fmt.Errorf("after line %d: %w", r.row.line, r.err)
}

// Layout is the layout that was recognised.
func (r *Reader) Layout() *Layout { return r.table.header.layout }

// HasColumn tells whether the header, or a constant, gives the layout's column of this name.
func (r *Reader) HasColumn(name string) bool { return r.columns[name] != nil }

// FoundAs is the name, alias or join of the layout by which a column was found. It is empty for
// one that the user mapped.
func (r *Reader) FoundAs(name string) string { return cmp.Or(r.columns[name], &column{}).foundAs }

// Header is the file's own column titles.
func (r *Reader) Header() []string { return r.table.header.titles }

// Ignored is the titles of the columns that the layout does not have.
func (r *Reader) Ignored() []string {
	titles := slices.Clone(r.Header())
	for _, c := range r.columns {
		for _, at := range c.at {
			titles[at] = ""
		}
	}
	return slices.DeleteFunc(titles, func(title string) bool { return title == "" })
}

// Skipped lists the rows passed over so far, apart from empty ones.
func (r *Reader) Skipped() []Skipped { return r.skipped }

// Close releases the file.
func (r *Reader) Close() error { return r.table.close() }
