package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// schema is the union of a module's versions: one Go type serves them all.
type schema struct {
	definitions []*definition
	byName      map[string]*definition
}

type definition struct {
	name     string
	kind     kind
	variants []*asnType // by version; nil where the type does not exist
	members  []*member
}

type member struct {
	name     string
	variants []*field // by version; nil where the field does not exist
	typ      *asnType // wide enough for every version
	optional bool     // some version can do without it
}

func merge(modules []*module) (*schema, error) {
	s := &schema{byName: map[string]*definition{}}
	for version, m := range modules {
		for _, name := range m.order {
			t := m.types[name]
			d := s.byName[name]
			if d == nil {
				d = &definition{name: name, kind: t.kind, variants: make([]*asnType, len(modules))}
				s.definitions, s.byName[name] = append(s.definitions, d), d
			}
			if err := d.add(version, t); err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
		}
	}
	for _, d := range s.definitions {
		for _, m := range d.members {
			for version, f := range m.variants {
				m.optional = m.optional || d.kind == kindChoice ||
					d.variants[version] != nil && (f == nil || f.optional)
			}
		}
	}
	return s, nil
}

// maxFlagged is the widest presence bitmap that the reader takes in one step.
const maxFlagged = 56

// add merges one version's fields into the members, keeping the order of every version.
func (d *definition) add(version int, t *asnType) error {
	d.variants[version] = t
	if t.kind != d.kind || countFlagged(t) > maxFlagged {
		return fmt.Errorf("changes its kind, or has over %d optional fields", maxFlagged)
	}
	next := 0
	for i := range t.fields {
		f := &t.fields[i]
		at := slices.IndexFunc(d.members, func(m *member) bool { return m.name == f.name })
		if at < 0 {
			at = next
			d.members = slices.Insert(d.members, at, &member{name: f.name, typ: f.typ, variants: make([]*field, len(d.variants))})
		}
		m := d.members[at]
		if at < next || m.typ.kind != f.typ.kind || m.typ.name != f.typ.name {
			return fmt.Errorf("%s changes its place or type between versions", f.name)
		}
		if f.typ.kind == kindInteger && !f.typ.bounded {
			m.typ = f.typ
		}
		m.variants[version], next = f, at+1
	}
	return nil
}

func countFlagged(t *asnType) (count int) {
	for i := range t.fields {
		if t.fields[i].flagged() {
			count++
		}
	}
	return count
}

var idPattern = regexp.MustCompile(`Id([A-Z]|$)`)

func goName(name string) string {
	if name == "" {
		return ""
	}
	return idPattern.ReplaceAllString(strings.ToUpper(name[:1])+name[1:], "ID$1")
}

func enumConstant(typeName, value string) string {
	return strings.TrimSuffix(typeName, "Type") + goName(value)
}

func (s *schema) isEnum(t *asnType) bool {
	return t.kind == kindReference && s.byName[t.name].kind == kindEnum
}

func (s *schema) goType(t *asnType) string {
	switch t.kind {
	case kindBoolean:
		return "bool"
	case kindInteger:
		if t.bounded {
			return "int"
		}
		return "int64"
	case kindIA5, kindUTF8:
		return "string"
	case kindOctets:
		return "asn.Octets"
	case kindOID:
		return "asn.OID"
	case kindList:
		return "[]" + s.goType(t.element)
	default:
		return t.name
	}
}

// storage is how a member shows that it is absent.
type storage int

const (
	always    storage = iota
	wrapped           // asn.Optional
	pointer           // nil
	nilSlice          // nil
	emptyName         // ""
)

func (s *schema) storage(m *member) storage {
	switch {
	case !m.optional:
		return always
	case m.typ.kind == kindList || m.typ.kind == kindOctets:
		return nilSlice
	case m.typ.kind == kindOID || s.isEnum(m.typ):
		return emptyName
	case m.typ.kind == kindReference:
		return pointer
	default:
		return wrapped
	}
}
