package avro

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"strings"
	"time"

	"kontrollwerk/internal/platform/berlin"
)

// Record is a decoded record or map. Unions are unwrapped, so a value is nil, a bool, int64,
// float64, string, []byte, time.Time, []any or Record. Dates and times of day are ISO text.
type Record struct {
	Name   string // without its namespace
	Fields map[string]any
}

// LimitError is input past a limit. Other errors of this package mean damage. None quotes a value.
type LimitError string

func (e LimitError) Error() string { return string(e) }

var errTooManyItems = LimitError(fmt.Sprintf("the Avro record has more list items than the limit of %d", MaxItems))

// Decode reads data that is exactly one record. Its []byte values point into data.
func (s *Schema) Decode(data []byte) (Record, error) {
	native, size, err := s.next(data)
	if err != nil {
		return Record{}, err
	}
	if size < len(data) {
		return Record{}, fmt.Errorf("invalid Avro at byte %d: bytes are left over, so this is not the writer's schema", size)
	}
	u := unwrapper{members: s.members}
	record, _ := u.plain(native).(Record)
	if u.items-len(record.Fields) > MaxItems {
		return Record{}, errTooManyItems
	}
	return record, nil
}

// next decodes the value that data starts with.
func (s *Schema) next(data []byte) (native any, size int, err error) {
	window := data[:min(len(data), s.window)]
	native, rest, err := s.codec.NativeFromBinary(window)
	if err == nil {
		return native, len(window) - len(rest), nil
	}
	// goavro's errors are only text, which may quote the data.
	switch why := err.Error(); {
	case strings.Contains(why, tooDeep):
		err = LimitError(fmt.Sprintf("the Avro record is nested deeper than the limit of %d", MaxNesting))
	case strings.Contains(why, "MaxBlockCount"):
		err = errTooManyItems
	case strings.Contains(why, emptyItems):
		err = errTooManyItems + ", or items that hold nothing"
	case isCutOff(err) && len(data) > s.window:
		err = LimitError(fmt.Sprintf("the Avro record is larger than the limit of %d KiB", s.window>>10))
	case isCutOff(err):
		err = errors.New("invalid Avro: a value runs past the end")
	default:
		err = errors.New("invalid Avro: a length, index, key or boolean does not fit the writer's schema")
	}
	return nil, 0, err
}

func isCutOff(err error) bool { return strings.Contains(err.Error(), io.ErrShortBuffer.Error()) }

// unwrapper turns goavro's values under the twin schema into those that the writer meant.
type unwrapper struct {
	members map[string]member
	items   int
}

func (u *unwrapper) plain(native any) any {
	switch native := native.(type) {
	case float32:
		return float64(native)
	case []any:
		u.items += len(native)
		for i := 0; i < len(native) && u.items <= 2*MaxItems; i++ {
			native[i] = u.plain(native[i])
		}
	case map[string]any:
		return u.plainRecord(native)
	}
	return native
}

func (u *unwrapper) plainRecord(native map[string]any) any {
	var record Record
	for key, value := range native {
		m := u.members[key]
		if entries, ok := value.(map[string]any); ok && m.isMap {
			u.items += len(entries)
			for key, entry := range entries {
				entries[key] = u.plain(entry)
			}
			return Record{Fields: entries}
		}
		if m.name == "" { // a union's branch, or a logical type
			return m.logicalValue(u.plain(value))
		}
		if record.Fields == nil {
			record = Record{m.record, make(map[string]any, len(native))}
		}
		u.items++
		record.Fields[m.name] = u.plain(value)
	}
	return record
}

func (m member) logicalValue(value any) any {
	const longestDecimal = 32
	if number, ok := value.(int64); ok && m.logical != "" {
		return logicalNumber(m.logical, number)
	}
	data, _ := value.([]byte)
	if m.logical != "decimal" || len(data) == 0 || len(data) > longestDecimal {
		return value
	}
	unscaled := new(big.Int).SetBytes(data)
	if data[0] >= 0x80 {
		unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(data))))
	}
	number, _ := unscaled.Float64()
	return number / math.Pow10(m.scale)
}

func logicalNumber(logical string, number int64) any {
	unit, local := strings.CutPrefix(logical, "local-")
	switch unit {
	case "timestamp-millis":
	case "timestamp-micros":
		number /= 1e3
	case "timestamp-nanos":
		number /= 1e6
	case "date":
		return time.Unix(int64(int32(number))*86400, 0).UTC().Format(time.DateOnly)
	case "time-millis":
		return time.UnixMilli(number).UTC().Format("15:04:05.000")
	case "time-micros":
		return time.UnixMicro(number).UTC().Format("15:04:05.000")
	default:
		return number
	}
	t := time.UnixMilli(number).UTC()
	if local {
		return berlin.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second()).Add(time.Duration(t.Nanosecond()))
	}
	return t
}
