// Package filler recognises what issuers write into an id field that they do not use.
package filler

import "strings"

// Drop is the id, or empty if it is a filler. Many tickets share a filler, so it names none.
func Drop(id string) string {
	word := strings.ToLower(strings.Trim(id, " \x00-_.*#?/()<>[]"))
	switch word {
	case "null", "nil", "none", "undefined", "unknown", "n/a", "nan":
		return ""
	}
	if strings.Trim(word, "0-. ") == "" || strings.Trim(word, "x") == "" {
		return ""
	}
	return id
}
