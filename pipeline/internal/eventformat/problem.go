// Package eventformat reads and writes events as JSON, CSV and Avro. Each format fills the
// same set of named fields, from which one piece of code builds the event and its id.
package eventformat

import "fmt"

// Limits on one event. Input past them is rejected.
const (
	MaxMessageBytes = 1 << 20  // a Kafka value, a line or a record
	MaxBinaryBytes  = 64 << 10 // payload and transaction, decoded
	MaxTextBytes    = 256      // any other field
	MaxNesting      = 32
)

// Code is the kind of a Problem. Codes are stored, and label a metric.
type Code string

// The codes.
const (
	Empty         Code = "empty"
	TooLarge      Code = "too_large"
	Malformed     Code = "malformed"
	UnknownSchema Code = "unknown_schema"
	UnknownType   Code = "unknown_type"
	MissingField  Code = "missing_field"
	InvalidField  Code = "invalid_field"
)

// Codes lists them all.
var Codes = []Code{Empty, TooLarge, Malformed, UnknownSchema, UnknownType, MissingField, InvalidField}

// Problem is why a message is no event. Reason is stored in clear, so it quotes no value.
type Problem struct {
	Code   Code
	Reason string
}

func (p *Problem) Error() string { return p.Reason }

func problemf(code Code, format string, args ...any) *Problem {
	return &Problem{Code: code, Reason: fmt.Sprintf(format, args...)}
}

func messageTooLarge() *Problem {
	return problemf(TooLarge, "the message is larger than the limit of %d MiB", MaxMessageBytes>>20)
}
