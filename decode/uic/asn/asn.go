// Package asn holds the value types that the generated ASN.1 trees share.
package asn

import (
	"encoding/hex"
	"encoding/json"
)

// Optional is a value that may be absent, held without an allocation.
// Value is zero when it is absent.
type Optional[T any] struct {
	Value   T
	Present bool
}

// Some is a present value.
func Some[T any](value T) Optional[T] { return Optional[T]{Value: value, Present: true} }

// Or is the value, or fallback when it is absent.
func (o Optional[T]) Or(fallback T) T {
	if o.Present {
		return o.Value
	}
	return fallback
}

// MarshalJSON writes the value, or null.
func (o Optional[T]) MarshalJSON() ([]byte, error) {
	if !o.Present {
		return []byte("null"), nil
	}
	return json.Marshal(o.Value)
}

// Octets are bytes that appear as hex in JSON.
type Octets []byte

// MarshalText writes lower-case hex.
func (o Octets) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, o), nil }

// OID is an object identifier in dotted form. It is empty when absent.
type OID string

// Unknown is the value of an enumeration that a later edition of its module added.
const Unknown = "unknown"
