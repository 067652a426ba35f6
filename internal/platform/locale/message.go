package locale

import (
	"embed"
	"io/fs"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode"
)

// The commands speak English, and the store keeps what they said. messageFiles translate the
// finished text. A line is `format as in the Go source | German`, and \| is a plain bar.
// In the German, {1} is the first value, translated in turn unless it is quoted or a single word,
// and {1:set} is the name of that code. A line without letters only joins other messages.
//
//go:embed messages
var messageFiles embed.FS

// maxSteps bounds the search in one line of text, since users' values may hold any punctuation.
const maxSteps = 20_000

var (
	verbs        = regexp.MustCompile(`%[-+#.\d\[\]]*[a-zA-Z]`)
	placeholders = regexp.MustCompile(`\{(\d)(?::(\w+))?\}`)
	decimal      = regexp.MustCompile(`^-?\d+(\.\d+)?`)
)

// pattern is a line of the catalogue. It has one literal more than verbs.
type pattern struct {
	english, german string
	literals, verbs []string
	explained       int // bytes of a text
}

var patterns = sync.OnceValue(func() (all []*pattern) {
	files, _ := fs.Glob(messageFiles, "messages/*.txt")
	for _, file := range files {
		text, _ := messageFiles.ReadFile(file)
		for line := range strings.Lines(string(text)) {
			if english, german, found := strings.Cut(strings.TrimSpace(line), " | "); found {
				all = append(all, newPattern(strings.ReplaceAll(english, `\|`, "|"), strings.ReplaceAll(german, `\|`, "|")))
			}
		}
	}
	return all
})

func newPattern(english, german string) *pattern {
	p := &pattern{english: english, german: german, literals: verbs.Split(english, -1), verbs: verbs.FindAllString(english, -1)}
	if fixed := strings.Join(p.literals, ""); strings.ContainsFunc(fixed, unicode.IsLetter) {
		p.explained = len(fixed)
	}
	return p
}

func (p *pattern) occursIn(text string) bool {
	for _, literal := range p.literals {
		var found bool
		if _, text, found = strings.Cut(text, literal); !found {
			return false
		}
	}
	return true
}

// Message is an English message of the commands in this language. What the catalogue lacks
// stays as it is.
func (l *Locale) Message(english string) string {
	if l == English {
		return english
	}
	lines := strings.Split(english, "\n")
	for i, line := range lines {
		s := search{locale: l, text: line, quoted: quotedParts(line), known: map[[2]int]reading{}}
		for _, p := range patterns() {
			if p.occursIn(line) {
				s.patterns = append(s.patterns, p)
			}
		}
		lines[i] = s.read(0, len(line)).text
	}
	return strings.Join(lines, "\n")
}

// quotedParts marks the positions between a pair of quotes, where no value begins or ends.
func quotedParts(text string) []bool {
	quoted, open := make([]bool, len(text)+1), -1
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] == '\\' && open >= 0:
			i++
		case text[i] == '"' && open < 0:
			open = i
		case text[i] == '"':
			for j := open + 1; j <= i; j++ {
				quoted[j] = true
			}
			open = -1
		}
	}
	return quoted
}

// search finds the reading of a text in which the catalogue explains the most.
type search struct {
	locale   *Locale
	text     string
	quoted   []bool
	patterns []*pattern // those that can occur in the text
	known    map[[2]int]reading
	steps    int
}

type reading struct {
	text      string
	explained int
}

// read translates text[from:to], and keeps the spaces and the comma that join it to what is before.
func (s *search) read(from, to int) reading {
	if best, done := s.known[[2]int{from, to}]; done {
		return best
	}
	best, start := reading{text: s.text[from:to]}, to-len(strings.TrimLeft(s.text[from:to], " ,"))
	for _, p := range s.patterns {
		if !strings.HasPrefix(s.text[start:to], p.literals[0]) || !strings.HasSuffix(s.text[start:to], p.literals[len(p.verbs)]) {
			continue
		}
		if values, explained, fits := s.match(p, 0, start+len(p.literals[0]), to); fits && explained+p.explained > best.explained {
			best = reading{s.text[from:start] + s.fill(p, values), explained + p.explained}
		}
	}
	s.known[[2]int{from, to}] = best
	return best
}

// match gives the best values for the pattern's verbs from the nth on.
func (s *search) match(p *pattern, n, from, to int) (values []string, explained int, fits bool) {
	if n == len(p.verbs) {
		return nil, 0, from == to
	}
	for _, end := range s.ends(p, n, from, to) {
		if s.steps++; s.steps > maxSteps {
			break
		}
		rest, restExplained, restFits := s.match(p, n+1, end+len(p.literals[n+1]), to)
		if !restFits {
			continue
		}
		if value := s.value(p, n, from, end); !fits || value.explained+restExplained > explained {
			values, explained, fits = append([]string{value.text}, rest...), value.explained+restExplained, true
		}
	}
	return values, explained, fits
}

// ends lists where the value of the nth verb can end.
func (s *search) ends(p *pattern, n, from, to int) (ends []int) {
	next, first, last := p.literals[n+1], from, to
	switch kindOf(p.verbs[n]) {
	case 'd', 'f', 'g':
		first = from + len(decimal.FindString(s.text[from:to]))
		if last = first; first == from {
			return nil
		}
	case 'q':
		if !strings.HasPrefix(s.text[from:to], `"`) && !strings.HasPrefix(s.text[from:to], "[") {
			return nil
		}
		first += len(`""`)
	}
	if n == len(p.verbs)-1 {
		first = max(first, to-len(next))
	}
	for end := first; end <= last; end++ {
		closed := kindOf(p.verbs[n]) != 'q' || strings.ContainsRune(`"]`, rune(s.text[end-1]))
		inWord := next == "" && end < to && !strings.ContainsRune(" ,", rune(s.text[end]))
		if closed && !inWord && !s.quoted[end] && strings.HasPrefix(s.text[end:to], next) {
			ends = append(ends, end)
		}
	}
	return ends
}

func kindOf(verb string) byte { return verb[len(verb)-1] }

func (s *search) value(p *pattern, n, from, to int) reading {
	text, kind := s.text[from:to], kindOf(p.verbs[n])
	switch {
	case kind == 'f' || kind == 'g' || strings.HasPrefix(p.literals[n+1], " EUR") && decimal.FindString(text) == text:
		return reading{text: s.locale.digits("%s", text)}
	case kind == 'q' || !strings.Contains(text, " "):
		return reading{text: text}
	}
	return s.read(from, to)
}

func (s *search) fill(p *pattern, values []string) string {
	return placeholders.ReplaceAllStringFunc(p.german, func(placeholder string) string {
		number, set, _ := strings.Cut(strings.Trim(placeholder, "{}"), ":")
		n, _ := strconv.Atoi(number)
		return s.locale.Or(set+"."+strings.Trim(values[n-1], `"`), values[n-1])
	})
}
