// Package husst reads HUSST result data (Ergebnisdaten) 3.x and 2.24: what devices did in their
// shifts. The versions differ in the case of names and in what is an attribute, which xmlstream
// hides. No name, address, bank detail or staff number is ever taken from a record.
package husst

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"time"

	"kontrollwerk/internal/platform/xmlstream"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

// Limits, beside those of xmlstream. Input past them is refused.
const (
	MaxTextBytes = 200     // a number, a name of a line or device, a SchichtUID
	MaxRuns      = 100_000 // the unbroken runs of DsNr in a shift
	// remembered bounds each of a shift's lists of references and of unmapped numbers.
	remembered = 10_000
)

// Content is what a file or message holds.
type Content int

// The contents.
const (
	NoXML Content = iota
	OtherXML
	Results
	Supply // the tariff supply, which is master data
)

var (
	resultsRoot = regexp.MustCompile(`<(\w+:)?Schicht(en)?[\s/>]`)
	supplyRoot  = regexp.MustCompile(`husst\.de/Versorgungsdaten|<(\w+:)?OePVTarifDB[\s/>]`)
)

// Sniff tells the content by its start, in any of XML's encodings.
func Sniff(head []byte) Content {
	if !bytes.HasPrefix(bytes.TrimLeft(head, "\x00\xff\xfe\ufeff \t\r\n"), []byte("<")) {
		return NoXML
	}
	head = bytes.ReplaceAll(head[:min(len(head), 64<<10)], []byte{0}, nil)
	switch {
	case resultsRoot.Match(head):
		return Results
	case supplyRoot.Match(head):
		return Supply
	case bytes.Contains(head, []byte("<?xml")):
		return OtherXML
	}
	return NoXML
}

// Item is one thing that a shift tells: a control, another record, or why a record is neither.
type Item struct {
	// Place names the shift and the DsNr.
	Place   string
	Control *Control
	Record  *model.ShiftRecord
	Fault   error // quotes no value
}

// Control is a scan or a card's transaction, with the fields of our own envelope.
type Control struct {
	Type        model.EventType `json:"type"`
	Operator    model.OrgID     `json:"operator"`
	Terminal    string          `json:"terminal"`
	Time        time.Time       `json:"time"`
	Payload     hexBytes        `json:"payload,omitempty"`
	Transaction hexBytes        `json:"transaction,omitempty"`
	Stop        model.StopID    `json:"stop,omitempty"`
	Line        string          `json:"line,omitempty"`
	Trip        string          `json:"trip,omitempty"`
	CheckMode   model.CheckMode `json:"check_mode,omitempty"`
	Lat         float64         `json:"lat,omitempty"`
	Lon         float64         `json:"lon,omitempty"`
	SAM         string          `json:"sam,omitempty"`
	SAMSequence string          `json:"sam_sequence,omitempty"`
}

// hexBytes are written as hex, since a short base64 text can look like hex as well.
type hexBytes []byte

func (b hexBytes) MarshalText() ([]byte, error) { return fmt.Appendf(nil, "%x", []byte(b)), nil }

// Options say what the shifts leave open.
type Options struct {
	Numbers *Numbers
	// Operator gives the org id for a Mandant, or "" to leave it to Numbers. It may be nil.
	Operator func(mandant string) string
}

// ErrNoOperator means that a live shift's Mandant could not be mapped.
var ErrNoOperator = errors.New("is no org id: give one with --set operator=, with a mapping, or with `ingest import husst`")

// Reader streams the shifts of a document.
type Reader struct {
	options Options
	xml     *xmlstream.Reader
	shift   *shift
	ready   []Item
	err     error
}

// NewReader takes a document whose byte-order mark and wide encoding have been undone.
func NewReader(in io.Reader, options Options) *Reader {
	return &Reader{options: options, xml: xmlstream.NewReader(in)}
}

// Next returns io.EOF after the last item. A shift that breaks off gives what it had, and then the error.
func (r *Reader) Next() (Item, error) {
	for len(r.ready) == 0 {
		if r.err != nil {
			return Item{}, r.err
		}
		if r.err = r.advance(); r.err != nil && !errors.Is(r.err, ErrNoOperator) {
			r.endShift()
		}
	}
	item := r.ready[0]
	r.ready = r.ready[1:]
	return item, nil
}

func (r *Reader) advance() error {
	start, end, err := r.xml.Next()
	switch {
	case err != nil:
		return err
	case end == "Schicht":
		r.endShift()
	case start.Is("Schicht"):
		r.endShift()
		r.shift = newShift(start.Text("SchichtUID"), r.options, func(item Item) { r.ready = append(r.ready, item) })
	case start.Is("Version"):
		if err := r.xml.Complete(start); err != nil {
			return err
		}
		if major := cmp.Or(tabular.PlainNumber(start.Text("VersionMajor")), "3"); major != "2" && major != "3" {
			return fmt.Errorf("line %d: this is HUSST %.9s: only 2.x and 3.x are read", r.xml.Line(), major)
		}
	case start.Is("Datensatz"):
		return r.readRecord(start)
	}
	return nil
}

func (r *Reader) readRecord(record *xmlstream.Element) error {
	line, offset := r.xml.Line(), r.xml.Offset()
	if err := r.xml.Complete(record); err != nil {
		return err
	}
	err := errors.New("a Datensatz stands outside of any Schicht")
	if r.shift != nil {
		err = r.shift.add(record, r.xml.Offset()-offset)
	}
	if err != nil {
		return fmt.Errorf("line %d: %w", line, err)
	}
	return nil
}

func (r *Reader) endShift() {
	if r.shift != nil {
		r.shift.end()
		r.shift = nil
	}
}
