// Package sqltext reads just enough of ClickHouse's SQL to tell words from
// strings and comments, and quotes text for it.
package sqltext

import (
	"iter"
	"strings"
)

// Kind is the sort of a token.
type Kind uint8

// The kinds of token. Blanks and comments yield none.
const (
	Word       Kind = iota // a keyword, bare name or number
	QuotedName             // `name` or "name"
	Literal                // 'text' or $tag$text$tag$
	Symbol                 // any other single byte
)

// Token is a piece of SQL. Text includes any quotes.
type Token struct {
	Kind   Kind
	Text   string
	Offset int
}

// Is reports whether the token is this keyword or symbol, in any case.
func (t Token) Is(text string) bool { return strings.EqualFold(t.Text, text) }

// Tokens yields the tokens of sql. An unclosed quote runs to the end.
func Tokens(sql string) iter.Seq[Token] {
	return func(yield func(Token) bool) {
		for at := 0; at < len(sql); {
			if n := ignoredLength(sql[at:]); n > 0 {
				at += n
				continue
			}
			kind, n := nextToken(sql[at:])
			if !yield(Token{kind, sql[at : at+n], at}) {
				return
			}
			at += n
		}
	}
}

// ignoredLength is the length of the blank or comment that starts s.
func ignoredLength(s string) int {
	if strings.IndexByte(" \t\r\n\f\v", s[0]) >= 0 {
		return 1
	}
	switch s[:min(2, len(s))] {
	case "--", "//", "# ", "#!":
		line, _, _ := strings.Cut(s, "\n")
		return len(line)
	case "/*":
		return blockCommentLength(s)
	}
	return 0
}

func blockCommentLength(s string) int {
	for at, depth := 0, 0; at+1 < len(s); at++ {
		switch s[at : at+2] {
		case "/*":
			depth++
			at++
		case "*/":
			depth--
			at++
			if depth == 0 {
				return at + 1
			}
		}
	}
	return len(s)
}

func nextToken(s string) (Kind, int) {
	switch s[0] {
	case '\'':
		return Literal, quotedLength(s)
	case '`', '"':
		return QuotedName, quotedLength(s)
	case '$':
		if n := heredocLength(s); n > 0 {
			return Literal, n
		}
	}
	n := 0
	for n < len(s) && (isWordByte(s[n]) || s[n] == '$') {
		n++
	}
	if n == 0 {
		return Symbol, 1
	}
	return Word, n
}

func isWordByte(c byte) bool {
	return c == '_' || '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z'
}

func quotedLength(s string) int {
	for at := 1; at < len(s); at++ {
		switch {
		case s[at] == '\\', s[at] == s[0] && at+1 < len(s) && s[at+1] == s[0]:
			at++
		case s[at] == s[0]:
			return at + 1
		}
	}
	return len(s)
}

func heredocLength(s string) int {
	n := 1
	for n < len(s) && isWordByte(s[n]) {
		n++
	}
	if n == len(s) || s[n] != '$' {
		return 0
	}
	tag := s[:n+1]
	body := strings.Index(s[len(tag):], tag)
	if body < 0 {
		return 0
	}
	return body + 2*len(tag)
}

// Split cuts a script at its semicolons. Each statement runs from its first
// token to its last.
func Split(script string) []string {
	var statements []string
	start, end := -1, 0
	finish := func() {
		if start >= 0 {
			statements = append(statements, script[start:end])
		}
		start = -1
	}
	for token := range Tokens(script) {
		if token.Is(";") {
			finish()
			continue
		}
		if start < 0 {
			start = token.Offset
		}
		end = token.Offset + len(token.Text)
	}
	finish()
	return statements
}

// Verb is the first word of a statement, in upper case.
func Verb(sql string) string {
	for token := range Tokens(sql) {
		if token.Kind == Word {
			return strings.ToUpper(token.Text)
		}
	}
	return ""
}

// IsSelect reports whether the statement is a SELECT, however it starts.
func IsSelect(sql string) bool {
	switch Verb(sql) {
	case "SELECT", "FROM":
		return true
	case "WITH": // may also lead into an INSERT
		return !HasPhrase(sql, "INSERT", "INTO")
	}
	return false
}

// IsRead reports whether the statement only returns rows.
func IsRead(sql string) bool {
	switch Verb(sql) {
	case "SHOW", "DESCRIBE", "DESC", "EXPLAIN", "EXISTS":
		return true
	}
	return IsSelect(sql)
}

// HasPhrase reports whether two keywords follow each other in sql.
func HasPhrase(sql, first, second string) bool {
	var previous Token
	for token := range Tokens(sql) {
		if previous.Is(first) && token.Is(second) {
			return true
		}
		previous = token
	}
	return false
}

var escaper = strings.NewReplacer(`\`, `\\`, `'`, `\'`, "`", "\\`", "\t", `\t`, "\n", `\n`, "\r", `\r`, "\x00", `\0`)

// Escape makes text safe between quotes, and as the value of a query parameter.
func Escape(text string) string { return escaper.Replace(text) }

// Quote makes text a string literal.
func Quote(text string) string { return "'" + Escape(text) + "'" }

// Name makes text the name of a database, table or column.
func Name(text string) string { return "`" + Escape(text) + "`" }
