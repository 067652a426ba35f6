package eventformat

import (
	"bytes"
	"encoding/json"
	"strconv"
	"unicode/utf8"

	"kontrollwerk/internal/platform/avro"
	"kontrollwerk/internal/tabular"
)

// jsonReader fills fields from one JSON object without building a tree or copying strings.
// A fuzz test holds it to encoding/json's grammar.
type jsonReader struct {
	data    []byte
	at      int
	problem *Problem
}

func readJSON(data []byte, into *fields) *Problem {
	j := jsonReader{data: bytes.TrimPrefix(data, []byte("\ufeff"))}
	if j.peek() != '{' {
		return problemf(Malformed, "the message is neither a JSON object nor framed Avro")
	}
	j.object(into, 1)
	if j.peek(); j.at < len(j.data) {
		j.expected("the end of the message")
	}
	if j.problem == nil && into.mapping != nil {
		found := into.mapping.newSources()
		j.at = 0
		j.collect(found, "", 0)
		into.mapping.apply(found, into)
	}
	return j.problem
}

// collect finds a mapping's sources in a value that is known to be valid JSON.
func (j *jsonReader) collect(found sources, path string, depth int) {
	opening, start := j.peek(), j.at
	found.offer(path, j.value(depth))
	if !found.leadsOn(path) || opening != '{' && opening != '[' {
		return
	}
	j.at = start
	if opening == '[' {
		for i, more := 0, j.open(']', depth+1); more; i, more = i+1, j.more(']') {
			j.collect(found, pathTo(path, strconv.Itoa(i)), depth+1)
		}
		return
	}
	for more := j.open('}', depth+1); more; more = j.more('}') {
		j.peek()
		name := j.text()
		j.take(':')
		j.collect(found, pathTo(path, tabular.ToUTF8(name)), depth+1)
	}
}

func (j *jsonReader) stop(p *Problem) {
	if j.problem == nil {
		j.problem = p
	}
	j.at = len(j.data)
}

func (j *jsonReader) expected(what string) {
	j.stop(problemf(Malformed, "invalid JSON at byte %d: expected %s", j.at, what))
}

// peek skips white space and returns the next byte, or 0 at the end.
func (j *jsonReader) peek() byte {
	for ; j.at < len(j.data); j.at++ {
		if c := j.data[j.at]; c != ' ' && c != '\t' && c != '\r' && c != '\n' {
			return c
		}
	}
	return 0
}

func (j *jsonReader) take(c byte) bool {
	if j.peek() != c {
		return false
	}
	j.at++
	return true
}

// open enters an object or array, and reports whether it has members.
func (j *jsonReader) open(closing byte, depth int) bool {
	if depth > MaxNesting {
		j.stop(problemf(TooLarge, "the JSON is nested deeper than the limit of %d", MaxNesting))
		return false
	}
	j.at++
	return !j.take(closing)
}

func (j *jsonReader) more(closing byte) bool {
	if j.take(',') {
		return true
	}
	if !j.take(closing) {
		j.expected("a comma or " + string(closing))
	}
	return false
}

// object reads its members into the fields, if there are any to fill. Its own value is that
// of an Avro union's wrapper such as {"string": "x"}, and otherwise kindNested.
func (j *jsonReader) object(into *fields, depth int) value {
	wrapped, members := value{kind: kindNested}, 0
	for more := j.open('}', depth); more; more = j.more('}') {
		if j.peek() != '"' {
			j.expected("a name in quotes")
			break
		}
		name := j.text()
		if !j.take(':') {
			j.expected("a colon")
			break
		}
		members++
		if into != nil {
			j.member(fieldNamed(name), into, depth)
		} else if v := j.value(depth); members == 1 && avro.IsPrimitive(string(name)) {
			wrapped = v
		} else {
			wrapped = value{kind: kindNested}
		}
	}
	return wrapped
}

func (j *jsonReader) member(f field, into *fields, depth int) {
	if f != fieldHeader || depth > 1 || j.peek() != '{' {
		into.set(f, j.value(depth))
		return
	}
	var header fields
	j.object(&header, depth+1)
	into.setHeader(&header)
}

func (r *fields) setHeader(header *fields) {
	for _, f := range []field{fieldSender, fieldSequence, fieldRepeat} {
		r.set(f, header.values[f])
	}
}

func (j *jsonReader) value(depth int) value {
	switch c := j.peek(); {
	case c == '"':
		return value{kind: kindText, bytes: j.text()}
	case c == '-' || '0' <= c && c <= '9':
		return value{kind: kindText, bytes: j.number()}
	case c == '{':
		return j.object(nil, depth+1)
	case c == '[':
		for more := j.open(']', depth+1); more; more = j.more(']') {
			j.value(depth + 1)
		}
		return value{kind: kindNested}
	case j.word("true"):
		return boolValue(true)
	case j.word("false"):
		return boolValue(false)
	case !j.word("null") && !j.word("NaN"): // Python writes NaN for a missing number
		j.expected("a value")
	}
	return value{}
}

func (j *jsonReader) word(word string) bool {
	found := bytes.HasPrefix(j.data[j.at:], []byte(word))
	if found {
		j.at += len(word)
	}
	return found
}

func (j *jsonReader) number() []byte {
	start := j.at
	j.word("-")
	if !j.word("0") {
		j.digits()
	}
	if j.word(".") {
		j.digits()
	}
	if j.word("e") || j.word("E") {
		_ = j.word("+") || j.word("-")
		j.digits()
	}
	return j.data[start:j.at]
}

func (j *jsonReader) digits() {
	start := j.at
	for j.at < len(j.data) && '0' <= j.data[j.at] && j.data[j.at] <= '9' {
		j.at++
	}
	if j.at == start {
		j.expected("a digit")
	}
}

// text reads a string. Control characters pass unescaped, since they leave no doubt.
func (j *jsonReader) text() []byte {
	rest := j.data[j.at+1:]
	if end := bytes.IndexByte(rest, '"'); end >= 0 && bytes.IndexByte(rest[:end], '\\') < 0 {
		j.at += end + 2
		return rest[:end]
	}
	for end := 0; end < len(rest); end++ {
		switch rest[end] {
		case '\\':
			end++
		case '"':
			return j.unescape(j.data[j.at : j.at+end+2])
		}
	}
	j.expected("a string with a closing quote")
	return nil
}

func (j *jsonReader) unescape(quoted []byte) []byte {
	size := len(quoted)
	if !utf8.Valid(quoted) {
		quoted = []byte(tabular.ToUTF8(quoted))
	}
	var text string
	if json.Unmarshal(quoted, &text) != nil {
		j.expected("a string with valid escapes")
		return nil
	}
	j.at += size
	return []byte(text)
}
