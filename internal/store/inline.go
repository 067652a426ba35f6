package store

import (
	"strings"

	"kontrollwerk/internal/store/sqltext"
)

// Inline writes parameters into a query, for people to read and to run by hand.
func Inline(query string, params Params) string {
	return placeholder.ReplaceAllStringFunc(query, func(match string) string {
		name, kind, _ := strings.Cut(match[1:len(match)-1], ":")
		value, ok := params[name]
		if !ok {
			return match
		}
		if value.quoted {
			value.coarse = "'" + value.coarse + "'"
		}
		return "CAST(" + value.coarse + " /* " + name + " */, " + sqltext.Quote(kind) + ")"
	})
}
