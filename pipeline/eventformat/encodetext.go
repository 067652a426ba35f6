package eventformat

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"encoding/csv"
	"encoding/json"
	"io"
	"strconv"
	"time"

	"kontrollwerk/internal/platform/berlin"
)

// Writer writes a file of events. Flush ends it.
type Writer interface {
	Write(*Outgoing) error
	Flush() error
}

// AppendJSON appends the event as one JSON object, without a line end.
func (o *Outgoing) AppendJSON(dst []byte) []byte { return o.fields().appendJSON(dst) }

func (r *fields) appendJSON(dst []byte) []byte {
	dst = append(dst, '{')
	start := len(dst)
	for f := range fieldCount {
		v := &r.values[f]
		if v.kind == kindAbsent {
			continue
		}
		if len(dst) > start {
			dst = append(dst, ',')
		}
		dst = append(append(append(dst, '"'), f.String()...), '"', ':')
		switch {
		case v.kind == kindText && bytes.ContainsFunc(v.bytes, needsEscape):
			quoted, _ := json.Marshal(string(v.bytes)) // a string cannot fail
			dst = append(dst, quoted...)
		case v.kind == kindText, v.kind == kindBinary, v.kind == kindInstant:
			dst = append(v.appendText(append(dst, '"')), '"')
		default:
			dst = v.appendText(dst)
		}
	}
	return append(dst, '}')
}

func needsEscape(c rune) bool { return c < ' ' || c == '"' || c == '\\' }

func (v *value) appendText(dst []byte) []byte {
	switch v.kind {
	case kindBinary:
		return base64.StdEncoding.AppendEncode(dst, v.bytes)
	case kindInteger:
		return strconv.AppendInt(dst, v.integer, 10)
	case kindFloat:
		return strconv.AppendFloat(dst, v.float, 'f', -1, 64)
	case kindBool:
		return strconv.AppendBool(dst, v.integer != 0)
	case kindInstant:
		return time.UnixMilli(v.integer).In(berlin.Location).AppendFormat(dst, time.RFC3339Nano)
	}
	return append(dst, v.bytes...)
}

type jsonWriter struct{ out *bufio.Writer }

// NewJSONWriter writes JSON Lines.
func NewJSONWriter(out io.Writer) Writer { return jsonWriter{bufio.NewWriterSize(out, 256<<10)} }

func (w jsonWriter) Write(event *Outgoing) error {
	_, err := w.out.Write(append(event.AppendJSON(w.out.AvailableBuffer()), '\n'))
	return err
}

func (w jsonWriter) Flush() error { return w.out.Flush() }

type csvWriter struct {
	out   *csv.Writer
	cells [fieldCount]string
}

// NewCSVWriter writes CSV with a column for every field of every type.
func NewCSVWriter(out io.Writer) Writer {
	w := &csvWriter{out: csv.NewWriter(out)}
	for f := range fieldCount {
		w.cells[f] = f.String()
	}
	_ = w.out.Write(w.cells[:]) // Flush reports it
	return w
}

func (w *csvWriter) Write(event *Outgoing) error {
	for f, v := range &event.fields().values {
		w.cells[f] = string(v.appendText(nil))
	}
	return w.out.Write(w.cells[:])
}

func (w *csvWriter) Flush() error {
	w.out.Flush()
	return w.out.Error()
}
