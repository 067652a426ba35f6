package eventformat

import "kontrollwerk/schemas/model"

// ReadJSON reads and builds an event, and gives its field line as the JSON had it.
func ReadJSON(data []byte) (line string, problem *Problem) {
	var values fields
	if problem = readJSON(data, &values); problem == nil {
		line = string(values.values[fieldNamed([]byte("line"))].bytes)
		_ = values.build(new(model.Event)) // it must only not panic
	}
	return line, problem
}

// ReadOwn gives the fields of a record of today's schema as JSON, by the short reader or by goavro.
func ReadOwn(schema string, data []byte, short bool) (string, bool) {
	var values fields
	versions := ownVersions()[schema]
	own := versions[len(versions)-1]
	if short && !own.read(data, &values) || !short && (&writerSchema{Schema: own.Schema}).read(data, &values) != nil {
		return "", false
	}
	return string(values.appendJSON(nil)), true
}
