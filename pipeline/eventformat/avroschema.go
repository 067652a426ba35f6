package eventformat

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/linkedin/goavro/v2"
)

type avroType uint8

const (
	avroNull avroType = iota + 1
	avroBoolean
	avroInt
	avroLong
	avroFloat
	avroDouble
	avroBytes
	avroString
	avroFixed
	avroEnum
	avroArray
	avroMap
	avroUnion
	avroRecord
)

var avroPrimitives = map[string]avroType{
	"null": avroNull, "boolean": avroBoolean, "int": avroInt, "long": avroLong,
	"float": avroFloat, "double": avroDouble, "bytes": avroBytes, "string": avroString,
}

// avroNode is a part of a writer's schema, with our field for each member of a record.
type avroNode struct {
	avroType avroType
	logical  string
	size     int // of a fixed
	scale    int // of a decimal
	symbols  [][]byte
	children []*avroNode // members, branches, or the one type of the items
	fields   []field
	implied  []byte // the event type that a record's name stands for
}

// avroSchema is a writer's schema. goavro checks it; the values are read by avroReader,
// which is several times faster and allocates nothing for a count that it is told.
type avroSchema struct {
	text  string
	codec *goavro.Codec
	root  *avroNode
}

func newAvroSchema(text string) (*avroSchema, error) {
	if len(text) > MaxMessageBytes {
		return nil, fmt.Errorf("it is larger than the limit of %d MiB", MaxMessageBytes>>20)
	}
	root, err := avroNames{}.compile(json.RawMessage(text), "", 0)
	if err != nil {
		return nil, err
	}
	codec, err := newCodec(text)
	if err != nil {
		return nil, err
	}
	return &avroSchema{text: text, codec: codec, root: root}, nil
}

// newCodec leaves out goavro's reason, which may quote a default value, and survives its
// panics on odd logical types.
func newCodec(text string) (codec *goavro.Codec, err error) {
	defer func() {
		if recover() != nil || err != nil {
			err = errors.New("it breaks Avro's rules for names, unions or defaults")
		}
	}()
	return goavro.NewCodec(text)
}

// fingerprints are the schema's CRC-64-AVRO by the specification, and as goavro has it:
// goavro leaves {"type":"long"} in the canonical form of a logical type.
func (s *avroSchema) fingerprints() (standard, ofGoavro uint64) {
	canonical := s.codec.CanonicalSchema()
	for name := range avroPrimitives {
		canonical = strings.ReplaceAll(canonical, `{"type":"`+name+`"}`, `"`+name+`"`)
	}
	const empty = 0xc15d213aa4d7a795
	standard = empty
	for _, c := range []byte(canonical) {
		standard ^= uint64(c)
		for range 8 {
			standard = standard>>1 ^ empty&-(standard&1)
		}
	}
	return standard, s.codec.Rabin
}

// avroNames holds the named types of one schema by their full names.
type avroNames map[string]*avroNode

type avroDefinition struct {
	Type, Items, Values          json.RawMessage
	Name, Namespace, LogicalType string
	Size, Scale                  int
	Symbols                      []string
	Fields                       []struct {
		Name string
		Type json.RawMessage
	}
}

func (names avroNames) compile(text json.RawMessage, namespace string, depth int) (*avroNode, error) {
	var (
		name       string
		branches   []json.RawMessage
		definition avroDefinition
	)
	switch {
	case depth > MaxNesting:
		return nil, fmt.Errorf("it is nested deeper than the limit of %d", MaxNesting)
	case json.Unmarshal(text, &name) == nil:
		return names.lookUp(name, namespace)
	case json.Unmarshal(text, &branches) == nil:
		node := &avroNode{avroType: avroUnion}
		return node, names.addChildren(node, branches, namespace, depth)
	case json.Unmarshal(text, &definition) == nil:
		return names.define(&definition, namespace, depth)
	}
	return nil, errors.New("it is no Avro schema in JSON")
}

func (names avroNames) lookUp(name, namespace string) (*avroNode, error) {
	if primitive := avroPrimitives[name]; primitive != 0 {
		return &avroNode{avroType: primitive}, nil
	}
	for _, fullName := range []string{namespace + "." + name, name, "." + name} {
		if node := names[fullName]; node != nil {
			return node, nil
		}
	}
	return nil, errors.New("it uses a type that it does not define")
}

func (names avroNames) addChildren(node *avroNode, types []json.RawMessage, namespace string, depth int) error {
	for _, text := range types {
		child, err := names.compile(text, namespace, depth+1)
		if err != nil {
			return err
		}
		node.children = append(node.children, child)
	}
	return nil
}

func (names avroNames) define(d *avroDefinition, namespace string, depth int) (*avroNode, error) {
	var typeName string
	_ = json.Unmarshal(d.Type, &typeName) // stays empty for a nested definition
	if dot := strings.LastIndexByte(d.Name, '.'); dot >= 0 {
		namespace, d.Name = d.Name[:dot], d.Name[dot+1:]
	} else if d.Namespace != "" {
		namespace = d.Namespace
	}
	node := &avroNode{avroType: avroPrimitives[typeName], logical: d.LogicalType, size: d.Size, scale: d.Scale}
	var children []json.RawMessage
	switch typeName {
	case "array":
		node.avroType, children = avroArray, append(children, d.Items)
	case "map":
		node.avroType, children = avroMap, append(children, d.Values)
	case "fixed":
		node.avroType = avroFixed
	case "enum":
		node.avroType = avroEnum
		for _, symbol := range d.Symbols {
			node.symbols = append(node.symbols, []byte(symbol))
		}
	case "record":
		node.avroType, node.implied = avroRecord, []byte(typeNamed(d.Name))
		for _, member := range d.Fields {
			node.fields, children = append(node.fields, fieldNamed([]byte(member.Name))), append(children, member.Type)
		}
	}
	if node.avroType == 0 {
		return names.compile(d.Type, namespace, depth+1)
	}
	names[namespace+"."+d.Name] = node
	return node, names.addChildren(node, children, namespace, depth)
}
