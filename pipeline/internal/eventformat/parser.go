package eventformat

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"kontrollwerk/internal/platform/avro"
	"kontrollwerk/internal/platform/registry"
	"kontrollwerk/internal/platform/setting"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

// Settings say where writers' Avro schemas are found, and how a vendor's topic gives our fields.
type Settings struct {
	registry.Settings
	// SchemaDir holds *.avsc files that are known, beside ours, for single-object encoding.
	SchemaDir string `env:"AVRO_SCHEMA_DIR"`
	// TopicMappings give topics their mapping files, each as TOPIC=FILE.
	TopicMappings []string `env:"KAFKA_MAPPINGS"`
}

// Parser turns messages into events. It is safe for concurrent use.
type Parser struct {
	byID          schemaCache
	byFingerprint map[uint64]*writerSchema
	mappings      map[string]*mapping // by topic
}

// NewParser reads the schema folder and the mappings. It does not contact the registry yet.
func NewParser(settings Settings) (*Parser, error) {
	client, err := registry.New(settings.Settings)
	if err != nil {
		return nil, err
	}
	p := &Parser{byID: schemaCache{registry: client, entries: map[schemaKey]cachedSchema{}}, byFingerprint: map[uint64]*writerSchema{}}
	for _, own := range ownByForm() {
		mustBeBuiltIn(p.learn(own.Schema))
	}
	if err := p.learnFolder(settings.SchemaDir); err != nil {
		return nil, setting.Errorf("AVRO_SCHEMA_DIR", "%w", err)
	}
	if p.mappings, err = loadTopicMappings(settings.TopicMappings); err != nil {
		return nil, setting.Errorf("KAFKA_MAPPINGS", "%w", err)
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
		if err := p.learnFile(filepath.Join(dir, entry.Name())); err != nil {
			return fmt.Errorf("%s: %w", entry.Name(), err)
		}
	}
	return nil
}

func (p *Parser) learnFile(path string) error {
	text, err := tabular.ReadTextFile(path, avro.MaxSchemaBytes)
	if err != nil {
		return err
	}
	schema, err := avro.NewSchema(text)
	if err != nil {
		return err
	}
	return p.learn(schema)
}

func (p *Parser) learn(schema *avro.Schema) error {
	fingerprints, err := avro.Fingerprints(schema.Text)
	if err != nil {
		return err
	}
	if known := p.byFingerprint[fingerprints[0]]; known != nil && known.Form != schema.Form {
		return errors.New("it differs from another schema only in logical types, which fingerprints leave out: rename its record")
	}
	for _, fingerprint := range fingerprints {
		p.byFingerprint[fingerprint] = newWriterSchema(schema)
	}
	return nil
}

// Parse fills the event, which may share memory with the message. source is the topic or file.
// A Problem rejects the message for good. An error means that the registry gave no answer: try again.
func (p *Parser) Parse(ctx context.Context, source string, m *Message, event *model.Event) (*Problem, error) {
	if m.Record != nil {
		*event = model.Event{Record: m.Record}
		return nil, nil
	}
	var values fields
	if !m.isJSON && m.schema == nil { // a file has had its own mapping
		values.mapping = p.mappings[source]
	}
	if problem, err := p.read(ctx, source, m, &values); problem != nil || err != nil {
		return problem, err
	}
	problem := values.build(event)
	if m.Warnings == nil { // a table's warnings know the column
		m.Warnings = values.warnings
	}
	return problem, nil
}

func (p *Parser) read(ctx context.Context, source string, m *Message, into *fields) (*Problem, error) {
	switch {
	case m.Problem != nil:
		return m.Problem, nil
	case m.schema != nil:
		return m.schema.read(m.Value, into), nil
	case len(m.Value) == 0:
		return problemf(Empty, "the message has no value; a tombstone deletes nothing"), nil
	case m.isJSON:
	case registry.IsFramed(m.Value):
		return p.readConfluent(ctx, source, m.Value, into)
	case bytes.HasPrefix(m.Value, []byte(registry.SingleObjectMagic)):
		return p.readSingleObject(m.Value[len(registry.SingleObjectMagic):], into), nil
	case bytes.HasPrefix(m.Value, []byte(avro.ContainerMagic)):
		return readOnlyRecord(m.Value, into), nil
	}
	return readJSON(m.Value, into), nil
}

func (p *Parser) readConfluent(ctx context.Context, topic string, data []byte, into *fields) (*Problem, error) {
	id, data, ok := registry.CutID(data)
	if !ok {
		return problemf(Malformed, "the Confluent header is cut off"), nil
	}
	entry, err := p.byID.lookUp(ctx, schemaKey{id, topic})
	switch {
	case err != nil:
		return nil, err
	case entry.problem != nil:
		return entry.problem, nil
	case entry.schema == nil:
		return readJSON(data, into), nil
	}
	return entry.schema.read(data, into), nil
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
