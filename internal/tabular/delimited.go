package tabular

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"
)

// record is one row as the file has it.
type record struct {
	line  int
	cells []string
	raw   string
	fault string // why it could not be split into cells
}

// source yields a table's records, and io.EOF after the last.
type source interface {
	read() (record, error)
}

// delimited splits CSV. encoding/csv gets one row at a time, since it would neither bound a
// row's size nor come back from a stray quote.
type delimited struct {
	lines     *bufio.Scanner
	delimiter byte
	line      int
	unread    []record // lines that were read while looking in vain for a closing quote
	row       bufio.Reader
	looseCell *regexp.Regexp
}

func newDelimited(in io.Reader, delimiter byte) *delimited {
	const (
		escaped   = ` *"((?:[^"]|"")*)" *(?:;|$)`
		unclosed  = `( *"(?:[^"]|"")*$)`
		unescaped = ` *"(.*?)" *(?:;|$)`
		stray     = `( *".*)`
		bare      = `([^;]*)(?:;|$)`
	)
	cell := "(?s)" + strings.Join([]string{escaped, unclosed, unescaped, stray, bare}, "|")
	return &delimited{
		lines: Lines(in, MaxRowBytes, true), delimiter: delimiter,
		looseCell: regexp.MustCompile(strings.ReplaceAll(cell, ";", fmt.Sprintf(`\x%02x`, delimiter))),
	}
}

func (d *delimited) nextLine() (line record, err error) {
	if len(d.unread) > 0 {
		line, d.unread = d.unread[0], d.unread[1:]
		return line, nil
	}
	if !d.lines.Scan() {
		return line, cmp.Or(d.lines.Err(), io.EOF)
	}
	d.line++
	return record{line: d.line, raw: d.lines.Text()}, nil
}

func (d *delimited) read() (record, error) {
	rec, err := d.nextLine()
	if err != nil {
		return rec, err
	}
	if len(rec.raw) > MaxRowBytes {
		rec.fault = fmt.Sprintf("the row is longer than %d MiB", MaxRowBytes>>20)
		return rec, nil
	}
	var state quoting
	if rec.cells, state = d.split(rec.raw); state == unclosed {
		rec, err = d.continueQuoted(rec)
	}
	if len(rec.cells) > MaxColumns {
		rec.cells, rec.fault = nil, fmt.Sprintf("the row has more than %d columns", MaxColumns)
	}
	return rec, err
}

// continueQuoted adds lines to a record that ends inside quotes.
func (d *delimited) continueQuoted(rec record) (record, error) {
	var taken []record
	text, state := rec.raw, unclosed
	for state == unclosed && len(taken) < MaxRowLines-1 && len(text) <= MaxRowBytes {
		next, err := d.nextLine()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return record{}, err
		}
		taken = append(taken, next)
		if text += "\n" + next.raw; strings.Contains(strings.ReplaceAll(next.raw, `""`, ""), `"`) {
			rec.cells, state = d.split(text)
		}
	}
	if state == closed && len(text) <= MaxRowBytes {
		rec.raw = text
		return rec, nil
	}
	d.unread = append(taken, d.unread...)
	rec.cells, rec.fault = nil, `a quote (") is never closed`
	if len(taken) == MaxRowLines-1 || len(text) > MaxRowBytes {
		rec.fault += fmt.Sprintf(", or the row has more than %d lines or %d MiB", MaxRowLines, MaxRowBytes>>20)
	}
	return rec, nil
}

type quoting int

const (
	closed    quoting = iota
	unclosed          // the text ends within a quoted cell
	unescaped         // a quoted cell has quotes that are not doubled
)

func (d *delimited) split(text string) ([]string, quoting) {
	delimiter := string(rune(d.delimiter))
	if !strings.Contains(text, `"`) {
		return strings.SplitN(text, delimiter, MaxColumns+1), closed
	}
	if strings.Count(text, delimiter) < MaxColumns {
		d.row.Reset(strings.NewReader(text))
		row := csv.NewReader(&d.row)
		row.Comma = rune(d.delimiter)
		if cells, err := row.Read(); err == nil {
			return cells, closed
		}
	}
	return d.splitLoosely(text)
}

// splitLoosely takes what encoding/csv refuses, and its LazyQuotes would run together: spaces
// around quotes, and zHV's "Gasthaus "Zur Post"". Such a cell ends at the first quote before a delimiter.
func (d *delimited) splitLoosely(text string) (cells []string, state quoting) {
	for _, match := range d.looseCell.FindAllStringSubmatch(text, MaxColumns+1) {
		if match[3]+match[4] != "" {
			state = unescaped
		}
		if match[2]+match[4] != "" {
			if state == unescaped && strings.Contains(text, "\n") {
				return nil, unescaped
			}
			return nil, unclosed
		}
		cells = append(cells, strings.ReplaceAll(match[1]+match[3], `""`, `"`)+match[5])
	}
	return cells, state
}

// openDelimited finds the delimiter under which the start of the text has the best header.
func openDelimited(in *bufio.Reader, layouts []*Layout, options Options) (*table, error) {
	head, err := in.Peek(in.Size())
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, fmt.Errorf("the file is cut off: %w", err)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if len(bytes.TrimSpace(head)) == 0 {
		return nil, fmt.Errorf("the file is empty: %w", ErrNoTable)
	}
	if bytes.HasPrefix(head, []byte("\xd0\xcf\x11\xe0")) {
		return nil, errors.New("this is an old XLS or a password-protected workbook: save it as XLSX or CSV")
	}
	best := &table{}
	for _, delimiter := range delimiters(head) {
		rows, _ := leadingRows(newDelimited(bytes.NewReader(head), delimiter)) // memory cannot fail
		if h := bestHeader(rows, layouts, options.Merged()); h.betterThan(best.header) {
			best = &table{header: h, delimiter: delimiter}
		}
	}
	best.source = newDelimited(in, best.delimiter)
	return best, nil
}

// delimiters are the usual ones, or the one that Excel's "sep=" line names.
func delimiters(head []byte) []byte {
	named, ok := bytes.CutPrefix(bytes.TrimPrefix(head, []byte(`"`)), []byte("sep="))
	if ok && len(named) > 0 && named[0] < utf8.RuneSelf {
		return named[:1:1]
	}
	return []byte(",;\t|")
}

// leadingRows are the non-empty rows among which the header must be.
func leadingRows(s source) ([]record, error) {
	var rows []record
	for len(rows) < MaxTitleRows {
		rec, err := readClean(s)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		rows = append(rows, rec)
	}
	return rows, nil
}

// readClean is the next row that holds anything, without padding and empty cells at its end.
func readClean(s source) (record, error) {
	for {
		rec, err := s.read()
		if err != nil {
			return record{}, err
		}
		filled := 0
		for i, cell := range rec.cells {
			if rec.cells[i] = Clean(ToUTF8(cell)); rec.cells[i] != "" {
				filled = i + 1
			}
		}
		if rec.cells = rec.cells[:filled]; filled > 0 || rec.fault != "" {
			return rec, nil
		}
	}
}
