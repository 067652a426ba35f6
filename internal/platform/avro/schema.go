// Package avro decodes other people's Avro with goavro, within limits that goavro alone does not keep.
package avro

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/linkedin/goavro/v2"
)

// Limits on what is decoded.
const (
	MaxSchemaBytes = 1 << 20
	MaxRecordBytes = 1 << 20
	MaxNesting     = 32
	MaxItems       = 1 << 16  // the list items and nested members of one record, together
	MaxBlockBytes  = 64 << 20 // a block of a container, inflated
)

// goavro allocates for the count that a list claims, so five bytes could ask for 32 GiB.
func init() { goavro.MaxBlockCount = MaxItems }

var errNoSchema = errors.New("it is no Avro schema in JSON")

// Schema is a writer's schema.
type Schema struct {
	// Text is the schema as it was given.
	Text string
	// Form is equal for two schemas that read the same bytes as the same values.
	Form string

	codec   *goavro.Codec
	members map[string]member
	window  int // the most bytes that goavro gets for one record
}

// NewSchema takes a schema, and those that define the types it refers to, each before its users.
func NewSchema(text string, referenced ...string) (*Schema, error) {
	t := tidier{named: map[string]object{}, keepLogical: true}
	var root any
	for _, each := range append(slices.Clone(referenced), text) {
		if root = t.parse(each); t.err != nil {
			return nil, t.err
		}
	}
	form, err := json.Marshal(root)
	if err != nil {
		return nil, err
	}
	s := &Schema{Text: text, Form: string(form)}
	if err := s.bound(root, t.named); err != nil {
		return nil, err
	}
	return s, nil
}

// Fingerprint is a schema's CRC-64-AVRO as the specification defines it. goavro's own differs
// for logical types and nested namespaces, so it gets a schema that has neither.
func Fingerprint(text string) (uint64, error) {
	t := tidier{named: map[string]object{}}
	root := t.parse(text)
	if t.err != nil {
		return 0, t.err
	}
	codec, err := codecOf(root)
	if err != nil {
		return 0, err
	}
	return codec.Rabin, nil
}

// Fingerprints are those that producers send: the specification's, and goavro's if it takes the schema.
func Fingerprints(text string) ([]uint64, error) {
	standard, err := Fingerprint(text)
	if err != nil {
		return nil, err
	}
	if codec, refused := newCodec(text); refused == nil {
		return []uint64{standard, codec.Rabin}, nil
	}
	return []uint64{standard}, nil
}

func codecOf(schema any) (*goavro.Codec, error) {
	text, err := json.Marshal(schema)
	if err != nil {
		return nil, err
	}
	return newCodec(string(text))
}

// newCodec leaves out goavro's reason, which may quote a default value, and survives its
// panics on odd logical types.
func newCodec(text string) (codec *goavro.Codec, err error) {
	defer func() {
		if recover() != nil || err != nil {
			err = errors.New("it breaks Avro's rules for names, unions, enums or sizes")
		}
	}()
	return goavro.NewCodec(text)
}

// object is a part of a schema's JSON.
type object = map[string]any

// IsPrimitive reports whether name is that of a primitive type.
func IsPrimitive(name string) bool {
	return slices.Contains([]string{"null", "boolean", "int", "long", "float", "double", "bytes", "string"}, name)
}

// tidier gives types their full names and drops what decoding does not need. goavro refuses
// some legal defaults and custom properties, and with them every event of their schema.
type tidier struct {
	named       map[string]object
	keepLogical bool
	err         error
}

func (t *tidier) parse(text string) any {
	var schema any
	if len(text) > MaxSchemaBytes {
		t.err = fmt.Errorf("it is larger than the limit of %d MiB", MaxSchemaBytes>>20)
	} else if json.Unmarshal([]byte(text), &schema) != nil {
		t.err = errNoSchema
	} else {
		return t.tidy(schema, "")
	}
	return nil
}

func (t *tidier) tidy(schema any, namespace string) any {
	switch schema := schema.(type) {
	case string:
		if IsPrimitive(schema) {
			return schema
		}
		for _, name := range []string{namespace + "." + schema, strings.TrimPrefix(schema, ".")} {
			if t.named[name] != nil {
				return name
			}
		}
		t.err = errors.New("it uses a type that it does not define")
	case []any:
		for i, branch := range schema {
			schema[i] = t.tidy(branch, namespace)
		}
		return schema
	case object:
		return t.tidyObject(schema, namespace)
	default:
		t.err = errNoSchema
	}
	return nil
}

func (t *tidier) tidyObject(schema object, namespace string) any {
	kind, _ := schema["type"].(string)
	tidied := object{"type": kind}
	if logical, ok := schema["logicalType"].(string); ok && t.keepLogical {
		tidied["logicalType"], tidied["scale"] = logical, schema["scale"]
	}
	switch kind {
	case "array":
		tidied["items"] = t.tidy(schema["items"], namespace)
	case "map":
		tidied["values"] = t.tidy(schema["values"], namespace)
	case "enum":
		t.define(schema, tidied, namespace)
		tidied["symbols"] = schema["symbols"]
	case "fixed":
		t.define(schema, tidied, namespace)
		tidied["size"] = schema["size"]
	case "record":
		tidied["fields"] = t.tidyFields(schema["fields"], t.define(schema, tidied, namespace))
	default:
		if len(tidied) == 1 || !IsPrimitive(kind) {
			return t.tidy(schema["type"], namespace)
		}
	}
	return tidied
}

// define names a type, and returns the namespace of the types within it.
func (t *tidier) define(schema, tidied object, namespace string) string {
	name, _ := schema["name"].(string)
	if dot := strings.LastIndexByte(name, '.'); dot >= 0 {
		namespace, name = name[:dot], name[dot+1:]
	} else if own, ok := schema["namespace"].(string); ok {
		namespace = own
	}
	name = strings.TrimPrefix(namespace+"."+name, ".")
	tidied["name"], t.named[name] = name, tidied
	return namespace
}

func (t *tidier) tidyFields(fields any, namespace string) []object {
	list, ok := fields.([]any)
	if !ok {
		t.err = errors.New("it has a record without fields")
	}
	tidied := make([]object, len(list))
	for i, each := range list {
		field, _ := each.(object)
		name, _ := field["name"].(string)
		tidied[i] = object{"name": name, "type": t.tidy(field["type"], namespace)}
	}
	return tidied
}
