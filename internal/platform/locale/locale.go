// Package locale is the one catalogue of English and German texts, with both languages' forms
// of numbers, money and dates.
package locale

import (
	"embed"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/language"
)

// texts has a file for each area. A line is `key | English | German`. {1}, {2} ... stand for values.
//
//go:embed texts
var catalogues embed.FS

// Locale is one language with its formats.
type Locale struct {
	// Tag is en or de.
	Tag string

	messages         map[string]string
	thousands, point string
	money, percent   string // patterns
	date, shortDate  string // layouts
}

// The locales.
var (
	English = &Locale{Tag: "en", messages: load(1), thousands: ",", point: ".", money: "€%s", percent: "%s%%", date: "2 Jan 2006", shortDate: "2 Jan"}
	German  = &Locale{Tag: "de", messages: load(2), thousands: ".", point: ",", money: "%s\u00a0€", percent: "%s\u00a0%%", date: "02.01.2006", shortDate: "02.01."}
)

func load(column int) map[string]string {
	messages := map[string]string{}
	files, _ := fs.Glob(catalogues, "texts/*.txt")
	for _, file := range files {
		text, _ := catalogues.ReadFile(file)
		for line := range strings.Lines(string(text)) {
			if fields := strings.Split(line, "|"); len(fields) == 3 {
				messages[strings.TrimSpace(fields[0])] = strings.TrimSpace(fields[column])
			}
		}
	}
	return messages
}

// ByTag is the locale en or de, and nil for any other tag.
func ByTag(tag string) *Locale { return map[string]*Locale{"en": English, "de": German}[tag] }

var matcher = language.NewMatcher([]language.Tag{language.English, language.German})

// Preferred is the best locale for an Accept-Language header.
func Preferred(header string) *Locale {
	_, index := language.MatchStrings(matcher, header)
	return []*Locale{English, German}[index]
}

// T is a message, filled with the values. One that is missing shows as its key in ⟦ ⟧.
func (l *Locale) T(key string, values ...string) string {
	pairs := make([]string, 0, 2*len(values))
	for i, value := range values {
		pairs = append(pairs, "{"+strconv.Itoa(i+1)+"}", value)
	}
	return strings.NewReplacer(pairs...).Replace(l.Or(key, fmt.Sprintf("⟦%s⟧", key)))
}

// Or is the message, or the fallback if there is none.
func (l *Locale) Or(key, fallback string) string {
	if message, known := l.messages[key]; known {
		return message
	}
	return fallback
}

// Under gives the messages whose keys start with one of the prefixes.
func (l *Locale) Under(prefixes ...string) map[string]string {
	messages := maps.Clone(l.messages)
	maps.DeleteFunc(messages, func(key, _ string) bool {
		return !slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(key, prefix) })
	})
	return messages
}

// Code is the name of a stored code, such as a verdict, or the code itself if it has none.
func (l *Locale) Code(set, code string) string { return l.Or(set+"."+code, code) }

// Codes lists the codes of a set that have a name.
func (l *Locale) Codes(set string) (codes []string) {
	for key := range l.messages {
		if code, ours := strings.CutPrefix(key, set+"."); ours {
			codes = append(codes, code)
		}
	}
	slices.Sort(codes)
	return codes
}
