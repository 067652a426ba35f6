package eventwriter

import (
	"encoding/binary"
	"errors"
	"io"
	"sync"

	"github.com/linkedin/goavro/v2"

	"kontrollwerk/internal/platform/avro"
	"kontrollwerk/internal/platform/registry"
	"kontrollwerk/pipeline/internal/eventformat"
	"kontrollwerk/schemas"
	"kontrollwerk/schemas/model"
)

type encoder struct {
	*goavro.Codec
	fingerprint uint64
}

var encoders = sync.OnceValue(func() map[string]encoder {
	all := map[string]encoder{}
	for _, text := range []string{schemas.Scan, schemas.ControlRecord, schemas.Issuance} {
		codec, codecErr := goavro.NewCodec(text)
		fingerprint, err := avro.Fingerprint(text)
		if err := errors.Join(codecErr, err); err != nil {
			panic(err) // the schemas are built in
		}
		all[text] = encoder{codec, fingerprint}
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

func (o *Outgoing) native() map[string]any {
	return eventformat.AvroRecord(o.AvroSchema(), &o.Event, o.Transaction)
}

// AppendSingleObject appends the event in Avro's single-object encoding, which needs no registry.
func (o *Outgoing) AppendSingleObject(dst []byte) ([]byte, error) {
	e := encoders()[o.AvroSchema()]
	return e.BinaryFromNative(binary.LittleEndian.AppendUint64(append(dst, registry.SingleObjectMagic...), e.fingerprint), o.native())
}

// AppendConfluent appends the event in Confluent's framing. schemaID is the registry's id for AvroSchema.
func (o *Outgoing) AppendConfluent(dst []byte, schemaID uint32) ([]byte, error) {
	return encoders()[o.AvroSchema()].BinaryFromNative(binary.BigEndian.AppendUint32(append(dst, 0), schemaID), o.native())
}

type containerWriter struct {
	out     *goavro.OCFWriter
	pending []any
}

// NewAvroWriter writes an Avro container whose schema is the union of our three. It keeps an
// event's payload and transaction until their block is written.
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

func (w *containerWriter) Write(event *Outgoing) error {
	const blockRecords = 500
	name := encoders()[event.AvroSchema()].TypeName()
	if w.pending = append(w.pending, goavro.Union(name.String(), event.native())); len(w.pending) < blockRecords {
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
