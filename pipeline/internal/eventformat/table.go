package eventformat

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

var eventLayout = func() *tabular.Layout {
	layout := &tabular.Layout{Name: "events", IsData: looksLikeEvent, Nulls: []string{"null", "NULL", `\N`, "NaN", "nan", "None", "NA", "N/A", "n/a"}}
	for f, spec := range fieldSpecs {
		column := tabular.Column{Name: spec.name, Aliases: slices.Clone(spec.aliases), Required: field(f) == fieldType}
		for _, title := range spec.titles {
			if strings.Contains(title, "{") {
				column.Joins = append(column.Joins, title)
			} else {
				column.Aliases = append(column.Aliases, title)
			}
		}
		layout.Columns = append(layout.Columns, column)
	}
	return layout
}()

// looksLikeEvent tells an event above the header, as sorting leaves it there, from a title.
func looksLikeEvent(row *tabular.Row) bool {
	if typeNamed(row.Text(fieldType.String())) == "" {
		return false
	}
	when := row.Text(fieldTime.String())
	return strings.ContainsAny(when, "0123456789") && len(row.Cells()) > 2 || row.Has(fieldTransaction.String())
}

// table cuts a CSV file or a sheet. How a cell is meant can depend on the rest of its column,
// so each row is turned into JSON here, which then stands alone.
type table struct {
	*tabular.Reader
	present []field
	// fallbacks are the strict fields that a German title gives beside a column called type.
	// Stored ids were made without them, so they count only for a row that is no event otherwise.
	fallbacks []field
	json      []byte
}

func openTable(in io.Reader, options tabular.Options) (*table, error) {
	reader, err := tabular.NewReader(in, options, eventLayout)
	if header, _ := errors.AsType[*tabular.HeaderError](err); errors.Is(err, tabular.ErrNoTable) && (header == nil || len(header.Found) == 0) {
		return nil, fmt.Errorf("neither JSON nor an Avro container nor a table of events: %w", err)
	} else if err != nil {
		return nil, err
	}
	t := &table{Reader: reader}
	for f := range fieldCount {
		if !reader.HasColumn(f.String()) {
			continue
		}
		if t.present = append(t.present, f); fieldSpecs[f].strict && t.hasGermanTitle(f) && !t.hasGermanTitle(fieldType) {
			t.fallbacks = append(t.fallbacks, f)
		}
	}
	return t, nil
}

func (t *table) hasGermanTitle(f field) bool {
	return slices.Contains(fieldSpecs[f].titles, t.FoundAs(f.String()))
}

func (t *table) Next() (Message, error) {
	if !t.Reader.Next() {
		if err := t.Err(); err != nil {
			return Message{}, err
		}
		return Message{}, io.EOF
	}
	row := t.Row()
	if fault := row.TakeErr(); fault != nil {
		return rejectedRow(row, problemf(Malformed, "%s", fault.Problem)), nil //nolint:nilerr // a row's fault is its reject, and the file goes on
	}
	var values fields
	ambiguous := t.readCells(row, &values)
	t.dropNeedlessFallbacks(&values)
	var message Message
	switch message, t.json = values.asMessage(uint64(row.Line()), t.json[:0]); {
	case message.Problem == nil:
		return message, nil
	case ambiguous != nil: // the other rows are as doubtful, and a flag mends them all
		return Message{}, ambiguous
	}
	return rejectedRow(row, message.Problem), nil
}

func rejectedRow(row *tabular.Row, problem *Problem) Message {
	return Message{Position: uint64(row.Line()), Value: []byte(row.Raw()), Problem: problem, isJSON: true}.withinLimit()
}

// readCells returns the fault of a strict field that has two readings, if there is one.
func (t *table) readCells(row *tabular.Row, into *fields) (ambiguous *tabular.Error) {
	for _, f := range t.present {
		var v value
		if row.Has(f.String()) {
			v = cellValue(row, f)
		}
		if fault := row.TakeErr(); fault != nil {
			if v = faultyValue("column %s %s", fault.Column, fault.Problem); fault.Ambiguous && fieldSpecs[f].strict {
				ambiguous = cmp.Or(ambiguous, fault)
			}
		}
		into.set(f, v)
	}
	return ambiguous
}

func (t *table) dropNeedlessFallbacks(values *fields) {
	if len(t.fallbacks) == 0 {
		return
	}
	without := *values
	for _, f := range t.fallbacks {
		without.values[f] = value{}
	}
	if trial := without; trial.build(new(model.Event)) == nil {
		*values = without
	}
}

func cellValue(row *tabular.Row, f field) value {
	name := f.String()
	switch fieldSpecs[f].kind {
	case kindInteger:
		return integerValue(row.Int(name, 0, math.MaxInt64))
	case kindEuros:
		cents := row.Cents(name)
		return textValue(fmt.Sprintf("%d.%02d", cents/100, cents%100))
	case kindBool:
		if truth, known := tabular.ParseBool(row.Text(name)); known {
			return boolValue(truth)
		}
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
