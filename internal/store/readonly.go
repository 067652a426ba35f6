package store

import (
	"errors"
	"slices"
	"strings"

	"kontrollwerk/internal/store/sqltext"
)

// checkReadOnly returns the one statement of query. It refuses what ClickHouse's
// readonly setting lets through in the embedded engine: INTO OUTFILE and file().
func checkReadOnly(query string) (string, error) {
	statements := sqltext.Split(query)
	switch {
	case len(statements) == 0:
		return "", errors.New("the query is empty")
	case len(statements) > 1:
		return "", errors.New("give one statement at a time")
	case !sqltext.IsRead(query):
		return "", errors.New("the query is read-only: it must be SELECT, WITH, SHOW, DESCRIBE, EXPLAIN or EXISTS")
	case sqltext.HasPhrase(query, "INTO", "OUTFILE"):
		return "", errors.New("the query is read-only: redirect the output instead of INTO OUTFILE")
	}
	tokens := slices.Collect(sqltext.Tokens(query))
	inSettings := false
	for i, token := range tokens {
		// ClickHouse reads more into these than the checks here do.
		if token.Kind == sqltext.Symbol && token.Text[0] >= 0x80 {
			return "", errors.New("the query has a character outside ASCII that is not in quotes, such as a typographic quotation mark or a no-break space")
		}
		if token.Kind == sqltext.QuotedName && strings.Contains(token.Text, `\`) {
			return "", errors.New("a quoted name must not hold a backslash")
		}
		// ClickHouse refuses this only in the outermost SETTINGS.
		if inSettings = inSettings || token.Is("SETTINGS") && !tokens[max(i-1, 0)].Is("."); inSettings && (bareName(token) == "readonly" || bareName(token) == "profile") {
			return "", errors.New("the query is read-only: SETTINGS cannot change that")
		}
		if bareName(token) == "file" && namesFunction(tokens, i) {
			return "", errors.New("the query is read-only: file() is not allowed")
		}
	}
	return statements[0], nil
}

func bareName(token sqltext.Token) string { return strings.ToLower(strings.Trim(token.Text, "`\"")) }

// namesFunction reports whether the token at i is called, applied or passed to a
// higher-order function. Anywhere else it is a column.
func namesFunction(tokens []sqltext.Token, i int) bool {
	if i+1 < len(tokens) && tokens[i+1].Is("(") {
		return true
	}
	before := i - 1
	for before > 0 && tokens[before].Is("(") {
		before--
	}
	name := bareName(tokens[max(before, 0)])
	return name == "apply" || before < i-1 && (strings.HasPrefix(name, "array") || strings.HasPrefix(name, "map"))
}
