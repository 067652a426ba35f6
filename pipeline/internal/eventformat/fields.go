package eventformat

import (
	"bytes"
	"fmt"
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
	fieldRevision
	fieldPriceEuros
	fieldMonthlyPriceEuros
	// The fields that only a tag of model.Control declares follow here.

	maxFields    field = 48
	fieldHeader        = maxFields     // an object that may group sender, sequence and repeat
	fieldUnknown       = maxFields + 1 // ignored
)

// fieldSpec declares a field.
type fieldSpec struct {
	name string
	kind kind // what encoders write
	// strict fields reject their event if they cannot be read. Any other is left out and noted.
	strict  bool
	aliases []string // in every format
	titles  []string // in a table's header only; one with braces joins columns
}

var fieldSpecs, taggedFields = withTaggedFields([]fieldSpec{
	fieldType:               {name: "type", kind: kindText, strict: true, titles: []string{"Typ", "Ereignistyp", "Ereignisart", "Ereignis", "Satzart", "Art"}},
	fieldOperator:           {name: "operator", kind: kindInteger, strict: true, titles: []string{"Betreiber", "Verkehrsunternehmen", "Unternehmen", "VU", "Dienstleister", "DL"}},
	fieldTerminal:           {name: "terminal", kind: kindText, strict: true, titles: []string{"Gerät", "Gerätenummer", "Geräte-Nr", "Geräte-ID", "Kontrollgerät", "Prüfgerät", "Terminalnummer", "Terminal-ID"}},
	fieldTime:               {name: "time", kind: kindInstant, strict: true, titles: []string{"{Datum} {Uhrzeit}", "{Datum} {Zeit}", "Zeitpunkt", "Zeitstempel", "Kontrollzeitpunkt", "Kontrollzeit", "Verkaufszeitpunkt", "Datum/Uhrzeit", "Zeit", "Datum", "Verkaufsdatum"}},
	fieldPayload:            {name: "payload", kind: kindBinary, strict: true, titles: []string{"Barcode", "Barcodedaten", "Rohdaten"}},
	fieldTransaction:        {name: "transaction", kind: kindBinary, strict: true},
	fieldTicket:             {name: "ticket", kind: kindText, strict: true, titles: []string{"vdv:{KVP}:{BerNr}", "vdv:{KVP}:{Berechtigungsnummer}", "Berechtigung", "Berechtigungs-ID", "Fahrschein", "Fahrkarte"}},
	fieldProduct:            {name: "product", kind: kindText, strict: true, titles: []string{"{PV}:{ProdNr}", "{PV}:{Produktnummer}", "Produkt"}},
	fieldStop:               {name: "stop", kind: kindText, titles: []string{"DHID", "Haltestellen-ID", "Haltestelle"}},
	fieldLine:               {name: "line", kind: kindText, titles: []string{"Linie", "Liniennummer"}},
	fieldTrip:               {name: "trip", kind: kindText, titles: []string{"Fahrt", "Fahrtnummer", "Zugnummer"}},
	fieldLat:                {name: "lat", kind: kindFloat, aliases: []string{"latitude"}, titles: []string{"Breitengrad", "Breite"}},
	fieldLon:                {name: "lon", kind: kindFloat, aliases: []string{"longitude", "lng"}, titles: []string{"Längengrad", "Länge"}},
	fieldClass:              {name: "class", kind: kindInteger, titles: []string{"Klasse", "Wagenklasse"}},
	fieldAccepted:           {name: "accepted", kind: kindBool, titles: []string{"akzeptiert", "Prüfergebnis", "Ergebnis"}},
	fieldTransactionType:    {name: "transaction_type", kind: kindInteger, titles: []string{"Transaktionstyp"}},
	fieldCounter:            {name: "counter", kind: kindInteger, strict: true, aliases: []string{"berLogSeqNummer", "ber_log_seq", "log_sequence", "card_counter", "entitlement_counter"}},
	fieldApplicationCounter: {name: "application_counter", kind: kindInteger, aliases: []string{"logApplikationSeqNummer", "application_sequence", "app_counter"}},
	fieldSAM:                {name: "sam", kind: kindInteger, aliases: []string{"sam_number"}, titles: []string{"SAM-Nummer"}},
	fieldSAMSequence:        {name: "sam_sequence", kind: kindInteger, aliases: []string{"sam_counter"}, titles: []string{"SAM-Sequenznummer"}},
	fieldSender:             {name: "sender", kind: kindInteger},
	fieldSequence:           {name: "sequence", kind: kindInteger},
	fieldRepeat:             {name: "repeat", kind: kindInteger},
	fieldSeller:             {name: "seller", kind: kindInteger, strict: true, titles: []string{"Verkäufer", "Vertriebspartner", "KVP"}},
	fieldValidFrom:          {name: "valid_from", kind: kindInstant, strict: true, titles: []string{"Gültig ab", "Gültig von", "Gültigkeitsbeginn", "Erster Gültigkeitstag"}},
	fieldValidUntil:         {name: "valid_until", kind: kindInstant, strict: true, titles: []string{"Gültig bis", "Gültigkeitsende", "Letzter Gültigkeitstag"}},
	fieldPrice:              {name: "price_cents", kind: kindInteger, strict: true, titles: []string{"Preis (Cent)", "Preis in Cent", "Betrag (Cent)", "Betrag in Cent"}},
	fieldMonthlyPrice:       {name: "monthly_price_cents", kind: kindInteger, strict: true, titles: []string{"Monatspreis (Cent)", "Monatspreis in Cent"}},
	fieldPostcode:           {name: "postcode", kind: kindText, aliases: []string{"plz"}, titles: []string{"Postleitzahl", "Wohnort-PLZ"}},
	fieldRoom:               {name: "room", kind: kindInteger, titles: []string{"Raumnummer", "Relationsnummer", "Raum"}},
	fieldPriceLevel:         {name: "price_level", kind: kindText, titles: []string{"Preisstufe"}},
	fieldEAVCode:            {name: "eav_code", kind: kindText},
	fieldRevision:           {name: "revision", kind: kindInteger, strict: true},
	fieldPriceEuros:         {name: "price_euros", kind: kindEuros, strict: true, titles: []string{"Preis", "Fahrpreis", "Betrag"}},
	fieldMonthlyPriceEuros:  {name: "monthly_price_euros", kind: kindEuros, strict: true, titles: []string{"Monatspreis"}},
})

var fieldCount = field(len(fieldSpecs))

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
	kindFaulty       // bytes: why the format could not give the value
	kindEuros        // of a field only: its value is text or a number
)

type value struct {
	kind    kind
	bytes   []byte
	integer int64
	float   float64
}

func faultyValue(format string, args ...any) value {
	return value{kind: kindFaulty, bytes: fmt.Appendf(nil, format, args...)}
}

func (v *value) equals(other *value) bool {
	return v.integer == other.integer && v.float == other.float && bytes.Equal(v.bytes, other.bytes)
}

// fields is one event's values as a format gave them. Its typed getters keep the first problem.
type fields struct {
	values   [maxFields]value
	mapping  *mapping // applied by the format, once it has set the values; may be nil
	problem  *Problem
	unread   []string // the optional fields that were left out
	warnings []string
}

func (r *fields) set(f field, v value) {
	if v.kind == kindText {
		v.bytes = bytes.TrimSpace(v.bytes)
	}
	if f >= maxFields || v.kind == kindAbsent || (v.kind == kindText || v.kind == kindBinary) && len(v.bytes) == 0 {
		return
	}
	if old := &r.values[f]; old.kind != kindAbsent && !old.equals(&v) {
		v = faultyValue("field %s is given twice, with different values", f)
	}
	r.values[f] = v
}

func (r *fields) has(f field) bool { return r.values[f].kind != kindAbsent }

func (r *fields) fail(p *Problem) {
	if r.problem == nil {
		r.problem = p
	}
}

func (r *fields) invalid(f field, why string) {
	if v := &r.values[f]; v.kind == kindFaulty {
		r.unreadable(f, problemf(InvalidField, "%s", v.bytes))
	} else {
		r.unreadable(f, problemf(InvalidField, "field %s %s", f, why))
	}
}

// unreadable costs a strict field's event, and any other field only itself.
func (r *fields) unreadable(f field, p *Problem) {
	if fieldSpecs[f].strict {
		r.fail(p)
	} else {
		r.leaveOut(f, p.Reason)
	}
}

func (r *fields) leaveOut(f field, why string) {
	if r.has(f) {
		r.values[f], r.unread = value{}, append(r.unread, f.String())
		r.warnings = append(r.warnings, "the event is kept without an optional field: "+why)
	}
}

func (r *fields) need(required ...field) {
	for _, f := range required {
		if !r.has(f) {
			r.fail(problemf(MissingField, "field %s is missing", f))
		}
	}
}
