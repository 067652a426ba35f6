package eventformat

import (
	"bytes"
	"encoding/json"
	"slices"

	"github.com/segmentio/kafka-go/protocol"

	"kontrollwerk/internal/platform/registry"
	"kontrollwerk/schemas/model"
)

// schemaIDHeader is where Confluent's clients can put the framing, in place of the value's start.
const schemaIDHeader = "__value_schema_id"

// Message is the bytes of one event, and where they stood.
type Message struct {
	Position uint64 // offset, line or record number
	Value    []byte
	Problem  *Problem // set if the bytes could not even be cut out whole
	// Warnings say what is doubtful about an event that is kept. They quote no value.
	Warnings []string
	// Record is set for what a HUSST shift holds other than a control. It needs no parsing.
	Record *model.ShiftRecord

	isJSON bool
	schema *writerSchema // of the container that held it
}

// NewMessage is a message that tells its own format, as on Kafka. A schema id among the headers
// moves in front of the value, so that a stored reject keeps it. JSON needs none.
func NewMessage(position uint64, value []byte, headers ...protocol.Header) Message {
	var framing []byte
	for _, header := range headers {
		if header.Key == schemaIDHeader {
			framing = header.Value
		}
	}
	if _, rest, ok := registry.CutID(framing); ok && len(rest) == 0 && len(value) > 0 && !isJSONObject(value) {
		value = slices.Concat(framing, value)
	}
	return Message{Position: position, Value: value}.withinLimit()
}

func isJSONObject(value []byte) bool {
	return bytes.HasPrefix(bytes.TrimSpace(value), []byte("{")) && json.Valid(value)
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
	return m.schema.Container(m.Value)
}

// StandaloneSize is about the size of Standalone and any Record, for bounding memory.
func (m *Message) StandaloneSize() int {
	if r := m.Record; r != nil {
		const item, number = 256, 16
		return len(m.Value) + item*(len(r.Items)+len(r.Summary.Unmapped)) + number*len(r.Summary.Firsts)
	}
	if m.schema == nil {
		return len(m.Value)
	}
	return len(m.Value) + len(m.schema.Text)
}
