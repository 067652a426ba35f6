package eventformat

import (
	"encoding/binary"
	"encoding/json"
	"math"
	"sync"

	"kontrollwerk/internal/platform/avro"
	"kontrollwerk/schemas"
)

// firstFields is the number of fields in the first release of each schema. Fields are only ever
// appended, so every released version is a start of today's, and all of those are built in.
var firstFields = map[string]int{schemas.Scan: 12, schemas.ControlRecord: 23, schemas.Issuance: 16}

// ownSchema is a version of one of this project's schemas, which are flat records.
type ownSchema struct {
	*avro.Schema
	name    string
	members []ownMember
}

type ownMember struct {
	field    field
	avroType string // as goavro names the branch of a union
	nullable bool
}

const timestampType = "long.timestamp-millis"

// ownVersions lists each schema's versions by today's text, the oldest first.
var ownVersions = sync.OnceValue(func() map[string][]*ownSchema {
	versions := map[string][]*ownSchema{}
	for text, first := range firstFields {
		var record struct {
			Type      string            `json:"type"`
			Namespace string            `json:"namespace"`
			Name      string            `json:"name"`
			Fields    []json.RawMessage `json:"fields"`
		}
		mustBeBuiltIn(json.Unmarshal([]byte(text), &record))
		var members []ownMember
		for all := record.Fields; len(members) < len(all); {
			members = append(members, newOwnMember(all[len(members)]))
			if record.Fields = all[:len(members)]; len(members) < first {
				continue
			}
			version, err := json.Marshal(record)
			mustBeBuiltIn(err)
			schema, err := avro.NewSchema(string(version))
			mustBeBuiltIn(err)
			versions[text] = append(versions[text], &ownSchema{schema, record.Name, members})
		}
	}
	return versions
})

var ownByForm = sync.OnceValue(func() map[string]*ownSchema {
	byForm := map[string]*ownSchema{}
	for _, versions := range ownVersions() {
		for _, version := range versions {
			byForm[version.Form] = version
		}
	}
	return byForm
})

func mustBeBuiltIn(err error) {
	if err != nil {
		panic("a built-in Avro schema is broken: " + err.Error())
	}
}

func newOwnMember(text json.RawMessage) ownMember {
	var declared struct {
		Name string
		Type any
	}
	mustBeBuiltIn(json.Unmarshal(text, &declared))
	m := ownMember{field: fieldNamed([]byte(declared.Name)), avroType: timestampType}
	if union, ok := declared.Type.([]any); ok {
		declared.Type, m.nullable = union[1], true
	}
	if primitive, ok := declared.Type.(string); ok {
		m.avroType = primitive
	}
	return m
}

// read does what goavro and setRecord do, in a fraction of the time (BenchmarkOwnSchema). It
// leaves all that is not plainly right to them, and a fuzz test holds the two together.
func (s *ownSchema) read(data []byte, into *fields) bool {
	ok := true
	take := func(size int64) (taken []byte) {
		if ok = ok && 0 <= size && size <= int64(len(data)); ok {
			taken, data = data[:size:size], data[size:]
		}
		return taken
	}
	long := func() int64 {
		number, size := binary.Varint(data)
		ok = ok && size > 0
		take(int64(size))
		return number
	}
	for _, m := range s.members {
		if m.nullable {
			branch := long()
			if ok = ok && uint64(branch) <= 1; branch == 0 {
				continue
			}
		}
		var v value
		switch m.avroType {
		case "string":
			v = value{kind: kindText, bytes: take(long())}
		case "bytes":
			v = value{kind: kindBinary, bytes: take(long())}
		case "int", "long":
			v = integerValue(long())
		case timestampType:
			v = value{kind: kindInstant, integer: long()}
		case "double":
			if b := take(8); ok {
				v = value{kind: kindFloat, float: math.Float64frombits(binary.LittleEndian.Uint64(b))}
			}
		case "boolean":
			b := take(1)
			ok = ok && b[0] <= 1
			v = boolValue(ok && b[0] == 1)
		default:
			ok = false
		}
		into.set(m.field, v)
	}
	if !ok || len(data) > 0 {
		*into = fields{}
		return false
	}
	into.setRecord(avro.Record{Name: s.name})
	return true
}
