package column

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"
	"unsafe"

	"github.com/ClickHouse/ch-go/proto"
	"github.com/cespare/xxhash/v2"
)

// Fields are the columns that the `column` tags of a struct declare. One declaration serves to
// write a value, to read it back and to compare it, so none of the three can be forgotten.
// model.Control describes the tags.
type Fields[S any] []field

// field is one plain value within the struct. It is reached by its offset, because reflection
// on each row would double the cost of filling a table.
type field struct {
	name              string
	plain             reflect.Type // the value's type without its name, such as uint32 for an OrgID
	kind              reflect.Kind
	value, set        uintptr // set is the offset of an Optional's flag
	optional          bool
	label, incidental bool
	seed              uint64
}

var plainTypes = map[reflect.Kind]reflect.Type{
	reflect.String: reflect.TypeFor[string](), reflect.Bool: reflect.TypeFor[bool](), reflect.Float64: reflect.TypeFor[float64](),
	reflect.Uint8: reflect.TypeFor[uint8](), reflect.Uint16: reflect.TypeFor[uint16](), reflect.Uint32: reflect.TypeFor[uint32](),
	reflect.Uint64: reflect.TypeFor[uint64](), reflect.Int64: reflect.TypeFor[int64](),
	reflect.Slice: reflect.TypeFor[[]string](), reflect.Struct: reflect.TypeFor[time.Time](),
}

// Declared reads the tags of S. It panics on a field that has none, so no program runs with one.
func Declared[S any]() Fields[S] { return declared(reflect.TypeFor[S](), 0) }

func declared(owner reflect.Type, offset uintptr) (fields []field) {
	for member := range owner.Fields() {
		names, options, _ := strings.Cut(member.Tag.Get("column"), ",")
		switch {
		case member.Anonymous:
			fields = append(fields, declared(member.Type, offset+member.Offset)...)
		case names != "-":
			values := valuesIn(member.Type, field{value: offset + member.Offset})
			if len(values) != len(strings.Fields(names)) {
				panic(fmt.Sprintf("%s.%s needs a `column` tag with %d names", owner, member.Name, len(values)))
			}
			for i, name := range strings.Fields(names) {
				f, flags := values[i], strings.Split(options, ",")
				f.name, f.seed = name, xxhash.Sum64String(name)
				f.label, f.incidental = slices.Contains(flags, "label"), slices.Contains(flags, "incidental")
				fields = append(fields, f)
			}
		}
	}
	return fields
}

// valuesIn lists the plain values of a type that lies at f.value.
func valuesIn(t reflect.Type, f field) (values []field) {
	if f.kind, f.plain = t.Kind(), plainTypes[t.Kind()]; f.plain != nil && t.ConvertibleTo(f.plain) {
		return []field{f}
	}
	if f.kind != reflect.Struct {
		panic(fmt.Sprintf("no column holds a %s", t))
	}
	if flag, optional := t.FieldByName("Set"); optional {
		f.optional, f.set = true, f.value+flag.Offset
	}
	for member := range t.Fields() {
		if inner := f; member.Name != "Set" {
			inner.value += member.Offset
			values = append(values, valuesIn(member.Type, inner)...)
		}
	}
	return values
}

func at[T, S any](s *S, offset uintptr) *T { return (*T)(unsafe.Add(unsafe.Pointer(s), offset)) }

// Names are those of the columns.
func (fields Fields[S]) Names() (names []string) {
	for _, f := range fields {
		names = append(names, f.name)
	}
	return names
}

// Without leaves out the named columns.
func (fields Fields[S]) Without(names ...string) Fields[S] {
	return slices.DeleteFunc(slices.Clone(fields), func(f field) bool { return slices.Contains(names, f.name) })
}

// Essential leaves out the incidental columns.
func (fields Fields[S]) Essential() Fields[S] {
	return slices.DeleteFunc(slices.Clone(fields), func(f field) bool { return f.incidental })
}

// From makes the columns for rows that lead to an S.
func From[R, S any](fields Fields[S], get func(R) *S) []Column[R] {
	columns := make([]Column[R], len(fields))
	for i, f := range fields {
		columns[i] = columnFor(f, get)
	}
	return columns
}

func columnFor[R, S any](f field, get func(R) *S) Column[R] {
	switch f.kind {
	case reflect.Bool:
		return plainColumn(f, new(proto.ColBool), get)
	case reflect.Uint8:
		return plainColumn(f, new(proto.ColUInt8), get)
	case reflect.Uint16:
		return plainColumn(f, new(proto.ColUInt16), get)
	case reflect.Uint32:
		return plainColumn(f, new(proto.ColUInt32), get)
	case reflect.Uint64:
		return plainColumn(f, new(proto.ColUInt64), get)
	case reflect.Int64:
		return plainColumn(f, new(proto.ColInt64), get)
	case reflect.Float64:
		return plainColumn(f, new(proto.ColFloat64), get)
	case reflect.Slice:
		return Texts(f.name, func(row R) []string { return *at[[]string](get(row), f.value) })
	case reflect.Struct:
		return Seconds(f.name, func(row R) time.Time { return *at[time.Time](get(row), f.value) })
	}
	if f.label && !f.optional {
		return Label(f.name, func(row R) string { return *at[string](get(row), f.value) })
	}
	return plainColumn(f, new(proto.ColStr), get)
}

func plainColumn[R, S, T any](f field, values proto.ColumnOf[T], get func(R) *S) Column[R] {
	if !f.optional {
		return Column[R]{f.name, values, func(rows []R) {
			for _, row := range rows {
				values.Append(*at[T](get(row), f.value))
			}
		}}
	}
	data := proto.NewColNullable(values)
	return Column[R]{f.name, data, func(rows []R) {
		for _, row := range rows {
			s := get(row)
			data.Append(proto.Nullable[T]{Value: *at[T](s, f.value), Set: *at[bool](s, f.set)})
		}
	}}
}

// Digest hashes the values that are given, and counts them. A column that is added therefore
// changes nothing for an event that leaves it empty.
func (fields Fields[S]) Digest(s *S) (sum uint64, given int) {
	for i := range fields {
		f := &fields[i]
		if f.optional && !*at[bool](s, f.set) {
			continue
		}
		if bits := bitsOf(f, s); bits != 0 || f.optional {
			sum, given = sum+Mix(bits+f.seed), given+1
		}
	}
	return sum, given
}

// bitsOf is 0 for an empty value.
func bitsOf[S any](f *field, s *S) (bits uint64) {
	switch f.kind {
	case reflect.Bool, reflect.Uint8:
		return uint64(*at[uint8](s, f.value))
	case reflect.Uint16:
		return uint64(*at[uint16](s, f.value))
	case reflect.Uint32:
		return uint64(*at[uint32](s, f.value))
	case reflect.Uint64, reflect.Int64, reflect.Float64:
		return *at[uint64](s, f.value)
	case reflect.String:
		if text := *at[string](s, f.value); text != "" {
			return xxhash.Sum64String(text)
		}
	case reflect.Slice:
		for _, text := range *at[[]string](s, f.value) {
			bits += xxhash.Sum64String(text)
		}
	case reflect.Struct:
		if t := at[time.Time](s, f.value); !t.IsZero() {
			return uint64(t.Unix())
		}
	}
	return bits
}

// Mix spreads a number's bits, as the finaliser of SplitMix64 does.
func Mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Scanner has a target for each column of a query's row, in the order of Names. After each
// scan into them, keep moves the values to a struct.
func (fields Fields[S]) Scanner() (targets []any, keep func(into *S)) {
	holders := make([]reflect.Value, len(fields))
	for i, f := range fields {
		if holders[i] = reflect.New(f.plain).Elem(); f.optional {
			holders[i] = reflect.New(reflect.PointerTo(f.plain)).Elem()
		}
		targets = append(targets, holders[i].Addr().Interface())
	}
	return targets, func(into *S) {
		for i, f := range fields {
			value := holders[i]
			if value.IsZero() || f.kind == reflect.Slice && value.Len() == 0 {
				continue
			}
			if f.optional {
				value, *at[bool](into, f.set) = value.Elem(), true
			}
			reflect.NewAt(f.plain, unsafe.Pointer(at[byte](into, f.value))).Elem().Set(value)
			holders[i].SetZero()
		}
	}
}
