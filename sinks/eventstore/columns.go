package eventstore

import (
	"slices"
	"time"

	"github.com/ClickHouse/ch-go/proto"
	"github.com/google/uuid"

	"kontrollwerk/schemas/model"
)

// table turns rows of type R into typed columns, whose buffers it reuses.
type table[R any] struct {
	name    string
	columns []column[R]
}

type column[R any] struct {
	name string
	data interface {
		proto.ColInput
		proto.Resettable
	}
	add func(rows []R)
}

func (t *table[R]) fill(rows []R) filledTable {
	input := make(proto.Input, len(t.columns))
	for i, c := range t.columns {
		c.data.Reset()
		input[i] = proto.InputColumn{Name: c.name, Data: c.data}
	}
	const rowsInCache = 64
	for chunk := range slices.Chunk(rows, rowsInCache) {
		for _, c := range t.columns {
			c.add(chunk)
		}
	}
	return filledTable{t.name, input}
}

func columnOf[R, T any](name string, data proto.ColumnOf[T], get func(R) T) column[R] {
	return column[R]{name, data, func(rows []R) {
		for _, row := range rows {
			data.Append(get(row))
		}
	}}
}

// retyped gives plain numbers the type that the table has, so that the server converts nothing.
type retyped[T any] struct {
	proto.ColumnOf[T]
	columnType proto.ColumnType
}

func (r retyped[T]) Type() proto.ColumnType { return r.columnType }

const (
	millisType  = "DateTime64(3, 'Europe/Berlin')"
	secondsType = "DateTime64(0, 'Europe/Berlin')"
	outcomeType = "Enum8('stored' = 1, 'duplicate' = 2, 'rejected' = 3)"
)

func text[R any](name string, get func(R) string) column[R] {
	return columnOf(name, new(proto.ColStr), get)
}

func label[R any](name string, get func(R) string) column[R] {
	data := newDictionary()
	return column[R]{name, data, func(rows []R) {
		for _, row := range rows {
			data.add(get(row))
		}
	}}
}

func flag[R any](name string, get func(R) bool) column[R] {
	return columnOf(name, new(proto.ColBool), get)
}

func uint8s[R any](name string, get func(R) uint8) column[R] {
	return columnOf(name, new(proto.ColUInt8), get)
}

func uint32s[R any](name string, get func(R) uint32) column[R] {
	return columnOf(name, new(proto.ColUInt32), get)
}

func uint64s[R any](name string, get func(R) uint64) column[R] {
	return columnOf(name, new(proto.ColUInt64), get)
}

func ids[R any](name string, get func(R) model.EventID) column[R] {
	return columnOf(name, new(proto.ColUUID), func(row R) uuid.UUID { return uuid.UUID(get(row)) })
}

func enum[R any](name string, columnType proto.ColumnType, get func(R) int8) column[R] {
	return columnOf(name, retyped[int8]{new(proto.ColInt8), columnType}, get)
}

func millis[R any](name string, get func(R) time.Time) column[R] {
	return columnOf(name, retyped[int64]{new(proto.ColInt64), millisType}, func(row R) int64 { return get(row).UnixMilli() })
}

func seconds[R any](name string, get func(R) time.Time) column[R] {
	return columnOf(name, retyped[int64]{new(proto.ColInt64), secondsType}, func(row R) int64 { return get(row).Unix() })
}

func clock[R any](name string, get func(R) time.Time) column[R] {
	data := retyped[uint32]{new(proto.ColUInt32), "DateTime('Europe/Berlin')"}
	return columnOf(name, data, func(row R) uint32 { return uint32(get(row).Unix()) })
}

func nullable[R, T any](name string, values proto.ColumnOf[T], get func(R) (T, bool)) column[R] {
	data := proto.NewColNullable(values)
	return column[R]{name, data, func(rows []R) {
		for _, row := range rows {
			value, set := get(row)
			data.Append(proto.Nullable[T]{Value: value, Set: set})
		}
	}}
}

func optionalUInt32s[R any](name string, get func(R) (uint32, bool)) column[R] {
	return nullable(name, new(proto.ColUInt32), get)
}

func cents[R any](name string, get func(R) model.Optional[model.Cents]) column[R] {
	return nullable(name, new(proto.ColInt64), func(row R) (int64, bool) {
		amount := get(row)
		return int64(amount.Value), amount.Set
	})
}

// optionalSeconds holds a time out of a ticket, which may name any year.
func optionalSeconds[R any](name string, get func(R) time.Time) column[R] {
	const year1900, year2300 = -2208988800, 10413792000
	return nullable(name, retyped[int64]{new(proto.ColInt64), secondsType}, func(row R) (int64, bool) {
		t := get(row)
		if t.IsZero() {
			return 0, false
		}
		return min(max(t.Unix(), year1900+86400), year2300-86400), true
	})
}

func array[R, E, T any](name string, values proto.ColumnOf[T], get func(R) []E, convert func(E) T) column[R] {
	data := proto.NewArray(values)
	return column[R]{name, data, func(rows []R) {
		for _, row := range rows {
			for _, element := range get(row) {
				values.Append(convert(element))
			}
			data.Offsets = append(data.Offsets, uint64(values.Rows()))
		}
	}}
}

func labels[R any, E ~string](name string, get func(R) []E) column[R] {
	data := &dictionaryArray{values: newDictionary()}
	return column[R]{name, data, func(rows []R) {
		for _, row := range rows {
			for _, element := range get(row) {
				data.values.add(string(element))
			}
			data.offsets = append(data.offsets, uint64(data.values.Rows()))
		}
	}}
}

func numbers[R any, E ~uint32](name string, get func(R) []E) column[R] {
	return array(name, new(proto.ColUInt32), get, func(e E) uint32 { return uint32(e) })
}

// tuples is an Array(Tuple(...)) of plain columns, for which ch-go has no type.
type tuples[E any] struct {
	offsets proto.ColUInt64
	members []column[E]
}

func tupleArray[R, E any](name string, get func(R) []E, members ...column[E]) column[R] {
	data := &tuples[E]{members: members}
	return column[R]{name, data, func(rows []R) {
		for _, row := range rows {
			if elements := get(row); len(elements) > 0 {
				for _, member := range members {
					member.add(elements)
				}
			}
			data.offsets = append(data.offsets, uint64(members[0].data.Rows()))
		}
	}}
}

func (t *tuples[E]) Type() proto.ColumnType {
	members := make([]string, len(t.members))
	for i, member := range t.members {
		members[i] = member.name + " " + member.data.Type().String()
	}
	return proto.ColumnTypeTuple.With(members...).Array()
}

func (t *tuples[E]) Rows() int { return len(t.offsets) }

func (t *tuples[E]) Reset() {
	t.offsets.Reset()
	for _, member := range t.members {
		member.data.Reset()
	}
}

func (t *tuples[E]) EncodeColumn(b *proto.Buffer) {
	t.offsets.EncodeColumn(b)
	for _, member := range t.members {
		member.data.EncodeColumn(b)
	}
}

func (t *tuples[E]) WriteColumn(w *proto.Writer) { w.ChainBuffer(t.EncodeColumn) }
