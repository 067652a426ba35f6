package store

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"

	"kontrollwerk/internal/berlin"
	"kontrollwerk/internal/store/sqltext"
)

// Params are the values for the {name:Type} placeholders of a query.
type Params map[string]Value

// Value is a parameter in the form that ClickHouse parses.
type Value struct {
	text   string
	quoted bool // inside an array or tuple
}

// Bind returns a context whose queries get these parameters, in place of any
// bound before. The values never become part of the SQL.
func Bind(ctx context.Context, params Params) context.Context {
	texts := make(clickhouse.Parameters, len(params))
	for name, value := range params {
		texts[name] = value.text
	}
	return clickhouse.Context(ctx, clickhouse.WithParameters(texts))
}

// Text is a value for String, FixedString, Enum or UUID.
func Text[T ~string](text T) Value { return Value{sqltext.Escape(string(text)), true} }

// Bytes is a value for String or FixedString.
func Bytes(data []byte) Value { return Text(string(data)) }

type integer interface {
	~int | ~int8 | ~int16 | ~int32 | ~int64 | ~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

// Int is a value for any integer type.
func Int[T integer](n T) Value {
	if n < 0 {
		return Value{text: strconv.FormatInt(int64(n), 10)}
	}
	return Value{text: strconv.FormatUint(uint64(n), 10)}
}

// Float is a value for Float64.
func Float(x float64) Value { return Value{text: strconv.FormatFloat(x, 'g', -1, 64)} }

// Bool is a value for Bool or UInt8.
func Bool(b bool) Value {
	if b {
		return Value{text: "1"}
	}
	return Value{text: "0"}
}

// Date is a value for Date or Date32: the day in Europe/Berlin on which t falls.
func Date(t time.Time) Value { return Text(t.In(berlin.Location).Format(time.DateOnly)) }

// Time is a value for DateTime or DateTime64, of any zone. What is finer than the
// placeholder's type is cut off.
func Time(t time.Time) Value { return Text(t.UTC().Format(time.RFC3339Nano)) }

// Array is a value for Array(T), as in Array(ids, Text).
func Array[T any](items []T, value func(T) Value) Value {
	values := make([]Value, len(items))
	for i, item := range items {
		values[i] = value(item)
	}
	return list('[', values, ']')
}

// Tuple is a value for Tuple(...).
func Tuple(values ...Value) Value { return list('(', values, ')') }

func list(opening byte, values []Value, closing byte) Value {
	var text strings.Builder
	text.WriteByte(opening)
	for i, value := range values {
		if i > 0 {
			text.WriteByte(',')
		}
		if value.quoted {
			text.WriteString("'" + value.text + "'")
		} else {
			text.WriteString(value.text)
		}
	}
	text.WriteByte(closing)
	return Value{text: text.String()}
}
