package eventformat

import (
	"bytes"
	"strings"
)

// field is a field of any event type.
type field uint8

const (
	fieldType field = iota
	fieldOperator
	fieldTerminal
	fieldTime
	fieldPayload
	fieldTransaction
	fieldTicket
	fieldProduct
	fieldStop
	fieldLine
	fieldTrip
	fieldLat
	fieldLon
	fieldClass
	fieldAccepted
	fieldTransactionType
	fieldCounter
	fieldApplicationCounter
	fieldSAM
	fieldSAMSequence
	fieldSender
	fieldSequence
	fieldRepeat
	fieldSeller
	fieldValidFrom
	fieldValidUntil
	fieldPrice
	fieldMonthlyPrice
	fieldPostcode
	fieldRoom
	fieldPriceLevel
	fieldEAVCode
	fieldCount
	fieldHeader  // an object that may group sender, sequence and repeat
	fieldUnknown // ignored
)

// fieldSpecs gives each field's name, its aliases and the kind of value that encoders write.
var fieldSpecs = [fieldCount]struct {
	name    string
	kind    kind
	aliases []string
}{
	fieldType:               {"type", kindText, nil},
	fieldOperator:           {"operator", kindInteger, nil},
	fieldTerminal:           {"terminal", kindText, nil},
	fieldTime:               {"time", kindInstant, nil},
	fieldPayload:            {"payload", kindBinary, nil},
	fieldTransaction:        {"transaction", kindBinary, nil},
	fieldTicket:             {"ticket", kindText, nil},
	fieldProduct:            {"product", kindText, nil},
	fieldStop:               {"stop", kindText, nil},
	fieldLine:               {"line", kindText, nil},
	fieldTrip:               {"trip", kindText, nil},
	fieldLat:                {"lat", kindFloat, []string{"latitude"}},
	fieldLon:                {"lon", kindFloat, []string{"longitude", "lng"}},
	fieldClass:              {"class", kindInteger, nil},
	fieldAccepted:           {"accepted", kindBool, nil},
	fieldTransactionType:    {"transaction_type", kindInteger, nil},
	fieldCounter:            {"counter", kindInteger, []string{"berLogSeqNummer", "ber_log_seq", "log_sequence", "card_counter", "entitlement_counter"}},
	fieldApplicationCounter: {"application_counter", kindInteger, []string{"logApplikationSeqNummer", "application_sequence", "app_counter"}},
	fieldSAM:                {"sam", kindInteger, []string{"sam_number"}},
	fieldSAMSequence:        {"sam_sequence", kindInteger, []string{"sam_counter"}},
	fieldSender:             {"sender", kindInteger, nil},
	fieldSequence:           {"sequence", kindInteger, nil},
	fieldRepeat:             {"repeat", kindInteger, nil},
	fieldSeller:             {"seller", kindInteger, nil},
	fieldValidFrom:          {"valid_from", kindInstant, nil},
	fieldValidUntil:         {"valid_until", kindInstant, nil},
	fieldPrice:              {"price_cents", kindInteger, nil},
	fieldMonthlyPrice:       {"monthly_price_cents", kindInteger, nil},
	fieldPostcode:           {"postcode", kindText, []string{"plz"}},
	fieldRoom:               {"room", kindInteger, nil},
	fieldPriceLevel:         {"price_level", kindText, nil},
	fieldEAVCode:            {"eav_code", kindText, nil},
}

func (f field) String() string { return fieldSpecs[f].name }

var fieldsByName = func() map[string]field {
	names := map[string]field{"header": fieldHeader}
	for f := range fieldCount {
		names[f.String()] = f
		for _, name := range append([]string{f.String()}, fieldSpecs[f].aliases...) {
			names[string(foldName(nil, []byte(name)))] = f
		}
	}
	return names
}()

// fieldNamed finds a field whatever its case and separators: valid_from is validFrom.
func fieldNamed(name []byte) field {
	if f, ok := fieldsByName[string(name)]; ok {
		return f
	}
	if f, ok := fieldsByName[string(foldName(make([]byte, 0, 64), name))]; ok {
		return f
	}
	return fieldUnknown
}

func foldName(dst, name []byte) []byte {
	for _, c := range name {
		switch {
		case 'A' <= c && c <= 'Z':
			dst = append(dst, c+'a'-'A')
		case !strings.ContainsRune("_- ", rune(c)):
			dst = append(dst, c)
		}
	}
	return dst
}

// kind says which member of a value holds it.
type kind uint8

const (
	kindAbsent  kind = iota
	kindText         // bytes; also the digits of a JSON number
	kindBinary       // bytes
	kindInteger      // integer
	kindBool         // integer
	kindInstant      // integer: milliseconds since 1970
	kindFloat        // float
	kindNested       // an array or object, which no field takes
)

type value struct {
	kind    kind
	bytes   []byte
	integer int64
	float   float64
}

// fields is one event's values as a format gave them. Its typed getters keep the first problem.
type fields struct {
	values  [fieldCount]value
	problem *Problem
}

func (r *fields) set(f field, v value) {
	if v.kind == kindText {
		v.bytes = bytes.TrimSpace(v.bytes)
	}
	if f >= fieldCount || v.kind == kindAbsent || (v.kind == kindText || v.kind == kindBinary) && len(v.bytes) == 0 {
		return
	}
	if old := &r.values[f]; old.kind != kindAbsent && (old.integer != v.integer || old.float != v.float || !bytes.Equal(old.bytes, v.bytes)) {
		r.invalid(f, "is given twice, with different values")
	}
	r.values[f] = v
}

func (r *fields) has(f field) bool { return r.values[f].kind != kindAbsent }

func (r *fields) fail(p *Problem) {
	if r.problem == nil {
		r.problem = p
	}
}

func (r *fields) invalid(f field, why string) { r.fail(problemf(InvalidField, "field %s %s", f, why)) }

func (r *fields) need(required ...field) {
	for _, f := range required {
		if !r.has(f) {
			r.fail(problemf(MissingField, "field %s is missing", f))
		}
	}
}
