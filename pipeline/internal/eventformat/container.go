package eventformat

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"kontrollwerk/internal/platform/avro"
)

// container cuts an Avro container file. Positions count records from 1.
type container struct {
	records  *avro.Container
	schema   *writerSchema
	position uint64
}

func openContainer(in io.Reader) (*container, error) {
	records, err := avro.OpenContainer(in)
	if err != nil {
		return nil, err
	}
	return &container{records: records, schema: newWriterSchema(records.Schema)}, nil
}

func (c *container) Next() (Message, error) {
	record, fault, err := c.records.Next()
	if errors.Is(err, io.EOF) {
		return Message{}, io.EOF
	} else if err != nil {
		return Message{}, fmt.Errorf("damaged Avro block after record %d: %w", c.position, err)
	}
	c.position++
	message := NewMessage(c.position, record)
	if fault != nil {
		message.Problem = avroProblem(fault)
	} else {
		message.schema = c.schema
	}
	return message, nil
}

// readOnlyRecord reads a container that is a message, as a stored reject from a container is.
func readOnlyRecord(data []byte, into *fields) *Problem {
	var record Message
	container, err := openContainer(bytes.NewReader(data))
	if err == nil {
		record, err = container.Next()
	}
	if err != nil {
		return problemf(Malformed, "the Avro container holds no readable record")
	}
	if record.Problem != nil {
		return record.Problem
	}
	data = bytes.Clone(record.Value)
	if _, err := container.Next(); !errors.Is(err, io.EOF) {
		return problemf(Malformed, "an Avro container in a message must hold exactly one record")
	}
	return record.schema.read(data, into)
}
