package store

import (
	"context"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store/sqltext"
)

// Params are the values for the {name:Type} placeholders of a query.
type Params map[string]Value

// Value is a parameter in the form that ClickHouse parses.
type Value struct {
	text   string
	coarse string // the text with times in whole seconds
	quoted bool   // inside an array or tuple
}

func plain(text string) Value { return Value{text: text, coarse: text} }

type boundParams struct{}

// Bind returns a context whose queries get these parameters, in place of any
// bound before. The values are never read as SQL.
func Bind(ctx context.Context, params Params) context.Context {
	return context.WithValue(ctx, boundParams{}, params)
}

var placeholder = regexp.MustCompile(`\{\s*(\w+)\s*:([^{}]+)\}`)

// maxURLValue keeps a URL within what servers take: ClickHouse refuses a parameter of 128 KiB.
const maxURLValue = 16 << 10

// bindFor hands the driver those bound parameters that query names, in the form that it needs: a
// DateTime placeholder refuses a fraction of a second. If they would travel in a URL, long ones
// go into the query as quoted text.
func bindFor(ctx context.Context, query string, inURL bool) (context.Context, string) {
	params, ok := ctx.Value(boundParams{}).(Params)
	if !ok {
		return ctx, query
	}
	texts, fine := clickhouse.Parameters{}, map[string]bool{}
	query = placeholder.ReplaceAllStringFunc(query, func(written string) string {
		match := placeholder.FindStringSubmatch(written)
		name, kind := match[1], match[2]
		value, bound := params[name]
		if !bound {
			return written
		}
		fine[name] = fine[name] || !strings.Contains(kind, "DateTime") || strings.Contains(kind, "DateTime64")
		text := value.coarse
		if fine[name] {
			text = value.text
		}
		if !inURL || len(text) <= maxURLValue {
			texts[name] = text
			return written
		}
		if !value.quoted { // otherwise it is escaped already
			text = sqltext.Escape(text)
		}
		return "CAST('" + text + "', " + sqltext.Quote(kind) + ")"
	})
	return clickhouse.Context(ctx, clickhouse.WithParameters(texts)), query
}

// Text is a value for String, FixedString, Enum or UUID.
func Text[T ~string](text T) Value {
	escaped := sqltext.Escape(string(text))
	return Value{escaped, escaped, true}
}

// Bytes is a value for String or FixedString.
func Bytes(data []byte) Value { return Text(string(data)) }

type integer interface {
	~int | ~int8 | ~int16 | ~int32 | ~int64 | ~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

// Int is a value for any integer type.
func Int[T integer](n T) Value {
	if n < 0 {
		return plain(strconv.FormatInt(int64(n), 10))
	}
	return plain(strconv.FormatUint(uint64(n), 10))
}

// Float is a value for Float64.
func Float(x float64) Value { return plain(strconv.FormatFloat(x, 'g', -1, 64)) }

// Bool is a value for Bool or UInt8.
func Bool(b bool) Value {
	if b {
		return plain("1")
	}
	return plain("0")
}

// Date is a value for Date or Date32: the day in Europe/Berlin on which t falls.
func Date(t time.Time) Value { return Text(t.In(berlin.Location).Format(time.DateOnly)) }

// Time is a value for DateTime or DateTime64, of any zone. What is finer than the
// placeholder's type is cut off, and a time before 1970 becomes its start.
func Time(t time.Time) Value {
	if t.Unix() < 0 {
		t = time.Unix(0, 0)
	}
	// Ten digits, or ClickHouse takes a small number for a year.
	seconds := fmt.Sprintf("%010d", t.Unix())
	return Value{fmt.Sprintf("%s.%09d", seconds, t.Nanosecond()), seconds, true}
}

// Array is a value for Array(T), as in Array(ids, Text).
func Array[T any](items []T, value func(T) Value) Value {
	values := make([]Value, len(items))
	for i, item := range items {
		values[i] = value(item)
	}
	return list("[", values, "]")
}

// Tuple is a value for Tuple(...).
func Tuple(values ...Value) Value { return list("(", values, ")") }

func list(opening string, values []Value, closing string) Value {
	texts, coarse := make([]string, len(values)), make([]string, len(values))
	for i, value := range values {
		texts[i], coarse[i] = value.text, value.coarse
		if value.quoted {
			texts[i], coarse[i] = "'"+value.text+"'", "'"+value.coarse+"'"
		}
	}
	return Value{text: opening + strings.Join(texts, ",") + closing, coarse: opening + strings.Join(coarse, ",") + closing}
}
