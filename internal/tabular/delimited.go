package tabular

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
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

// delimited splits CSV. Unlike encoding/csv it bounds a row's size, accepts CR
// line ends and Windows-1252, and loses only one line to a stray quote.
type delimited struct {
	in        *bufio.Reader
	delimiter byte
	line      int
	buffer    []byte
	unread    []textLine // read while looking in vain for a closing quote
	width     int
}

type textLine struct {
	number  int
	text    string
	tooLong bool
}

func (d *delimited) read() (record, error) {
	first, err := d.nextLine()
	if err != nil {
		return record{}, err
	}
	rec := record{line: first.number, raw: first.text}
	if first.tooLong {
		rec.fault = fmt.Sprintf("the row is longer than %d MiB", MaxRowBytes>>20)
		return rec, nil
	}
	var state quoting
	if rec.cells, state = d.split(first.text, true); state == unclosed {
		rec, err = d.continueQuoted(rec)
	}
	if len(rec.cells) > MaxColumns {
		rec.cells, rec.fault = nil, fmt.Sprintf("the row has more than %d columns", MaxColumns)
	}
	return rec, err
}

// continueQuoted adds lines to a record that ends inside quotes.
func (d *delimited) continueQuoted(rec record) (record, error) {
	var taken []textLine
	text, state := rec.raw, unclosed
	for state == unclosed && len(taken) < MaxRowLines-1 && len(text) <= MaxRowBytes {
		next, err := d.nextLine()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return record{}, err
		}
		taken = append(taken, next)
		text += "\n" + next.text
		if strings.Contains(next.text, `"`) {
			rec.cells, state = d.split(text, false)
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
	closed quoting = iota
	unclosed
	stray
)

// split cuts text into cells. If lenient, a lone quote within a quoted cell is text.
func (d *delimited) split(text string, lenient bool) ([]string, quoting) {
	cells := make([]string, 0, d.width)
	for {
		var cell string
		if body, quoted := strings.CutPrefix(trimSpaces(text), `"`); quoted {
			var state quoting
			if cell, text, state = d.quotedCell(body, lenient); state != closed {
				return nil, state
			}
		} else if end := strings.IndexByte(text, d.delimiter); end >= 0 {
			cell, text = text[:end], text[end:]
		} else {
			cell, text = text, ""
		}
		cells = append(cells, cell)
		if text == "" || len(cells) > MaxColumns {
			d.width = min(len(cells), 64)
			return cells, closed
		}
		text = text[1:]
	}
}

// quotedCell reads up to the closing quote; rest is empty or starts with the delimiter.
func (d *delimited) quotedCell(body string, lenient bool) (cell, rest string, state quoting) {
	for at := 0; ; {
		quote := strings.IndexByte(body[at:], '"')
		if quote < 0 {
			return "", "", unclosed
		}
		at += quote + 1
		if strings.HasPrefix(body[at:], `"`) {
			at++
			continue
		}
		if rest = trimSpaces(body[at:]); rest == "" || rest[0] == d.delimiter {
			return strings.ReplaceAll(body[:at-1], `""`, `"`), rest, closed
		}
		if !lenient {
			return "", "", stray
		}
	}
}

func trimSpaces(text string) string {
	for text != "" && text[0] == ' ' {
		text = text[1:]
	}
	return text
}

// nextLine reads up to LF, CRLF or CR, and keeps at most MaxRowBytes of it.
func (d *delimited) nextLine() (textLine, error) {
	if len(d.unread) > 0 {
		line := d.unread[0]
		d.unread = d.unread[1:]
		return line, nil
	}
	d.buffer = d.buffer[:0]
	for {
		if _, err := d.in.Peek(1); errors.Is(err, io.EOF) && len(d.buffer) > 0 {
			break
		} else if err != nil {
			return textLine{}, err
		}
		chunk, _ := d.in.Peek(min(d.in.Buffered(), 4096)) // buffered bytes cannot fail
		end := lineEnd(chunk)
		if len(d.buffer) <= MaxRowBytes {
			d.buffer = append(d.buffer, chunk[:end]...)
		}
		_, _ = d.in.Discard(end)
		if end < len(chunk) {
			if err := d.skipLineEnd(); err != nil {
				return textLine{}, err
			}
			break
		}
	}
	d.line++
	return textLine{number: d.line, text: ToUTF8(d.buffer), tooLong: len(d.buffer) > MaxRowBytes}, nil
}

func (d *delimited) skipLineEnd() error {
	if first, _ := d.in.ReadByte(); first != '\r' {
		return nil
	}
	next, err := d.in.Peek(1)
	if err == nil && next[0] == '\n' {
		_, err = d.in.Discard(1)
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func lineEnd(chunk []byte) int {
	if at := bytes.IndexByte(chunk, '\n'); at >= 0 {
		chunk = chunk[:at]
	}
	if at := bytes.IndexByte(chunk, '\r'); at >= 0 {
		return at
	}
	return len(chunk)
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
		rows, _ := leadingRows(&delimited{in: bufio.NewReader(bytes.NewReader(head)), delimiter: delimiter}) // memory cannot fail
		if h := bestHeader(rows, layouts, options.Mapping); h.betterThan(best.header) {
			best = &table{header: h, delimiter: delimiter}
		}
	}
	best.source = &delimited{in: in, delimiter: best.delimiter}
	return best, nil
}

// delimiters are the usual ones, or the one that Excel's "sep=" line names.
func delimiters(head []byte) []byte {
	named, ok := bytes.CutPrefix(bytes.TrimPrefix(head, []byte(`"`)), []byte("sep="))
	if ok && len(named) > 0 {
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
			if rec.cells[i] = Clean(cell); rec.cells[i] != "" {
				filled = i + 1
			}
		}
		if rec.cells = rec.cells[:filled]; filled > 0 || rec.fault != "" {
			return rec, nil
		}
	}
}
