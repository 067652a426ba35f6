package derive

import (
	"maps"
	"slices"
	"strings"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/sqltext"
)

// Definitions are the named expressions and subqueries that queries share.
type Definitions map[string]string

// With adds the definitions of a script, in place of those with the same names. Each is written
// as in a WITH clause, `name AS (SELECT ...)` or `expression AS name`, and ends with a semicolon.
func (d Definitions) With(script string) Definitions {
	all := Definitions{}
	maps.Copy(all, d)
	start, tokens := 0, []sqltext.Token(nil)
	for token := range sqltext.Tokens(script) {
		if !token.Is(";") {
			tokens = append(tokens, token)
			continue
		}
		name := tokens[len(tokens)-1]
		if name.Is(")") {
			name = tokens[0]
		}
		all[name.Text] = strings.TrimSpace(script[start:token.Offset])
		start, tokens = token.Offset+1, nil
	}
	return all
}

// Query is a SELECT with the definitions that it uses. Its outermost SELECT names each column
// that it gives: the table's other columns keep their defaults, and an unknown one is an error.
type Query struct {
	Name string
	// SQL is the whole text.
	SQL string

	columns, params []string
	// digest leaves out comments and layout.
	digest uint64
}

// Query puts before a SELECT the definitions that it uses, and no others: ClickHouse plans each.
func (d Definitions) Query(name, body string) Query {
	q := Query{Name: name, SQL: strings.TrimSpace(body), columns: columnsOf(body)}
	if used := d.usedBy(body, map[string]bool{}); len(used) > 0 {
		// Around a subquery they apply to all parts of a UNION.
		q.SQL = "WITH\n" + strings.Join(used, ",\n") + "\nSELECT * FROM (\n" + q.SQL + "\n)"
	}
	var words []string
	for token := range sqltext.Tokens(q.SQL) {
		if len(words) > 0 && words[len(words)-1] == "{" && !slices.Contains(q.params, token.Text) {
			q.params = append(q.params, token.Text)
		}
		words = append(words, token.Text)
	}
	q.digest = Hash(words)
	return q
}

// usedBy gives each definition after those that it uses in turn.
func (d Definitions) usedBy(sql string, taken map[string]bool) (used []string) {
	for token := range sqltext.Tokens(sql) {
		if definition, ok := d[token.Text]; ok && !taken[token.Text] {
			taken[token.Text] = true
			used = append(append(used, d.usedBy(definition, taken)...), definition)
		}
	}
	return used
}

// columnsOf reads the last word of each item of the outermost SELECT. Asking ClickHouse would
// have it plan every query twice.
func columnsOf(sql string) (columns []string) {
	depth, selecting, last := 0, false, ""
	for token := range sqltext.Tokens(sql) {
		switch {
		case token.Is("(") || token.Is("["):
			depth++
		case token.Is(")") || token.Is("]"):
			depth--
		case depth > 0:
		case selecting && (token.Is("FROM") || token.Is("UNION")):
			return append(columns, last)
		case selecting && token.Is(","):
			columns = append(columns, last)
		case token.Is("SELECT"):
			selecting = true
		}
		last = token.Text
	}
	return append(columns, last)
}

// Prepend puts columns with constant values, a list of expressions, before the query's own.
func (q Query) Prepend(columns []string, values string) Query {
	outer := Definitions{}.Query(q.Name, "SELECT "+values+", * FROM (\n"+q.SQL+"\n)")
	outer.columns = slices.Concat(columns, q.columns)
	return outer
}

// Columns are those that the query gives.
func (q Query) Columns() []string { return q.columns }

// Fingerprint covers the query and those of the parameters that it names.
func (q Query) Fingerprint(params store.Params) uint64 { return Hash(q.digest, q.needs(params)) }

func (q Query) needs(params store.Params) store.Params {
	needed := store.Params{}
	for _, name := range q.params {
		if value, ok := params[name]; ok {
			needed[name] = value
		}
	}
	return needed
}
