package eventformat

import (
	"errors"
	"strconv"
	"time"

	"kontrollwerk/internal/platform/avro"
)

// writerSchema is the schema that a record was written with.
type writerSchema struct {
	*avro.Schema
	own *ownSchema // set if it is one of ours, however it came
}

func newWriterSchema(schema *avro.Schema) *writerSchema {
	return &writerSchema{schema, ownByForm()[schema.Form]}
}

func (s *writerSchema) read(data []byte, into *fields) *Problem {
	if s.own != nil && into.mapping == nil && s.own.read(data, into) {
		return nil
	}
	record, err := s.Decode(data)
	if err != nil {
		return avroProblem(err)
	}
	into.setRecord(record)
	if into.mapping != nil {
		found := into.mapping.newSources()
		collectAvro(found, "", record)
		into.mapping.apply(found, into)
	}
	return nil
}

// collectAvro finds a mapping's sources in a decoded value.
func collectAvro(found sources, path string, member any) {
	if found.offer(path, avroValue(member)); !found.leadsOn(path) {
		return
	}
	switch member := member.(type) {
	case avro.Record:
		for name, inner := range member.Fields {
			collectAvro(found, pathTo(path, name), inner)
		}
	case []any:
		for i, item := range member {
			collectAvro(found, pathTo(path, strconv.Itoa(i)), item)
		}
	}
}

func avroProblem(err error) *Problem {
	if _, tooLarge := errors.AsType[avro.LimitError](err); tooLarge {
		return problemf(TooLarge, "%s", err)
	}
	return problemf(Malformed, "%s", err)
}

func (r *fields) setRecord(record avro.Record) {
	for name, member := range record.Fields {
		f := fieldNamed([]byte(name))
		if nested, ok := member.(avro.Record); ok && f == fieldHeader {
			var header fields
			header.setRecord(nested)
			r.setHeader(&header)
		} else {
			r.set(f, avroValue(member))
		}
	}
	if !r.has(fieldType) {
		r.set(fieldType, textValue(typeNamed(record.Name)))
	}
}

func avroValue(member any) value {
	switch member := member.(type) {
	case nil:
		return value{}
	case bool:
		return boolValue(member)
	case int64:
		return integerValue(member)
	case float64:
		return value{kind: kindFloat, float: member}
	case string:
		return textValue(member)
	case []byte:
		return value{kind: kindBinary, bytes: member}
	case time.Time:
		return instantValue(member)
	}
	return value{kind: kindNested}
}
