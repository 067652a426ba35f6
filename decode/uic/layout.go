package uic

import (
	"errors"
	"unicode/utf8"
)

// The layout standards whose fields Layout.Read knows.
const (
	LayoutPlain = "PLAI"
	LayoutRCT2  = "RCT2"
)

// Layout is the record U_TLAY: the text of the printed ticket.
type Layout struct {
	Standard string        `json:"standard"`
	Fields   []LayoutField `json:"fields"`
}

// LayoutField is a text in a box. Lines and columns count from 0.
type LayoutField struct {
	Line   int `json:"line"`
	Column int `json:"column"`
	Height int `json:"height"`
	Width  int `json:"width"`
	// Style is a sum of 1 for bold, 2 for italic and 4 for small.
	Style int    `json:"style"`
	Text  string `json:"text"`
}

const (
	layoutHeaderSize = 8  // standard and count
	fieldHeaderSize  = 13 // line, column, height, width, style and length
)

func (b *Barcode) readLayout(record Record) error {
	if record.Version > 1 {
		return unknownVersion(record.Version)
	}
	if len(record.Data) < layoutHeaderSize {
		return errors.New("it ends before the number of fields")
	}
	content := string(record.Data)
	body := content[layoutHeaderSize:]
	count, countOK := number(content[4:layoutHeaderSize])
	fields, sound := soundFields(body, count)
	if !sound {
		fields = b.salvageFields(body, count)
	}
	if !utf8.ValidString(body) {
		b.warn("record %s: text that is not UTF-8 was read as Latin-1", RecordLayout)
		for i := range fields {
			fields[i].Text = asUTF8(fields[i].Text)
		}
	}
	if !countOK {
		b.warn("record %s: the number of fields is unreadable", RecordLayout)
	} else if len(fields) != count {
		b.warn("record %s: announces %d fields and has %d", RecordLayout, count, len(fields))
	}
	layout := Layout{Standard: asUTF8(content[:4]), Fields: fields}
	b.Layouts = append(b.Layouts, layout)
	if layout.Standard == layoutST01 {
		return b.readVendor(Record{ID: record.ID, Version: 1}, func(v *Vendor, _ []byte) error { return v.readST01(&layout) })
	}
	return nil
}

// soundFields reads fields that follow the standard, and says whether all of body does.
func soundFields(body string, count int) ([]LayoutField, bool) {
	fields := make([]LayoutField, 0, min(count, len(body)/fieldHeaderSize))
	for len(body) >= fieldHeaderSize {
		header := body[:fieldHeaderSize]
		pair := func(at int) int { return int(header[at]-'0')*10 + int(header[at+1]-'0') }
		end := fieldHeaderSize + pair(9)*100 + pair(11)
		if !allDigits(header) || end > len(body) {
			return nil, false
		}
		fields = append(fields, LayoutField{
			Line: pair(0), Column: pair(2), Height: pair(4), Width: pair(6), Style: int(header[8] - '0'),
			Text: body[fieldHeaderSize:end],
		})
		body = body[end:]
	}
	return fields, body == ""
}

// Record writes l as U_TLAY.
func (l *Layout) Record() (Record, error) {
	var w fieldWriter
	w.padded("standard", l.Standard, 4)
	w.digits("number of fields", len(l.Fields), 4)
	for _, f := range l.Fields {
		w.digits("line", f.Line, 2)
		w.digits("column", f.Column, 2)
		w.digits("height", f.Height, 2)
		w.digits("width", f.Width, 2)
		w.digits("style", f.Style, 1)
		w.counted("text", f.Text)
	}
	return w.record(RecordLayout, 1)
}
