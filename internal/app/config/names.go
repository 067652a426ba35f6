package config

import (
	_ "embed"
	"regexp"
	"slices"
	"strings"
)

// names.txt lists every setting. A test compares it with the structs and the manual.
//
//go:embed names.txt
var namesText string

// foreign variables have our prefix and are no settings: the tests' own, and those that
// Kubernetes sets for a service named after us.
var foreign = regexp.MustCompile(`^TEST_|(^|_)(SERVICE_(HOST|PORT)|PORT$|PORT_\d)`)

// Unknown is a variable that looks like a setting and is none.
type Unknown struct {
	Name string
	// Meant is the setting with nearly that name, if there is one.
	Meant string
}

// FindUnknown looks through NAME=value pairs, as from os.Environ.
func FindUnknown(environment []string) (unknown []Unknown) {
	const mostTypos = 3
	names := strings.Fields(namesText)
	for _, variable := range environment {
		name, _, _ := strings.Cut(variable, "=")
		start, rest, _ := strings.Cut(name, "_")
		if distance(strings.ToUpper(start)+"_", prefix) > 2 || foreign.MatchString(rest) {
			continue
		}
		plain := strings.TrimSuffix(rest, "_FILE")
		if start+"_" == prefix && (slices.Contains(names, rest) || slices.Contains(names, plain)) {
			continue
		}
		found, least := Unknown{Name: name}, mostTypos+1
		for _, known := range names {
			for _, candidate := range []string{known, known + "_FILE"} {
				typos := distance(strings.ToUpper(rest), candidate)
				if strings.HasSuffix(known, "_"+rest) {
					typos = mostTypos
				}
				if typos < least {
					found.Meant, least = prefix+candidate, typos
				}
			}
		}
		unknown = append(unknown, found)
	}
	return unknown
}

// distance is Levenshtein's.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
