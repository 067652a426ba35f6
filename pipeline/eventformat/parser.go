package eventformat

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"kontrollwerk/schemas"
	"kontrollwerk/schemas/model"
)

const (
	confluentMagic    = "\x00"
	singleObjectMagic = "\xc3\x01"
	containerMagic    = "Obj\x01"
)

// Settings say where writers' Avro schemas are found.
type Settings struct {
	// RegistryURL is the Confluent-compatible schema registry.
	RegistryURL      string `env:"SCHEMA_REGISTRY_URL"`
	RegistryUsername string `env:"SCHEMA_REGISTRY_USERNAME"`
	RegistryPassword string `env:"SCHEMA_REGISTRY_PASSWORD"`
	// RegistryCA holds PEM certificates to trust in place of the system's.
	RegistryCA string `env:"SCHEMA_REGISTRY_CA"`
	// SchemaDir holds *.avsc files that are known, beside ours, for single-object encoding.
	SchemaDir string `env:"AVRO_SCHEMA_DIR"`
}

// Message is the bytes of one event, and where they stood.
type Message struct {
	Position uint64 // offset, line or record number
	Value    []byte
	Problem  *Problem // set if the bytes could not even be cut out whole

	isJSON bool
	schema *avroSchema // of the container that held it
}

// NewMessage is a message that tells its own format, as on Kafka.
func NewMessage(position uint64, value []byte) Message {
	return Message{Position: position, Value: value}.withinLimit()
}

// withinLimit keeps one byte too many, so that a replay cannot take the start of a message for all of it.
func (m Message) withinLimit() Message {
	if len(m.Value) > MaxMessageBytes {
		m.Value, m.Problem = m.Value[:MaxMessageBytes+1], messageTooLarge()
	}
	return m
}

// Standalone is the message as bytes that NewMessage can take, without the file around it.
func (m *Message) Standalone() []byte {
	if m.schema == nil {
		return m.Value
	}
	return containerOf(m.schema, m.Value)
}

// StandaloneSize is about the size of Standalone, for bounding memory.
func (m *Message) StandaloneSize() int {
	if m.schema == nil {
		return len(m.Value)
	}
	return len(m.Value) + len(m.schema.text)
}

// Parser turns messages into events. It is safe for concurrent use.
type Parser struct {
	registry      *registry
	byFingerprint map[uint64]*avroSchema
}

// NewParser reads the schema folder. It does not contact the registry yet.
func NewParser(settings Settings) (*Parser, error) {
	registry, err := newRegistry(settings)
	if err != nil {
		return nil, err
	}
	p := &Parser{registry: registry, byFingerprint: map[uint64]*avroSchema{}}
	for _, text := range []string{schemas.Scan, schemas.ControlRecord, schemas.Issuance} {
		if err := p.learn(text); err != nil {
			return nil, err
		}
	}
	if err := p.learnFolder(settings.SchemaDir); err != nil {
		return nil, fmt.Errorf("setting KONTROLLWERK_AVRO_SCHEMA_DIR: %w", err)
	}
	return p, nil
}

func (p *Parser) learnFolder(dir string) error {
	if dir == "" {
		return nil
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) != ".avsc" {
			continue
		}
		text, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		if err == nil {
			err = p.learn(strings.TrimPrefix(string(text), "\ufeff"))
		}
		if err != nil {
			return fmt.Errorf("%s: %w", entry.Name(), err)
		}
	}
	return nil
}

func (p *Parser) learn(text string) error {
	schema, err := newAvroSchema(text)
	if err != nil {
		return err
	}
	standard, ofGoavro := schema.fingerprints()
	if known := p.byFingerprint[standard]; known != nil && !sameLogicalTypes(known.root, schema.root, 0) {
		return errors.New("it differs from another schema only in logical types, which fingerprints leave out: rename its record")
	}
	p.byFingerprint[standard], p.byFingerprint[ofGoavro] = schema, schema
	return nil
}

// sameLogicalTypes compares two schemas of one shape, as deep as events' fields lie.
func sameLogicalTypes(a, b *avroNode, depth int) bool {
	const deepestField = 3
	same := a.logical == b.logical && a.scale == b.scale
	for i := 0; same && depth < deepestField && i < len(a.children); i++ {
		same = sameLogicalTypes(a.children[i], b.children[i], depth+1)
	}
	return same
}

// Parse fills the event, which may share memory with the message. A Problem rejects the
// message for good. An error means that the registry gave no answer: try again.
func (p *Parser) Parse(ctx context.Context, m *Message, event *model.Event) (*Problem, error) {
	var values fields
	if problem, err := p.read(ctx, m, &values); problem != nil || err != nil {
		return problem, err
	}
	return values.build(event), nil
}

func (p *Parser) read(ctx context.Context, m *Message, into *fields) (*Problem, error) {
	switch {
	case m.Problem != nil:
		return m.Problem, nil
	case m.schema != nil:
		return m.schema.read(m.Value, into), nil
	case len(m.Value) == 0:
		return problemf(Empty, "the message has no value; a tombstone deletes nothing"), nil
	case m.isJSON:
	case bytes.HasPrefix(m.Value, []byte(confluentMagic)):
		return p.readConfluent(ctx, m.Value[len(confluentMagic):], into)
	case bytes.HasPrefix(m.Value, []byte(singleObjectMagic)):
		return p.readSingleObject(m.Value[len(singleObjectMagic):], into), nil
	case bytes.HasPrefix(m.Value, []byte(containerMagic)):
		return readOnlyRecord(m.Value, into), nil
	}
	return readJSON(m.Value, into), nil
}

func (p *Parser) readConfluent(ctx context.Context, data []byte, into *fields) (*Problem, error) {
	if len(data) < 4 {
		return problemf(Malformed, "the Confluent header is cut off"), nil
	}
	entry, err := p.registry.lookUp(ctx, binary.BigEndian.Uint32(data))
	switch {
	case err != nil:
		return nil, err
	case entry.problem != nil:
		return entry.problem, nil
	case entry.schema == nil:
		return readJSON(data[4:], into), nil
	}
	return entry.schema.read(data[4:], into), nil
}

func (p *Parser) readSingleObject(data []byte, into *fields) *Problem {
	if len(data) < 8 {
		return problemf(Malformed, "the single-object header is cut off")
	}
	fingerprint := binary.LittleEndian.Uint64(data)
	schema := p.byFingerprint[fingerprint]
	if schema == nil {
		return problemf(UnknownSchema, "no Avro schema has the fingerprint %016x: add it to KONTROLLWERK_AVRO_SCHEMA_DIR", fingerprint)
	}
	return schema.read(data[8:], into)
}

func readOnlyRecord(data []byte, into *fields) *Problem {
	var record Message
	container, err := openContainer(bufio.NewReader(bytes.NewReader(data)))
	if err == nil {
		record, err = container.Next()
	}
	if err != nil {
		return problemf(Malformed, "the Avro container holds no readable record")
	}
	if record.Problem != nil {
		return record.Problem
	}
	if _, err := container.Next(); !errors.Is(err, io.EOF) {
		return problemf(Malformed, "an Avro container in a message must hold exactly one record")
	}
	return record.schema.read(record.Value, into)
}
