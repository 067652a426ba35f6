package main

import (
	"fmt"
	"slices"
	"strings"
)

// emitDecoders writes a decode method for each type. The reader keeps the bit range
// of the types in spans.
func (s *schema) emitDecoders(spans []string) string {
	var out strings.Builder
	for _, d := range s.definitions {
		if d.kind == kindEnum {
			out.WriteString(enumTable(d))
			continue
		}
		body := s.decodeSequence
		if d.kind == kindChoice {
			body = s.decodeChoice
		}
		code := body(d)
		if i := slices.Index(spans, d.name); i >= 0 {
			code = fmt.Sprintf("r.Spans[%[1]d].From = r.Position()\n%[2]sr.Spans[%[1]d].To = r.Position()\n", i, code)
		}
		fmt.Fprintf(&out, "func (v *%s) decode(r *uper.Reader) {\nif !r.Enter() {\nreturn\n}\n%sr.Leave(%[1]q)\n}\n\n", d.name, code)
	}
	return out.String()
}

func (s *schema) decodeSequence(d *definition) string {
	declarations := ""
	code := byVersion(d, "r", func(version int) (code string) {
		t := d.variants[version]
		if t.extensible {
			code = "extended = r.Bool()\n"
		}
		if flagged := countFlagged(t); flagged > 0 {
			code += fmt.Sprintf("present = r.Presence(%d)\n", flagged)
		}
		return code
	})
	for _, m := range d.members {
		code += byVersion(d, "r", func(version int) string { return s.decodeField(m, m.variants[version]) })
	}
	if strings.Contains(code, "extended =") {
		declarations = "var extended bool\n"
		code += "if extended {\nr.SkipExtensions()\n}\n"
	}
	if strings.Contains(code, "present =") {
		declarations += "var present uper.Presence\n"
	}
	return declarations + code
}

func (s *schema) decodeChoice(d *definition) string {
	return byVersion(d, "r", func(version int) string {
		t := d.variants[version]
		return fmt.Sprintf("switch r.Alternative(%d, %t) {\n%s}\n", len(t.fields), t.extensible, alternatives(d, version, s.decodeMember))
	})
}

// alternatives numbers the alternatives of one version as the cases of a switch.
func alternatives(d *definition, version int, code func(*member, *field) string) (cases string) {
	index := 0
	for _, m := range d.members {
		if f := m.variants[version]; f != nil {
			cases += fmt.Sprintf("case %d:\n%s", index, code(m, f))
			index++
		}
	}
	return cases
}

func (s *schema) decodeField(m *member, f *field) string {
	switch {
	case f == nil:
		return ""
	case f.defaultValue != "":
		return fmt.Sprintf("v.%s = %s\nif present.Next() {\n%s}\n", goName(m.name), s.defaultLiteral(f), s.decodeMember(m, f))
	case f.optional:
		return "if present.Next() {\n" + s.decodeMember(m, f) + "}\n"
	default:
		return s.decodeMember(m, f)
	}
}

func (s *schema) decodeMember(m *member, f *field) string {
	target := "v." + goName(m.name)
	switch s.storage(m) {
	case wrapped:
		return fmt.Sprintf("%s = asn.Some(%s)\n", target, s.read(f.typ, m.typ))
	case pointer:
		return fmt.Sprintf("%s = new(%s)\n%[1]s.decode(r)\n", target, f.typ.name)
	default:
		return s.decodeInto(target, f.typ, m.typ)
	}
}

// decodeInto reads a value of the type wire into a target of the type stored.
func (s *schema) decodeInto(target string, wire, stored *asnType) string {
	switch {
	case wire.kind == kindList:
		return fmt.Sprintf("%s = make(%s, r.Count())\nfor i := range %[1]s {\n%[3]s}\n",
			target, s.goType(stored), s.decodeInto(target+"[i]", wire.element, stored.element))
	case wire.kind == kindReference && !s.isEnum(wire):
		return target + ".decode(r)\n"
	default:
		return target + " = " + s.read(wire, stored) + "\n"
	}
}

func (s *schema) read(wire, stored *asnType) string {
	if s.isEnum(wire) {
		return fmt.Sprintf("%s(r.Enum(&enum%[1]s[r.Version], asn.Unknown))", wire.name)
	}
	method, bounds := primitive(wire)
	call := "r." + method + "(" + bounds + ")"
	if goType := s.goType(stored); goType != s.goType(wire) {
		return goType + "(" + call + ")"
	}
	return call
}

// primitive names the method that Reader and Writer have for t, and its bounds.
func primitive(t *asnType) (method, bounds string) {
	if t.bounded {
		return map[kind]string{kindInteger: "Int", kindIA5: "SizedIA5"}[t.kind], fmt.Sprintf("%d, %d", t.low, t.high)
	}
	return map[kind]string{
		kindBoolean: "Bool", kindInteger: "Int64", kindIA5: "IA5", kindUTF8: "UTF8", kindOctets: "Octets", kindOID: "OID",
	}[t.kind], ""
}
