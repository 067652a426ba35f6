package eventformat

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

// mapping applies a user's mapping to JSON and Avro, where a rule's sources are paths such as
// position.lat or tickets[0].id. A table's reader applies it to columns by itself.
type mapping struct {
	tabular.Mapping
	rules     []pathRule
	slots     map[string]int  // the sources' paths, numbered
	ancestors map[string]bool // the paths that lead to them
	renamed   []field         // those whose name the vendor uses for another field
	// met marks the slots that some message had. Only a file keeps it, as it is read in sequence.
	met []bool
}

type pathRule struct {
	*tabular.Rule
	field field
	slots []int
	// orOwnName is for --column, which may be meant for the tables among the files.
	orOwnName bool
}

// newMapping checks the options against the fields. It returns nil if they map nothing.
func newMapping(options tabular.Options) (*mapping, error) {
	m := &mapping{Mapping: options.Merged(), slots: map[string]int{}, ancestors: map[string]bool{"": true}}
	if err := options.Validate(eventLayout); err != nil || m.IsEmpty() {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(m.Set)) {
		if problem := checkConstant(fieldsByName[name], m.Set[name]); problem != nil {
			return nil, fmt.Errorf("the constant %s=%.60s: %w", name, m.Set[name], problem)
		}
	}
	for name, rule := range m.Rules {
		compiled := pathRule{Rule: rule, field: fieldsByName[name], orOwnName: options.Mapping[name] != ""}
		for _, source := range rule.Sources {
			compiled.slots = append(compiled.slots, m.slotOf(source))
		}
		if own := fieldNamed([]byte(rule.Sources[0])); rule.OnlyRenames() && own < maxFields && !compiled.orOwnName {
			m.renamed = append(m.renamed, own)
		}
		m.rules = append(m.rules, compiled)
	}
	return m, nil
}

// checkConstant spares a user the rejection of every event for one typing error.
func checkConstant(f field, text string) *Problem {
	var r fields
	r.set(f, textValue(text))
	switch kind := fieldSpecs[f].kind; {
	case f == fieldType && r.has(f):
		r.eventType()
	case f == fieldProduct:
		r.product()
	case kind == kindInteger:
		r.integer(f, math.MaxInt64)
	case kind == kindInstant:
		r.instant(f)
	case kind == kindEuros:
		r.euros(f)
	}
	return r.problem
}

func loadTopicMappings(entries []string) (map[string]*mapping, error) {
	mappings := map[string]*mapping{}
	for _, entry := range entries {
		topic, path, _ := strings.Cut(entry, "=")
		topic, path = strings.TrimSpace(topic), strings.TrimSpace(path)
		if _, twice := mappings[topic]; twice || topic == "" || path == "" {
			return nil, fmt.Errorf("%q: want TOPIC=FILE, once for each topic, with commas between them", entry)
		}
		file, err := tabular.LoadMapping(path)
		if err != nil {
			return nil, err
		}
		if mappings[topic], err = newMapping(tabular.Options{File: file}); err != nil {
			return nil, fmt.Errorf("mapping %s: %w", path, err)
		}
	}
	return mappings, nil
}

var brackets = strings.NewReplacer("[", ".", "]", "")

func (m *mapping) slotOf(source string) int {
	path := ""
	for name := range strings.SplitSeq(brackets.Replace(strings.TrimPrefix(source, "$.")), ".") {
		m.ancestors[path] = true
		path = pathTo(path, name)
	}
	if _, known := m.slots[path]; !known {
		m.slots[path] = len(m.slots)
	}
	return m.slots[path]
}

// pathTo spells a member's path so that case and separators do not matter.
func pathTo(parent, name string) string {
	return string(foldName([]byte(parent+"."), []byte(strings.ToLower(tabular.Clean(name)))))
}

// sources are the values of a mapping's sources in one message.
type sources struct {
	*mapping
	values []value // by slot
}

func (m *mapping) newSources() sources { return sources{m, make([]value, len(m.slots))} }

func (s sources) leadsOn(path string) bool { return s.ancestors[path] }

func (s sources) offer(path string, v value) {
	slot, wanted := s.slots[path]
	if !wanted || v.kind == kindAbsent {
		return
	}
	if old := &s.values[slot]; old.kind != kindAbsent && !old.equals(&v) {
		v = faultyValue("the mapping's source %s is given twice, with different values", path[1:])
	}
	if s.values[slot] = v; s.met != nil {
		s.met[slot] = true
	}
}

func (m *mapping) apply(found sources, into *fields) {
	for _, f := range m.renamed {
		into.values[f] = value{}
	}
	for _, rule := range m.rules {
		if v := rule.valueFrom(found.values); v.kind != kindAbsent || !rule.orOwnName {
			into.values[rule.field] = value{}
			into.set(rule.field, v)
		}
	}
	for name, constant := range m.Set {
		if f := fieldsByName[name]; !into.has(f) {
			into.set(f, textValue(constant))
		}
	}
}

func (r *pathRule) valueFrom(values []value) value {
	if r.OnlyRenames() {
		return values[r.slots[0]]
	}
	texts := make([]string, len(r.slots))
	for i, slot := range r.slots {
		v := &values[slot]
		if v.kind == kindNested || v.kind == kindFaulty {
			return faultyValue("field %s: the mapping's source %s is no single value", r.field, r.Sources[i])
		}
		texts[i] = tabular.Clean(tabular.ToUTF8(v.appendText(nil)))
	}
	text, err := r.Apply(texts)
	if err != nil {
		return faultyValue("field %s %s", r.field, err)
	}
	return textValue(text)
}

// mappedFile turns a vendor's JSON or Avro into our JSON, as table does with rows. A reject then
// stands alone, and a replay cannot misread it for want of the mapping.
type mappedFile struct {
	File
	mapping *mapping
	json    []byte
}

func newMappedFile(file File, m *mapping) *mappedFile {
	m.met = make([]bool, len(m.slots))
	return &mappedFile{File: file, mapping: m}
}

// Unmet lists the mapping's sources that no message had so far, which may be typing errors.
func (f *mappedFile) Unmet() (paths []string) {
	for _, rule := range f.mapping.rules {
		for i, slot := range rule.slots {
			if !f.mapping.met[slot] && !rule.orOwnName {
				paths = append(paths, rule.Sources[i])
			}
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

func (f *mappedFile) Next() (Message, error) {
	m, err := f.File.Next()
	if err != nil || m.Problem != nil || m.schema == nil && !m.isJSON {
		return m, err
	}
	values, problem := fields{mapping: f.mapping}, (*Problem)(nil)
	if m.schema != nil {
		problem = m.schema.read(m.Value, &values)
	} else {
		problem = readJSON(m.Value, &values)
	}
	if problem == nil { // otherwise parsing finds it again
		m, f.json = values.asMessage(m.Position, f.json[:0])
	}
	return m, nil
}

// asMessage writes the values into the buffer as our JSON. That cannot hold why a value is
// faulty, so the message has it.
func (r *fields) asMessage(position uint64, buffer []byte) (Message, []byte) {
	faulty := false
	for f := range fieldCount {
		v := &r.values[f]
		if faulty = faulty || v.kind == kindFaulty; v.kind == kindBinary && fieldSpecs[f].kind != kindBinary {
			v.kind = kindText
		}
	}
	m := Message{Position: position, Value: r.appendJSON(buffer), isJSON: true}
	if faulty {
		m.Problem = r.build(new(model.Event))
		m.Warnings = r.warnings
	}
	return m.withinLimit(), m.Value
}
