package tabular

import (
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Limits on a mapping file.
const (
	MaxMappingBytes = 1 << 20
	maxRules        = 100
	maxRuleBytes    = 1000 // a template or a pattern
)

// LoadMapping reads a mapping file. Its errors name the file and the line.
func LoadMapping(path string) (Mapping, error) {
	file, err := os.Open(path)
	if err != nil {
		return Mapping{}, err
	}
	defer file.Close()
	m, err := ReadMapping(file)
	if err != nil {
		return Mapping{}, fmt.Errorf("mapping %s: %w", path, err)
	}
	return m, nil
}

// ReadMapping is LoadMapping for a stream.
func ReadMapping(in io.Reader) (Mapping, error) {
	text, err := ReadText(in, MaxMappingBytes)
	if err != nil {
		return Mapping{}, err
	}
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(fixedSpaces.Replace(text)), &document); err != nil {
		return Mapping{}, fmt.Errorf(`%w; indent with spaces, and quote a template: "{Datum} {Uhrzeit}"`, err)
	}
	if len(document.Content) == 0 {
		return Mapping{}, errors.New("it is empty: want set or fields")
	}
	m := Mapping{Set: map[string]string{}, Rules: map[string]*Rule{}}
	return m, eachEntry(document.Content[0], func(section string, node *yaml.Node) error {
		if section != "set" && section != "fields" {
			return errors.New("want set or fields")
		}
		return eachEntry(node, func(name string, node *yaml.Node) (err error) {
			if section == "set" {
				m.Set[name], err = scalar(node)
			} else if m.Rules[name], err = readRule(node); len(m.Rules) > maxRules {
				err = fmt.Errorf("there are more fields than the limit of %d", maxRules)
			}
			return err
		})
	})
}

// lineError is an error that names its place already.
type lineError struct{ error }

// eachEntry gives keys in lower case.
func eachEntry(node *yaml.Node, each func(key string, value *yaml.Node) error) error {
	if node.Kind != yaml.MappingNode && node.Tag != "!!null" {
		return lineError{fmt.Errorf("line %d: want lines of the form NAME: VALUE", node.Line)}
	}
	seen := map[string]bool{}
	for pair := range slices.Chunk(node.Content, 2) {
		key, value, err := strings.ToLower(Clean(pair[0].Value)), pair[1], errors.New("it is given twice")
		if value.Alias != nil {
			value = value.Alias
		}
		if !seen[key] {
			seen[key], err = true, each(key, value)
		}
		if _, placed := errors.AsType[lineError](err); placed {
			return err
		} else if err != nil {
			return lineError{fmt.Errorf("line %d: %.60s: %w", pair[0].Line, pair[0].Value, err)}
		}
	}
	return nil
}

func scalar(node *yaml.Node) (string, error) {
	switch {
	case node.Kind != yaml.ScalarNode:
		return "", errors.New("want one value, in quotes if it has braces or brackets")
	case len(node.Value) > maxRuleBytes:
		return "", fmt.Errorf("it is longer than the limit of %d bytes", maxRuleBytes)
	case node.Tag == "!!null":
		return "", nil
	}
	return node.Value, nil
}

func readRule(node *yaml.Node) (*Rule, error) {
	rule := &Rule{as: "$0"}
	var err error
	if node.Kind == yaml.MappingNode {
		err = eachEntry(node, rule.readOption)
	} else {
		err = rule.readOption("from", node)
	}
	switch {
	case err != nil:
		return nil, err
	case len(rule.Sources) == 0 || rule.Sources[0] == "":
		return nil, errors.New("it lacks from: a header, a path or a template")
	case (rule.split == "") != (rule.part == 0):
		return nil, errors.New("split and part go together; the first part is 1")
	case rule.pattern == nil && rule.as != "$0":
		return nil, errors.New("as needs a pattern")
	case rule.values == nil && (rule.otherwise != nil || rule.keepOthers):
		return nil, errors.New("otherwise and keep_others need values")
	}
	for _, match := range groupNumber.FindAllStringSubmatch(rule.as, -1) {
		if rule.pattern != nil && atoi(match[1]) > rule.pattern.NumSubexp() {
			return nil, fmt.Errorf("the pattern has no group %s", match[1])
		}
	}
	rule.as = groupNumber.ReplaceAllString(rule.as, "$${$1}") // or $1_x would be the group "1_x"
	return rule, nil
}

var groupNumber = regexp.MustCompile(`\$(\d+)`)

func (r *Rule) readOption(key string, node *yaml.Node) error {
	if key == "values" {
		r.values = map[string]string{}
		return eachEntry(node, func(theirs string, ours *yaml.Node) (err error) {
			r.values[theirs], err = scalar(ours)
			return err
		})
	}
	text, err := scalar(node)
	if err != nil {
		return err
	}
	switch key {
	case "from":
		from := ruleFrom(text)
		r.Sources, r.between = from.Sources, from.between
	case "split":
		r.split = text
	case "part":
		if r.part, err = strconv.Atoi(text); err != nil {
			return errors.New("want a whole number")
		}
	case "pattern":
		r.pattern, err = regexp.Compile("^(?:" + text + ")$")
	case "as":
		r.as = text
	case "otherwise":
		r.otherwise = &text
	case "keep_others":
		var known bool
		if r.keepOthers, known = ParseBool(text); !known {
			return errors.New("want true or false")
		}
	default:
		return errors.New("want from, split, part, pattern, as, values, otherwise or keep_others; a template needs quotes")
	}
	return err
}
