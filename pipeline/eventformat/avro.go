package eventformat

import (
	"encoding/binary"
	"math"
	"math/big"
	"strings"
	"time"

	"kontrollwerk/internal/platform/berlin"
)

// avroReader walks Avro's binary encoding under the writer's schema.
type avroReader struct {
	data    []byte
	at      int
	items   int // list items and nested members so far: one of no width costs no input
	problem *Problem
}

func (s *avroSchema) read(data []byte, into *fields) *Problem {
	a := avroReader{data: data}
	a.event(s.root, into)
	if a.at < len(data) {
		a.malformed("bytes are left over, so this is not the writer's schema")
	}
	return a.problem
}

func (a *avroReader) stop(p *Problem) {
	if a.problem == nil {
		a.problem = p
	}
	a.at = len(a.data)
}

func (a *avroReader) malformed(why string) {
	if a.problem == nil {
		a.stop(problemf(Malformed, "invalid Avro at byte %d: %s", a.at, why))
	}
}

func (a *avroReader) long() int64 {
	number, size := binary.Varint(a.data[a.at:])
	if size <= 0 {
		a.malformed("a number is cut off or too long")
		return 0
	}
	a.at += size
	return number
}

func (a *avroReader) take(size int64) []byte {
	if size < 0 || size > int64(len(a.data)-a.at) {
		a.malformed("a length runs past the end")
		return nil
	}
	a.at += int(size)
	return a.data[a.at-int(size) : a.at : a.at]
}

func (a *avroReader) index(count int) (int, bool) {
	index := a.long()
	if index < 0 || index >= int64(count) {
		a.malformed("a union or enum has no such index")
	}
	return int(index), a.problem == nil
}

var nullNode = &avroNode{avroType: avroNull}

// branch is the node itself, or the branch of a union that the data chooses.
func (a *avroReader) branch(node *avroNode) *avroNode {
	if node.avroType != avroUnion {
		return node
	}
	if index, ok := a.index(len(node.children)); ok {
		return node.children[index]
	}
	return nullNode
}

func (a *avroReader) event(root *avroNode, into *fields) {
	record := a.branch(root)
	if record.avroType != avroRecord {
		a.value(record, 1)
		return
	}
	for i, f := range record.fields {
		member := a.branch(record.children[i])
		if f == fieldHeader && member.avroType == avroRecord {
			var header fields
			for i, f := range member.fields {
				header.set(f, a.value(member.children[i], 2))
			}
			into.setHeader(&header)
		} else if member.avroType != avroNull {
			into.set(f, a.value(member, 1))
		}
	}
	if !into.has(fieldType) {
		into.set(fieldType, value{kind: kindText, bytes: record.implied})
	}
}

func (a *avroReader) value(node *avroNode, depth int) value {
	switch node = a.branch(node); node.avroType {
	case avroBoolean:
		if b := a.take(1); len(b) == 1 && b[0] <= 1 {
			return boolValue(b[0] == 1)
		}
		a.malformed("a boolean is neither 0 nor 1")
	case avroInt, avroLong:
		return logicalNumber(node.logical, a.long())
	case avroFloat:
		if b := a.take(4); a.problem == nil {
			return value{kind: kindFloat, float: float64(math.Float32frombits(binary.LittleEndian.Uint32(b)))}
		}
	case avroDouble:
		if b := a.take(8); a.problem == nil {
			return value{kind: kindFloat, float: math.Float64frombits(binary.LittleEndian.Uint64(b))}
		}
	case avroString:
		return value{kind: kindText, bytes: a.take(a.long())}
	case avroBytes:
		return logicalBytes(node, a.take(a.long()))
	case avroFixed:
		return logicalBytes(node, a.take(int64(node.size)))
	case avroEnum:
		if index, ok := a.index(len(node.symbols)); ok {
			return value{kind: kindText, bytes: node.symbols[index]}
		}
	case avroArray, avroMap, avroRecord:
		a.skip(node, depth+1)
		return value{kind: kindNested}
	}
	return value{}
}

func (a *avroReader) skip(node *avroNode, depth int) {
	if depth > MaxNesting {
		a.stop(problemf(TooLarge, "the Avro record is nested deeper than the limit of %d", MaxNesting))
		return
	}
	if node.avroType == avroRecord {
		for i := 0; i < len(node.children) && a.admit(1); i++ {
			a.value(node.children[i], depth)
		}
		return
	}
	for count := a.blockCount(); count != 0 && a.admit(count); count = a.blockCount() {
		for ; count > 0 && a.problem == nil; count-- {
			if node.avroType == avroMap {
				a.take(a.long())
			}
			a.value(node.children[0], depth)
		}
	}
}

// blockCount starts a block of an array or map. A negative count is followed by a size.
func (a *avroReader) blockCount() int64 {
	count := a.long()
	if count < 0 {
		a.long()
		return -count
	}
	return count
}

func (a *avroReader) admit(count int64) bool {
	if count < 0 || count > int64(MaxListItems-a.items) {
		a.stop(problemf(TooLarge, "the Avro record has more list items than the limit of %d", MaxListItems))
	} else {
		a.items += int(count)
	}
	return a.problem == nil
}

func logicalNumber(logical string, number int64) value {
	unit, local := strings.CutPrefix(logical, "local-")
	switch unit {
	case "timestamp-millis":
	case "timestamp-micros":
		number /= 1e3
	case "timestamp-nanos":
		number /= 1e6
	case "date":
		return textValue(time.Unix(int64(int32(number))*86400, 0).UTC().Format(time.DateOnly))
	default:
		return integerValue(number)
	}
	if local {
		wall := time.UnixMilli(number).UTC()
		number = berlin.Date(wall.Year(), wall.Month(), wall.Day(), wall.Hour(), wall.Minute(), wall.Second()).UnixMilli() + number%1000
	}
	return value{kind: kindInstant, integer: number}
}

func logicalBytes(node *avroNode, data []byte) value {
	const longestDecimal = 32
	if node.logical != "decimal" || len(data) == 0 || len(data) > longestDecimal {
		return value{kind: kindBinary, bytes: data}
	}
	unscaled := new(big.Int).SetBytes(data)
	if data[0] >= 0x80 {
		unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(data))))
	}
	number, _ := unscaled.Float64()
	return value{kind: kindFloat, float: number / math.Pow10(node.scale)}
}
