package avro

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// goavro recurses as deep as the data says, and builds a Go map for each record, even one that
// takes no bytes. So it decodes with a twin of the writer's schema that reads the same bytes,
// but has no recursion and no empty parts. Where a limit ends, the twin has a type that no input
// fits, and goavro's error names it.
const (
	tooDeep    = "too_deep"
	emptyItems = "empty_items"
)

// maxRecords bounds the Go maps that goavro builds before the items can be counted.
const maxRecords = 8 * MaxItems

// member says what a field of the twin stands for. Logical types and maps are wrapped in a
// record of one field, since goavro's values would not show them.
type member struct {
	record, name string // of a writer's field
	isMap        bool
	logical      string
	scale        int
}

// part is a type of the twin.
type part struct {
	schema  any
	width   float64 // the fewest bytes that a value takes
	records float64 // the records that it has at least
	most    float64 // and at most
}

type namedAt struct {
	name  string
	depth int
}

type bounder struct {
	named   map[string]object
	done    map[namedAt]part
	members map[string]member
	count   int
	density float64 // the most records that a byte can stand for
}

func (s *Schema) bound(root any, named map[string]object) (err error) {
	b := bounder{named: named, done: map[namedAt]part{}, members: map[string]member{}}
	twin := b.repeatable(b.twin(root, 1), 0)
	if b.count > MaxItems {
		return fmt.Errorf("it has more parts than the limit of %d", MaxItems)
	}
	s.members, s.window = b.members, MaxBlockBytes
	if twin.most > MaxItems {
		s.window = int(min(MaxRecordBytes, maxRecords/b.density))
	}
	s.codec, err = codecOf(twin.schema)
	return err
}

// repeatable notes the density of a part that the data can choose or repeat, at a cost in bytes.
func (b *bounder) repeatable(p part, cost float64) part {
	b.density = max(b.density, p.records/max(1, p.width+cost))
	return p
}

func (b *bounder) newName(prefix string) string {
	b.count++
	return prefix + "_" + strconv.Itoa(b.count)
}

func (b *bounder) field(m member, p part) object {
	name := b.newName("field")
	b.members[name] = m
	return object{"name": name, "type": p.schema}
}

func (b *bounder) record(fields ...object) object {
	return object{"type": "record", "name": b.newName("type"), "fields": append([]object{}, fields...)}
}

func (b *bounder) wrap(m member, p part) part {
	return part{b.record(b.field(m, p)), p.width, p.records + 1, p.most + 1}
}

func (b *bounder) unreadable(why string) part {
	return part{schema: object{"type": "fixed", "name": b.newName(why), "size": 2 * MaxBlockBytes}, width: 2 * MaxBlockBytes}
}

func (b *bounder) twin(schema any, depth int) part {
	if b.count > MaxItems {
		return part{}
	}
	switch schema := schema.(type) {
	case []any:
		return b.union(schema, depth)
	case object:
		if name, isNamed := schema["name"].(string); isNamed {
			return b.once(name, depth)
		}
		return b.definition(schema, depth)
	case string:
		switch {
		case !IsPrimitive(schema):
			return b.once(schema, depth)
		case schema == "int": // goavro cuts off one that is too large
			return part{schema: "long", width: 1}
		case schema != "null":
			return part{schema: schema, width: 1}
		}
	}
	return part{schema: "null"}
}

// once defines a named type anew for each depth at which it is used.
func (b *bounder) once(name string, depth int) part {
	p, defined := b.done[namedAt{name, depth}]
	if !defined {
		p = b.definition(b.named[name], depth)
		reference := p
		if twin, ok := p.schema.(object); ok {
			reference.schema = twin["name"]
		}
		b.done[namedAt{name, depth}] = reference
	}
	return p
}

func (b *bounder) union(branches []any, depth int) part {
	twins, union := make([]any, len(branches)), part{width: 1}
	var plain []string
	for i, branch := range branches {
		p := b.twin(branch, depth)
		if name, ok := p.schema.(string); ok && slices.Contains(plain, name) { // as int beside long
			p = b.wrap(member{}, p)
		} else if ok && IsPrimitive(name) {
			plain = append(plain, name)
		}
		twins[i], union.most = b.repeatable(p, 1).schema, max(union.most, p.most)
	}
	union.schema = twins
	return union
}

func (b *bounder) definition(schema object, depth int) part {
	kind, _ := schema["type"].(string)
	var p part
	switch {
	case IsPrimitive(kind):
		p = b.twin(kind, depth)
	case kind == "enum":
		return part{schema: object{"type": kind, "name": b.newName("type"), "symbols": schema["symbols"]}, width: 1}
	case kind == "fixed":
		p = part{schema: object{"type": kind, "name": b.newName("type"), "size": schema["size"]}, width: 1}
	case depth > MaxNesting:
		return b.unreadable(tooDeep)
	case kind == "array":
		return b.list(schema, "items", depth)
	case kind == "map":
		return b.wrap(member{isMap: true}, b.list(schema, "values", depth))
	default:
		return b.writersRecord(schema, depth)
	}
	if logical, ok := schema["logicalType"].(string); ok && p.width > 0 {
		scale, _ := schema["scale"].(float64)
		return b.wrap(member{logical: logical, scale: int(scale)}, p)
	}
	return p
}

func (b *bounder) list(schema object, key string, depth int) part {
	item := b.twin(schema[key], depth+1)
	if key == "items" && item.width == 0 { // three bytes would make 65,536 of them, again and again
		item = b.unreadable(emptyItems)
	}
	return part{schema: object{"type": schema["type"], key: b.repeatable(item, 0).schema}, width: 1, most: math.Inf(1)}
}

func (b *bounder) writersRecord(schema object, depth int) part {
	fullName, _ := schema["name"].(string)
	fields, _ := schema["fields"].([]object)
	record := part{records: 1, most: 1}
	var twins []object
	for _, field := range fields {
		p := b.twin(field["type"], depth+1)
		if p.width == 0 {
			continue
		}
		name, _ := field["name"].(string)
		twins = append(twins, b.field(member{record: fullName[strings.LastIndexByte(fullName, '.')+1:], name: name}, p))
		record.width, record.records, record.most = record.width+p.width, record.records+p.records, record.most+p.most
	}
	if len(twins) == 0 {
		return part{schema: "null"}
	}
	record.schema = b.record(twins...)
	return record
}
