package main

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

type kind int

const (
	kindReference kind = iota
	kindBoolean
	kindInteger
	kindIA5
	kindUTF8
	kindOctets
	kindOID
	kindList
	kindSequence
	kindChoice
	kindEnum
)

// asnType is a type as one module writes it.
type asnType struct {
	kind       kind
	name       string // of a reference
	bounded    bool   // a value range or a SIZE
	low, high  int
	element    *asnType
	fields     []field
	values     []string
	extensible bool
}

type field struct {
	name         string
	typ          *asnType
	optional     bool
	defaultValue string
}

// flagged says whether the field has a bit in the presence bitmap.
func (f *field) flagged() bool { return f.optional || f.defaultValue != "" }

type module struct {
	order []string
	types map[string]*asnType
}

// A comment runs from -- to the end of its line. X.680 would also end it at a second --,
// but UIC's modules draw rules with dashes and never continue a line that way.
var tokenPattern = regexp.MustCompile(`--[^\r\n]*|"[^"]*"|::=|\.\.\.?|-?\d+|[A-Za-z](?:-?[A-Za-z0-9])*|\S`)

// parser reads the subset of ASN.1 that UIC uses, and refuses all else.
type parser struct {
	tokens     []string
	module     *module
	within     string
	referenced []string
	err        error
}

func parseModule(source string) (*module, error) {
	p := parser{module: &module{types: map[string]*asnType{}}}
	for _, token := range tokenPattern.FindAllString(source, -1) {
		if !strings.HasPrefix(token, "--") {
			p.tokens = append(p.tokens, token)
		}
	}
	for p.err == nil && p.next() != "DEFINITIONS" {
	}
	p.expect("AUTOMATIC", "TAGS", "::=", "BEGIN")
	for p.err == nil && !p.accept("END") {
		p.within = p.next()
		p.expect("::=")
		if t := p.parseType(p.within); t.kind != kindReference || t.name != p.within {
			p.fail("only a SEQUENCE, CHOICE or ENUMERATED can be named")
		}
	}
	for _, name := range p.referenced {
		if p.module.types[name] == nil {
			p.fail("type %s is not defined", name)
		}
	}
	return p.module, p.err
}

func (p *parser) fail(format string, arguments ...any) {
	if p.err == nil {
		p.err = fmt.Errorf("in %s: %s", p.within, fmt.Sprintf(format, arguments...))
	}
}

func (p *parser) next() string {
	if len(p.tokens) == 0 {
		p.fail("the module ends early")
		return ""
	}
	token := p.tokens[0]
	p.tokens = p.tokens[1:]
	return token
}

func (p *parser) accept(token string) bool {
	found := len(p.tokens) > 0 && p.tokens[0] == token
	if found {
		p.next()
	}
	return found
}

func (p *parser) expect(tokens ...string) {
	for _, want := range tokens {
		if got := p.next(); got != want {
			p.fail("found %q, expected %q", got, want)
		}
	}
}

func (p *parser) number() int {
	value, err := strconv.Atoi(p.next())
	if err != nil {
		p.fail("%v", err)
	}
	return value
}

// parseType defines a constructed type under name and returns a reference to it,
// so that one written inline gets a Go type too.
func (p *parser) parseType(name string) *asnType {
	switch word := p.next(); word {
	case "BOOLEAN":
		return &asnType{kind: kindBoolean}
	case "UTF8String":
		return &asnType{kind: kindUTF8}
	case "OCTET":
		p.expect("STRING")
		return &asnType{kind: kindOctets}
	case "OBJECT":
		p.expect("IDENTIFIER")
		return &asnType{kind: kindOID}
	case "INTEGER":
		t := &asnType{kind: kindInteger}
		if p.accept("(") {
			p.parseBounds(t)
		}
		return t
	case "IA5String":
		t := &asnType{kind: kindIA5}
		if p.accept("(") {
			p.expect("SIZE", "(")
			p.parseBounds(t)
			p.expect(")")
		}
		return t
	case "SEQUENCE":
		if p.accept("OF") {
			return &asnType{kind: kindList, element: p.parseType(name)}
		}
		return p.define(name, kindSequence)
	case "CHOICE":
		return p.define(name, kindChoice)
	case "ENUMERATED":
		return p.define(name, kindEnum)
	default:
		p.referenced = append(p.referenced, word)
		return &asnType{kind: kindReference, name: word}
	}
}

func (p *parser) parseBounds(t *asnType) {
	t.bounded, t.low = true, p.number()
	t.high = t.low
	if p.accept("..") {
		t.high = p.number()
	}
	p.expect(")")
}

func (p *parser) define(name string, k kind) *asnType {
	t := &asnType{kind: k}
	p.module.order = append(p.module.order, name)
	p.module.types[name] = t
	p.expect("{")
	for more := true; more && p.err == nil; more = p.accept(",") {
		if t.extensible = p.accept("..."); t.extensible {
			break
		}
		if k == kindEnum {
			t.values = append(t.values, p.next())
			p.expect("(", strconv.Itoa(len(t.values)-1), ")")
		} else {
			t.fields = append(t.fields, p.parseField(name))
		}
	}
	p.expect("}")
	return &asnType{kind: kindReference, name: name}
}

func (p *parser) parseField(owner string) field {
	f := field{name: p.next()}
	f.typ = p.parseType(owner + goName(f.name))
	if p.accept("DEFAULT") {
		f.defaultValue = p.next()
	} else {
		f.optional = p.accept("OPTIONAL")
	}
	return f
}
