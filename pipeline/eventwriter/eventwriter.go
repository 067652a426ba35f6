// Package eventwriter encodes events as the pipeline reads them: JSON, CSV and Avro.
package eventwriter

import (
	"bufio"
	"encoding/csv"
	"io"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/pipeline/internal/eventformat"
	"kontrollwerk/schemas/model"
)

// Outgoing is an event to be encoded. Its ID is not written. With Transaction, the card's
// TLV bytes, a control leaves out the fields that those hold.
type Outgoing struct {
	model.Event
	Transaction []byte
}

// AppendJSON appends the event as one JSON object, without a line end.
func (o *Outgoing) AppendJSON(dst []byte) []byte {
	return eventformat.AppendJSON(dst, &o.Event, o.Transaction)
}

// TerminalName is the text form of a card transaction's terminal: <type>:<number>:<org>.
func TerminalName(terminal vdv.Terminal) string { return eventformat.TerminalName(terminal) }

// Writer writes a file of events. Flush ends it.
type Writer interface {
	Write(*Outgoing) error
	Flush() error
}

type jsonWriter struct{ out *bufio.Writer }

// NewJSONWriter writes JSON Lines.
func NewJSONWriter(out io.Writer) Writer { return jsonWriter{bufio.NewWriterSize(out, 256<<10)} }

func (w jsonWriter) Write(event *Outgoing) error {
	_, err := w.out.Write(append(event.AppendJSON(w.out.AvailableBuffer()), '\n'))
	return err
}

func (w jsonWriter) Flush() error { return w.out.Flush() }

type csvWriter struct{ out *csv.Writer }

// NewCSVWriter writes CSV with a column for every field of every type.
func NewCSVWriter(out io.Writer) Writer {
	w := csvWriter{csv.NewWriter(out)}
	_ = w.out.Write(eventformat.FieldNames()) // Flush reports it
	return w
}

func (w csvWriter) Write(event *Outgoing) error {
	return w.out.Write(eventformat.Cells(&event.Event, event.Transaction))
}

func (w csvWriter) Flush() error {
	w.out.Flush()
	return w.out.Error()
}
