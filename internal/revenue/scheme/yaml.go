package scheme

import (
	"fmt"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"kontrollwerk/internal/tabular"
)

// maxNodes bounds a scheme after its aliases are expanded, which also ends a cycle of them.
const maxNodes = 200_000

// reader walks a YAML tree and collects each fault with its line.
type reader struct {
	faults []fault
	nodes  int
}

type fault struct {
	line int
	text string
}

func (r *reader) fail(node *yaml.Node, format string, args ...any) {
	if found := (fault{node.Line, fmt.Sprintf(format, args...)}); r.nodes <= maxNodes && !slices.Contains(r.faults, found) {
		r.faults = append(r.faults, found)
	}
}

func (r *reader) resolve(node *yaml.Node) *yaml.Node {
	if r.nodes == maxNodes {
		r.fail(node, "the scheme has more than %d parts, or an alias refers to itself", maxNodes)
	}
	if r.nodes++; r.nodes > maxNodes {
		return &yaml.Node{Line: node.Line}
	}
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

type entry struct {
	name       string
	key, value *yaml.Node
}

// entries are a mapping's members in the file's order.
func (r *reader) entries(node *yaml.Node, what string) (entries []entry) {
	if node = r.resolve(node); node.Kind != yaml.MappingNode {
		r.fail(node, "%s: want a mapping of names to values", what)
		return nil
	}
	seen := map[string]bool{}
	for i := 0; i < len(node.Content); i += 2 {
		key := node.Content[i]
		name := r.text(key, what)
		if seen[name] {
			r.fail(key, "%s: %.40q is given twice", what, name)
		}
		seen[name] = true
		entries = append(entries, entry{name, key, node.Content[i+1]})
	}
	return entries
}

// fields is a mapping whose keys are all known.
func (r *reader) fields(node *yaml.Node, what string, known ...string) map[string]*yaml.Node {
	fields := map[string]*yaml.Node{}
	for _, e := range r.entries(node, what) {
		if !slices.Contains(known, e.name) {
			r.fail(e.key, "%s: unknown field %.40q; want %s", what, e.name, strings.Join(known, ", "))
		}
		fields[e.name] = e.value
	}
	return fields
}

// items are a list's members. A single value is a list of one.
func (r *reader) items(node *yaml.Node, what string) []*yaml.Node {
	if node = r.resolve(node); node.Kind != yaml.SequenceNode {
		return []*yaml.Node{node}
	}
	if len(node.Content) == 0 {
		r.fail(node, "%s: the list is empty", what)
	}
	return node.Content
}

// text is a value as it was typed, whatever YAML would make of 0901 or 70:9999.
func (r *reader) text(node *yaml.Node, what string) string {
	node = r.resolve(node)
	text := tabular.Clean(node.Value)
	if node.Kind != yaml.ScalarNode || node.Tag == "!!null" || text == "" {
		r.fail(node, "%s: want a single value", what)
		return ""
	}
	return text
}

// value reads an optional field, which is the zero value where it is absent.
func value[T any](r *reader, node *yaml.Node, what, want string, parse func(string) (T, bool)) (parsed T) {
	if node == nil {
		return parsed
	}
	text := r.text(node, what)
	parsed, ok := parse(text)
	if !ok && text != "" {
		r.fail(node, "%s %.40q: want %s", what, text, want)
	}
	return parsed
}

func values[T any](r *reader, node *yaml.Node, what, want string, parse func(string) (T, bool)) (parsed []T) {
	if node == nil {
		return nil
	}
	for _, item := range r.items(node, what) {
		parsed = append(parsed, value(r, item, what, want, parse))
	}
	return parsed
}

func (r *reader) choice(node *yaml.Node, what string, choices ...string) string {
	return value(r, node, what, strings.Join(choices, " or "), func(text string) (string, bool) {
		if text = strings.ToLower(text); slices.Contains(choices, text) {
			return text, true
		}
		return "", false
	})
}

var decimal = regexp.MustCompile(`^([0-9]{1,18})(?:[.,]([0-9]{1,18}))? ?%?$`)

// parseDecimal reads 45, 12.5, 12,5 or 12.5% exactly.
func parseDecimal(text string) (*big.Rat, bool) {
	parts := decimal.FindStringSubmatch(text)
	if parts == nil {
		return new(big.Rat), false
	}
	return new(big.Rat).SetString(parts[1] + "." + parts[2] + "0")
}

func parseCount(text string) (int64, bool) {
	count, err := strconv.ParseInt(text, 10, 64)
	return count, err == nil && count >= 0
}
