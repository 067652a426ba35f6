// Package column turns rows into the typed columns that ClickHouse takes.
package column

import (
	"slices"
	"time"

	"github.com/ClickHouse/ch-go/proto"
	"github.com/google/uuid"

	"kontrollwerk/schemas/model"
)

// Table turns rows of type R into columns, whose buffers it reuses.
type Table[R any] struct {
	name    string
	columns []Column[R]
}

// NewTable takes the columns in groups.
func NewTable[R any](name string, columns ...[]Column[R]) *Table[R] {
	return &Table[R]{name, slices.Concat(columns...)}
}

// Column takes one value from each row.
type Column[R any] struct {
	name string
	data interface {
		proto.ColInput
		proto.Resettable
	}
	add func(rows []R)
}

// Block is rows that are ready for an insert. It holds until its table is filled again.
type Block struct {
	Table   string
	Columns proto.Input
}

// Name is the table's name in the store.
func (t *Table[R]) Name() string { return t.name }

// Names are those of the columns.
func (t *Table[R]) Names() []string {
	names := make([]string, len(t.columns))
	for i, c := range t.columns {
		names[i] = c.name
	}
	return names
}

// Fill replaces the content of the columns.
func (t *Table[R]) Fill(rows []R) Block {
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
	return Block{t.name, input}
}

// Of is a column of any plain type.
func Of[R, T any](name string, data proto.ColumnOf[T], get func(R) T) Column[R] {
	return Column[R]{name, data, func(rows []R) {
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
)

// Text is a String.
func Text[R any](name string, get func(R) string) Column[R] {
	return Of(name, new(proto.ColStr), get)
}

// Label is a LowCardinality(String).
func Label[R any](name string, get func(R) string) Column[R] {
	data := newDictionary()
	return Column[R]{name, data, func(rows []R) {
		for _, row := range rows {
			data.add(get(row))
		}
	}}
}

// Flag is a Bool.
func Flag[R any](name string, get func(R) bool) Column[R] {
	return Of(name, new(proto.ColBool), get)
}

// UInt8 is a UInt8.
func UInt8[R any](name string, get func(R) uint8) Column[R] {
	return Of(name, new(proto.ColUInt8), get)
}

// UInt16 is a UInt16.
func UInt16[R any](name string, get func(R) uint16) Column[R] {
	return Of(name, new(proto.ColUInt16), get)
}

// UInt32 is a UInt32.
func UInt32[R any](name string, get func(R) uint32) Column[R] {
	return Of(name, new(proto.ColUInt32), get)
}

// UInt64 is a UInt64.
func UInt64[R any](name string, get func(R) uint64) Column[R] {
	return Of(name, new(proto.ColUInt64), get)
}

// ID is a UUID.
func ID[R any](name string, get func(R) model.EventID) Column[R] {
	return Of(name, new(proto.ColUUID), func(row R) uuid.UUID { return uuid.UUID(get(row)) })
}

// Enum is an Enum8, given by its numbers.
func Enum[R any](name string, columnType proto.ColumnType, get func(R) int8) Column[R] {
	return Of(name, retyped[int8]{new(proto.ColInt8), columnType}, get)
}

// Enums is an array of an Enum8.
func Enums[R, E any](name string, columnType proto.ColumnType, get func(R) []E, convert func(E) int8) Column[R] {
	return Array(name, retyped[int8]{new(proto.ColInt8), columnType}, get, convert)
}

// Sealed is a String that seal encrypts straight into the column's buffer.
func Sealed[R any](name string, seal func(out, plain, owner []byte) []byte, get func(R) (plain, owner []byte)) Column[R] {
	data := new(proto.ColStr)
	return Column[R]{name, data, func(rows []R) {
		for _, row := range rows {
			plain, owner := get(row)
			start := len(data.Buf)
			if cap(data.Buf)-start < 2*len(plain) { // append would copy megabytes in small steps
				data.Buf = slices.Grow(data.Buf, start+2*len(plain))
			}
			data.Buf = seal(data.Buf, plain, owner)
			data.Pos = append(data.Pos, proto.Position{Start: start, End: len(data.Buf)})
		}
	}}
}

// Millis is a DateTime64(3).
func Millis[R any](name string, get func(R) time.Time) Column[R] {
	return Of(name, retyped[int64]{new(proto.ColInt64), millisType}, func(row R) int64 { return get(row).UnixMilli() })
}

// Seconds is a DateTime64(0).
func Seconds[R any](name string, get func(R) time.Time) Column[R] {
	return Of(name, retyped[int64]{new(proto.ColInt64), secondsType}, func(row R) int64 { return get(row).Unix() })
}

// Clock is a DateTime.
func Clock[R any](name string, get func(R) time.Time) Column[R] {
	data := retyped[uint32]{new(proto.ColUInt32), "DateTime('Europe/Berlin')"}
	return Of(name, data, func(row R) uint32 { return uint32(get(row).Unix()) })
}

// Nullable is NULL where get reports false.
func Nullable[R, T any](name string, values proto.ColumnOf[T], get func(R) (T, bool)) Column[R] {
	data := proto.NewColNullable(values)
	return Column[R]{name, data, func(rows []R) {
		for _, row := range rows {
			value, set := get(row)
			data.Append(proto.Nullable[T]{Value: value, Set: set})
		}
	}}
}

// OptionalUInt32 is a Nullable(UInt32).
func OptionalUInt32[R any](name string, get func(R) (uint32, bool)) Column[R] {
	return Nullable(name, new(proto.ColUInt32), get)
}

// Cents is a Nullable(Int64).
func Cents[R any](name string, get func(R) model.Optional[model.Cents]) Column[R] {
	return Nullable(name, new(proto.ColInt64), func(row R) (int64, bool) {
		amount := get(row)
		return int64(amount.Value), amount.Set
	})
}

// OptionalSeconds holds a time out of a ticket, which may name any year.
func OptionalSeconds[R any](name string, get func(R) time.Time) Column[R] {
	const year1900, year2300 = -2208988800, 10413792000
	return Nullable(name, retyped[int64]{new(proto.ColInt64), secondsType}, func(row R) (int64, bool) {
		t := get(row)
		if t.IsZero() {
			return 0, false
		}
		return min(max(t.Unix(), year1900+86400), year2300-86400), true
	})
}

// Array is an array of plain values.
func Array[R, E, T any](name string, values proto.ColumnOf[T], get func(R) []E, convert func(E) T) Column[R] {
	data := proto.NewArray(values)
	return Column[R]{name, data, func(rows []R) {
		for _, row := range rows {
			for _, element := range get(row) {
				values.Append(convert(element))
			}
			data.Offsets = append(data.Offsets, uint64(values.Rows()))
		}
	}}
}

// Texts is an Array(String).
func Texts[R any, E ~string](name string, get func(R) []E) Column[R] {
	return Array(name, new(proto.ColStr), get, func(e E) string { return string(e) })
}

// Numbers is an Array(UInt32).
func Numbers[R any, E ~uint32](name string, get func(R) []E) Column[R] {
	return Array(name, new(proto.ColUInt32), get, func(e E) uint32 { return uint32(e) })
}

// tuples is an Array(Tuple(...)) of plain columns, for which ch-go has no type.
type tuples[E any] struct {
	offsets proto.ColUInt64
	members []Column[E]
}

// Tuples is an Array(Tuple(...)) with a member for each column.
func Tuples[R, E any](name string, get func(R) []E, members ...Column[E]) Column[R] {
	data := &tuples[E]{members: members}
	return Column[R]{name, data, func(rows []R) {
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
