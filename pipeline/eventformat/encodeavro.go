package eventformat

import (
	"encoding/binary"
	"encoding/json"
	"io"
	"sync"
	"time"

	"github.com/linkedin/goavro/v2"

	"kontrollwerk/schemas"
	"kontrollwerk/schemas/model"
)

// ownSchema is one of the schemas that this project publishes.
type ownSchema struct {
	*avroSchema
	name        string
	fingerprint uint64
}

var ownSchemas = sync.OnceValue(func() map[string]*ownSchema {
	all := map[string]*ownSchema{}
	for _, text := range []string{schemas.Scan, schemas.ControlRecord, schemas.Issuance} {
		var named struct{ Namespace, Name string }
		schema, err := newAvroSchema(text)
		if err != nil || json.Unmarshal([]byte(text), &named) != nil {
			panic("an embedded Avro schema is broken")
		}
		fingerprint, _ := schema.fingerprints()
		all[text] = &ownSchema{schema, named.Namespace + "." + named.Name, fingerprint}
	}
	return all
})

// AvroSchema is the text of the schema that the event is written with.
func (o *Outgoing) AvroSchema() string {
	switch o.Type() {
	case model.TypeScan:
		return schemas.Scan
	case model.TypeIssuance, model.TypeReturn:
		return schemas.Issuance
	}
	return schemas.ControlRecord
}

// AppendSingleObject appends the event in Avro's single-object encoding, which needs no registry.
func (o *Outgoing) AppendSingleObject(dst []byte) ([]byte, error) {
	schema := ownSchemas()[o.AvroSchema()]
	dst = binary.LittleEndian.AppendUint64(append(dst, singleObjectMagic...), schema.fingerprint)
	return schema.codec.BinaryFromNative(dst, schema.native(o))
}

// AppendConfluent appends the event in Confluent's framing. schemaID is the registry's id for AvroSchema.
func (o *Outgoing) AppendConfluent(dst []byte, schemaID uint32) ([]byte, error) {
	schema := ownSchemas()[o.AvroSchema()]
	dst = binary.BigEndian.AppendUint32(append(dst, confluentMagic...), schemaID)
	return schema.codec.BinaryFromNative(dst, schema.native(o))
}

// native is the event as goavro takes it.
func (s *ownSchema) native(event *Outgoing) map[string]any {
	values, record := event.fields(), map[string]any{}
	for i, f := range s.root.fields {
		if !values.has(f) {
			continue
		}
		node := s.root.children[i]
		if node.avroType == avroUnion {
			record[f.String()] = goavro.Union(values.values[f].native(node.children[1]))
		} else {
			_, record[f.String()] = values.values[f].native(node)
		}
	}
	return record
}

func (v *value) native(node *avroNode) (branch string, datum any) {
	switch {
	case v.kind == kindText:
		return "string", string(v.bytes)
	case v.kind == kindBinary:
		return "bytes", v.bytes
	case v.kind == kindFloat:
		return "double", v.float
	case v.kind == kindBool:
		return "boolean", v.integer != 0
	case v.kind == kindInstant:
		return "long.timestamp-millis", time.UnixMilli(v.integer)
	case node.avroType == avroInt:
		return "int", v.integer
	}
	return "long", v.integer
}

type containerWriter struct {
	out     *goavro.OCFWriter
	pending []any
}

// NewAvroWriter writes an Avro container whose schema is the union of our three.
func NewAvroWriter(out io.Writer) (Writer, error) {
	writer, err := goavro.NewOCFWriter(goavro.OCFConfig{
		W:      struct{ io.Writer }{out}, // given a file, goavro would append to it
		Schema: "[" + schemas.Scan + "," + schemas.ControlRecord + "," + schemas.Issuance + "]",
	})
	if err != nil {
		return nil, err
	}
	return &containerWriter{out: writer}, nil
}

// Write keeps the event's payload and transaction until their block is written.
func (w *containerWriter) Write(event *Outgoing) error {
	const blockRecords = 500
	schema := ownSchemas()[event.AvroSchema()]
	if w.pending = append(w.pending, goavro.Union(schema.name, schema.native(event))); len(w.pending) < blockRecords {
		return nil
	}
	return w.Flush()
}

func (w *containerWriter) Flush() error {
	if len(w.pending) == 0 {
		return nil
	}
	err := w.out.Append(w.pending)
	w.pending = w.pending[:0]
	return err
}
