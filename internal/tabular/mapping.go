package tabular

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// Mapping says how a vendor's table or JSON gives our fields.
type Mapping struct {
	Set   map[string]string // constants for the fields that a row lacks or leaves empty
	Rules map[string]*Rule
}

// IsEmpty reports whether the mapping changes nothing.
func (m Mapping) IsEmpty() bool { return len(m.Set)+len(m.Rules) == 0 }

// Check refuses a mapping that fills a field other than these.
func (m Mapping) Check(names []string) error {
	for _, name := range slices.Concat(slices.Sorted(maps.Keys(m.Rules)), slices.Sorted(maps.Keys(m.Set))) {
		if !slices.Contains(names, name) {
			return fmt.Errorf("--column, --set or the mapping names %.60q: no such column; there are %s", name, strings.Join(names, ", "))
		}
	}
	return nil
}

// Rule makes one field: it joins its sources, cuts out a part, and translates that.
type Rule struct {
	// Sources are headers, or paths such as position.lat.
	Sources []string

	between    []string // the template's text around the sources; nil for one source as it is
	split      string
	part       int // from 1; negative from the end
	pattern    *regexp.Regexp
	as         string
	values     map[string]string // by lower case
	otherwise  *string
	keepOthers bool
}

var placeholder = regexp.MustCompile(`\{([^{}]+)\}`)

// ruleFrom takes one source's name, or a template such as "{Datum} {Uhrzeit}".
func ruleFrom(template string) *Rule {
	if !strings.Contains(template, "{") || !placeholder.MatchString(template) {
		return &Rule{Sources: []string{template}}
	}
	rule := &Rule{between: placeholder.Split(template, -1)}
	for _, match := range placeholder.FindAllStringSubmatch(template, -1) {
		rule.Sources = append(rule.Sources, strings.TrimSpace(match[1]))
	}
	return rule
}

// OnlyRenames reports whether the field is its one source, unchanged.
func (r *Rule) OnlyRenames() bool {
	return r.between == nil && r.split == "" && r.pattern == nil && r.values == nil
}

// Apply makes the field from the text of each source. It is empty if they all are. An error
// continues a sentence about the text that is returned with it, and does not quote that.
func (r *Rule) Apply(sources []string) (string, error) {
	if all(sources, func(text string) bool { return text == "" }) {
		return "", nil
	}
	text, err := r.join(sources)
	if err == nil {
		text, err = r.cut(text)
	}
	if err != nil || r.values == nil || text == "" {
		return text, err
	}
	code, _ := plainCode(text)
	translated, listed := r.values[strings.ToLower(code)]
	switch {
	case listed:
		return translated, nil
	case r.otherwise != nil:
		return *r.otherwise, nil
	case r.keepOthers:
		return text, nil
	}
	return text, errors.New("is not among the mapping's values")
}

func (r *Rule) join(sources []string) (string, error) {
	if r.between == nil {
		return sources[0], nil
	}
	var joined strings.Builder
	for i, source := range sources {
		code, p := plainCode(source)
		if p != nil {
			return source, errors.New(p.text)
		}
		joined.WriteString(r.between[i] + code)
	}
	return strings.TrimSpace(joined.String() + r.between[len(sources)]), nil
}

func (r *Rule) cut(text string) (string, error) {
	if r.split != "" {
		parts, at := strings.Split(text, r.split), r.part-1
		if r.part < 0 {
			at = len(parts) + r.part
		}
		if at < 0 || at >= len(parts) {
			return text, fmt.Errorf("has no part %d for the mapping", r.part)
		}
		text = strings.TrimSpace(parts[at])
	}
	if r.pattern == nil {
		return text, nil
	}
	match := r.pattern.FindStringSubmatchIndex(text)
	if match == nil {
		return text, errors.New("does not fit the mapping's pattern")
	}
	return string(r.pattern.ExpandString(nil, r.as, text, match)), nil
}
