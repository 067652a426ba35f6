package eventformat

import (
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/tabular"
)

var eventLayout = func() *tabular.Layout {
	layout := &tabular.Layout{Name: "events", Nulls: []string{"null", "NULL", `\N`, "NaN", "nan", "None", "NA", "N/A", "n/a"}}
	for f := range fieldCount {
		layout.Columns = append(layout.Columns, tabular.Column{Name: f.String(), Aliases: fieldSpecs[f].aliases, Required: f == fieldType})
	}
	return layout
}()

// table cuts a CSV file or a sheet. How a cell is meant can depend on the rest of its column,
// so each row is turned into JSON here, which then stands alone.
type table struct {
	*tabular.Reader
	present []field
	json    []byte
}

func openTable(in io.Reader, options tabular.Options) (*table, error) {
	reader, err := tabular.NewReader(in, options, eventLayout)
	if errors.Is(err, tabular.ErrNoTable) {
		return nil, fmt.Errorf("neither JSON nor an Avro container nor a table of events: %w", err)
	} else if err != nil {
		return nil, err
	}
	t := &table{Reader: reader}
	for f := range fieldCount {
		if reader.HasColumn(f.String()) {
			t.present = append(t.present, f)
		}
	}
	return t, nil
}

func (t *table) Next() (Message, error) {
	if !t.Reader.Next() {
		if err := t.Err(); err != nil {
			return Message{}, err
		}
		return Message{}, io.EOF
	}
	row := t.Row()
	var values fields
	for _, f := range t.present {
		if row.Has(f.String()) {
			values.set(f, cellValue(row, f))
		}
	}
	message := Message{Position: uint64(row.Line()), isJSON: true}
	switch fault := row.TakeErr(); {
	case fault == nil:
		t.json = values.appendJSON(t.json[:0])
		message.Value = t.json
	case fault.Ambiguous: // the other rows are as doubtful, and a flag mends them all
		return Message{}, fault
	case fault.Column == "":
		message.Value, message.Problem = []byte(row.Raw()), problemf(Malformed, "%s", fault.Problem)
	default:
		message.Value, message.Problem = []byte(row.Raw()), problemf(InvalidField, "column %s %s", fault.Column, fault.Problem)
	}
	return message.withinLimit(), nil
}

func cellValue(row *tabular.Row, f field) value {
	name := f.String()
	switch fieldSpecs[f].kind {
	case kindInteger:
		return integerValue(row.Int(name, 0, math.MaxUint32))
	case kindFloat:
		return textValue(row.Text(name)) // degrees have no thousands, so either mark is decimal
	case kindBool:
		return boolValue(row.Bool(name))
	case kindInstant:
		if t, ok := parseEpoch([]byte(row.Text(name))); ok {
			return instantValue(t)
		}
		t, dateOnly := row.Moment(name)
		if dateOnly {
			return textValue(t.In(berlin.Location).Format(time.DateOnly))
		}
		return instantValue(t)
	case kindText:
		if f != fieldEAVCode { // hex such as 12E4 is no mangled number
			return textValue(row.Code(name))
		}
	}
	return textValue(row.Text(name))
}
