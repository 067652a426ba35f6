package eventformat

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"math"
	"strconv"
	"time"

	"github.com/linkedin/goavro/v2"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

// AppendJSON appends the event as one JSON object. transaction is the card's record, if it has one.
func AppendJSON(dst []byte, event *model.Event, transaction []byte) []byte {
	return fieldsOf(event, transaction).appendJSON(dst)
}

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
		case v.kind == kindNested, v.kind == kindFaulty:
			dst = append(dst, "[]"...) // unreadable when it is read again, too
		case v.kind == kindText && bytes.ContainsFunc(v.bytes, needsEscape):
			quoted, _ := json.Marshal(tabular.ToUTF8(v.bytes)) // a string cannot fail
			dst = append(dst, quoted...)
		case v.kind == kindText, v.kind == kindBinary, v.kind == kindInstant, v.kind == kindFloat && math.IsInf(v.float, 0):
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

// writtenFields leaves out the prices in euros, which are only read.
var writtenFields = func() (written []field) {
	for f := range fieldCount {
		if fieldSpecs[f].kind != kindEuros {
			written = append(written, f)
		}
	}
	return written
}()

// FieldNames lists the fields that events of any type are written with.
func FieldNames() (names []string) {
	for _, f := range writtenFields {
		names = append(names, f.String())
	}
	return names
}

// Cells is the event as text, in the order of FieldNames.
func Cells(event *model.Event, transaction []byte) []string {
	values, cells := fieldsOf(event, transaction), make([]string, len(writtenFields))
	for i, f := range writtenFields {
		cells[i] = string(values.values[f].appendText(nil))
	}
	return cells
}

// AvroRecord is the event as goavro takes it for one of our schemas.
func AvroRecord(schema string, event *model.Event, transaction []byte) map[string]any {
	values, versions, record := fieldsOf(event, transaction), ownVersions()[schema], map[string]any{}
	for _, m := range versions[len(versions)-1].members {
		if !values.has(m.field) {
			continue
		}
		datum := values.values[m.field].native()
		if m.nullable {
			datum = goavro.Union(m.avroType, datum)
		}
		record[m.field.String()] = datum
	}
	return record
}

func (v *value) native() any {
	switch v.kind {
	case kindText:
		return string(v.bytes)
	case kindBinary:
		return v.bytes
	case kindFloat:
		return v.float
	case kindBool:
		return v.integer != 0
	case kindInstant:
		return time.UnixMilli(v.integer)
	}
	return v.integer
}
