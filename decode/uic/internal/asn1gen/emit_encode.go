package main

import (
	"fmt"
	"strings"
)

func (s *schema) emitEncoders() string {
	var out strings.Builder
	for _, d := range s.definitions {
		if d.kind == kindEnum {
			continue
		}
		body := s.encodeSequence
		if d.kind == kindChoice {
			body = s.encodeChoice
		}
		fmt.Fprintf(&out, "func (v *%s) encode(w *uper.Writer) {\nif !w.Enter() {\nreturn\n}\n%sw.Leave(%[1]q)\n}\n\n", d.name, body(d))
	}
	return out.String()
}

func (s *schema) encodeSequence(d *definition) string {
	code := byVersion(d, "w", func(version int) string {
		if d.variants[version].extensible {
			return "w.Bool(false) // no extensions\n"
		}
		return ""
	})
	for _, m := range d.members {
		code += byVersion(d, "w", func(version int) string { return s.encodePresence(m, m.variants[version]) })
	}
	for _, m := range d.members {
		code += byVersion(d, "w", func(version int) string {
			switch f := m.variants[version]; {
			case f == nil:
				return ""
			case f.flagged() || m.optional:
				return "if " + s.isSet(m, f) + " {\n" + s.encodeMember(m, f) + "}\n"
			default:
				return s.encodeMember(m, f)
			}
		})
	}
	return code
}

func (s *schema) encodePresence(m *member, f *field) string {
	switch {
	case f == nil:
		return fmt.Sprintf("w.Forbid(%s, %q)\n", s.isSet(m, f), m.name)
	case f.flagged():
		return "w.Bool(" + s.isSet(m, f) + ")\n"
	case m.optional:
		return fmt.Sprintf("w.Require(%s, %q)\n", s.isSet(m, f), m.name)
	default:
		return ""
	}
}

func (s *schema) encodeChoice(d *definition) string {
	return byVersion(d, "w", func(version int) string {
		var set []string
		for _, m := range d.members {
			if f := m.variants[version]; f != nil {
				set = append(set, s.isSet(m, f))
			}
		}
		return fmt.Sprintf("switch w.Alternative(%t,\n%s,\n) {\n%s}\n",
			d.variants[version].extensible, strings.Join(set, ",\n"), alternatives(d, version, s.encodeMember))
	})
}

// isSet is the condition under which a member is written.
func (s *schema) isSet(m *member, f *field) string {
	value := "v." + goName(m.name)
	switch s.storage(m) {
	case wrapped:
		return value + ".Present"
	case pointer, nilSlice:
		return value + " != nil"
	case emptyName:
		return value + ` != ""`
	}
	// A Go zero that the type does not allow stands for the DEFAULT too.
	differs := value + " != " + s.defaultLiteral(f)
	switch {
	case s.isEnum(f.typ) || f.typ.kind == kindIA5 && f.typ.low > 0:
		return differs + " && " + value + ` != ""`
	case f.typ.kind == kindInteger && f.typ.low > 0:
		return differs + " && " + value + " != 0"
	default:
		return differs
	}
}

func (s *schema) encodeMember(m *member, f *field) string {
	value := "v." + goName(m.name)
	if s.storage(m) == wrapped {
		value += ".Value"
	}
	return s.write(value, f.typ, m.typ)
}

func (s *schema) write(value string, wire, stored *asnType) string {
	switch {
	case wire.kind == kindList:
		return fmt.Sprintf("w.Count(len(%s))\nfor i := range %[1]s {\n%s}\n", value, s.write(value+"[i]", wire.element, stored.element))
	case s.isEnum(wire):
		return fmt.Sprintf("w.Enum(&enum%s[w.Version], string(%s))\n", wire.name, value)
	case wire.kind == kindReference:
		return value + ".encode(w)\n"
	}
	if s.goType(stored) == "int" {
		value = "int64(" + value + ")"
	}
	method, bounds := primitive(wire)
	if bounds != "" {
		value += ", " + bounds
	}
	return "w." + method + "(" + value + ")\n"
}
