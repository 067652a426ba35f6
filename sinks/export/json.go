package export

import (
	"bytes"
	"encoding/json"
	"io"
	"time"
)

// MarshalJSON writes money as cents, a percentage as its fraction and times as ISO 8601.
func (c Cell) MarshalJSON() ([]byte, error) {
	switch c.kind {
	case kindText:
		return json.Marshal(c.text)
	case kindDate:
		return json.Marshal(c.time().Format(time.DateOnly))
	case kindTime:
		return json.Marshal(c.time())
	case kindInteger, kindMoney:
		return json.Marshal(c.integer)
	case kindNumber, kindPercent:
		return json.Marshal(c.number)
	}
	return []byte("null"), nil
}

// object is a JSON object that keeps the order of its members.
type object[T any] struct {
	keys   []string
	values []T
}

func (o object[T]) MarshalJSON() ([]byte, error) {
	members := make([][]byte, len(o.keys))
	for i := range o.keys {
		key, err := json.Marshal(o.keys[i])
		if err != nil {
			return nil, err
		}
		value, err := json.Marshal(o.values[i])
		if err != nil {
			return nil, err
		}
		members[i] = append(append(key, ':'), value...)
	}
	return append(append([]byte{'{'}, bytes.Join(members, []byte{','})...), '}'), nil
}

func writeJSON(w io.Writer, tables []Table) error {
	var document object[[]object[Cell]]
	for _, table := range tables {
		keys := make([]string, len(table.Columns))
		for i, column := range table.Columns {
			keys[i] = column.Key
		}
		rows := make([]object[Cell], len(table.Rows))
		for i, row := range table.Rows {
			rows[i] = object[Cell]{keys, row}
		}
		document.keys, document.values = append(document.keys, table.Key), append(document.values, rows)
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(document)
}
