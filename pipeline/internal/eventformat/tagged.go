package eventformat

import (
	"encoding"
	"math"
	"reflect"
	"slices"
	"strings"

	"kontrollwerk/schemas/model"
)

// taggedField is an optional field that an `event` tag of model.Control declares. The tag is all
// that it takes to read and write the field in every format.
type taggedField struct {
	field    field
	index    int  // in model.Control
	optional bool // a model.Optional, whose value comes before its flag
}

// withTaggedFields adds the tags' names to the specs. A name that is there keeps its place,
// which is its place in the files that we write.
func withTaggedFields(specs []fieldSpec) (all []fieldSpec, tagged []taggedField) {
	for member := range reflect.TypeFor[model.Control]().Fields() {
		names, plain := strings.Split(member.Tag.Get("event"), ","), member.Type
		if names[0] == "" {
			continue
		}
		optional := plain.Kind() == reflect.Struct
		if optional {
			plain = plain.Field(0).Type
		}
		at := slices.IndexFunc(specs, func(spec fieldSpec) bool { return spec.name == names[0] })
		if at < 0 {
			at, specs = len(specs), append(specs, fieldSpec{name: names[0], kind: plainKinds[plain.Kind()], titles: names[1:]})
		}
		if specs[at].kind == kindAbsent || len(specs) > int(maxFields) {
			panic("model.Control." + member.Name + " cannot be an event's field: see plainKinds and maxFields")
		}
		tagged = append(tagged, taggedField{field(at), member.Index[0], optional})
	}
	return specs, tagged
}

var plainKinds = map[reflect.Kind]kind{
	reflect.String: kindText, reflect.Bool: kindBool, reflect.Float64: kindFloat,
	reflect.Uint8: kindInteger, reflect.Uint16: kindInteger, reflect.Uint32: kindInteger, reflect.Int64: kindInteger,
}

func (r *fields) readTagged(c *model.Control) {
	for _, t := range taggedFields {
		if !r.has(t.field) {
			continue
		}
		member := reflect.ValueOf(c).Elem().Field(t.index)
		if t.optional {
			r.readPlain(t.field, member.Field(0))
			member.Field(1).SetBool(r.has(t.field))
		} else {
			r.readPlain(t.field, member)
		}
	}
}

func (r *fields) readPlain(f field, into reflect.Value) {
	// A code's own type knows its spellings. Its error continues a sentence about the field.
	if code, ok := into.Addr().Interface().(encoding.TextUnmarshaler); ok {
		if err := code.UnmarshalText([]byte(r.text(f))); err != nil {
			r.invalid(f, err.Error())
		}
		return
	}
	switch into.Kind() {
	case reflect.String:
		into.SetString(r.text(f))
	case reflect.Bool:
		into.SetBool(r.boolean(f))
	case reflect.Float64:
		into.SetFloat(r.float(f, math.MaxFloat32))
	case reflect.Int64:
		into.SetInt(r.integer(f, math.MaxInt64))
	default:
		into.SetUint(uint64(r.integer(f, 1<<into.Type().Bits()-1)))
	}
}

func (r *fields) setTagged(c *model.Control) {
	for _, t := range taggedFields {
		member := reflect.ValueOf(c).Elem().Field(t.index)
		if member.IsZero() || t.optional && !member.Field(1).Bool() {
			continue
		}
		if t.optional {
			member = member.Field(0)
		}
		r.set(t.field, plainValue(member))
	}
}

func plainValue(member reflect.Value) value {
	switch member.Kind() {
	case reflect.String:
		return textValue(member.String())
	case reflect.Bool:
		return boolValue(member.Bool())
	case reflect.Float64:
		return value{kind: kindFloat, float: member.Float()}
	case reflect.Int64:
		return integerValue(member.Int())
	}
	return integerValue(int64(member.Uint()))
}
