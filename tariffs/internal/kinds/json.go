package kinds

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"kontrollwerk/internal/tabular"
)

const maxJSONBytes = 64 << 20

// remarkLine is a comment or a code fence. No JSON string spans lines, so none is touched.
var remarkLine = regexp.MustCompile("(?m)^[ \t]*(//|```)[^\r\n]*")

// jsonFile walks a JSON object in order, so that doubles and line numbers are not lost.
type jsonFile struct {
	*json.Decoder
	text           string
	counted, lines int
}

// openJSON returns nil for a file that does not start with an object.
func openJSON(path string) (*jsonFile, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	in, err := tabular.Unwrap(file)
	if err != nil {
		return nil, err
	}
	if head, _ := in.Peek(1024); !bytes.HasPrefix(bytes.TrimSpace(remarkLine.ReplaceAll(head, nil)), []byte("{")) {
		return nil, nil
	}
	content, err := io.ReadAll(io.LimitReader(in, maxJSONBytes+1))
	if err != nil {
		return nil, err
	}
	if len(content) > maxJSONBytes {
		return nil, fmt.Errorf("a JSON file may have %d MiB at most", maxJSONBytes>>20)
	}
	text := tabular.ToUTF8(remarkLine.ReplaceAll(content, nil))
	var syntax *json.SyntaxError
	if err := json.Unmarshal([]byte(text), new(json.RawMessage)); errors.As(err, &syntax) {
		return nil, fmt.Errorf("line %d: not valid JSON: %w", 1+strings.Count(text[:syntax.Offset], "\n"), err)
	}
	return &jsonFile{Decoder: json.NewDecoder(strings.NewReader(text)), text: text}, nil
}

// line is where the next value starts.
func (f *jsonFile) line() int {
	next := len(f.text) - len(strings.TrimLeft(f.text[f.InputOffset():], ",: \t\r\n"))
	f.lines += strings.Count(f.text[f.counted:next], "\n")
	f.counted = next
	return f.lines + 1
}

// members calls each with the names of the top object. each must consume the value.
func (f *jsonFile) members(each func(name string) error) error {
	return f.within('{', func() error {
		name, err := f.Token()
		if err != nil {
			return err
		}
		return each(fmt.Sprint(name))
	})
}

// within calls each for the items of the object or array that comes next.
func (f *jsonFile) within(opening json.Delim, each func() error) error {
	line := f.line()
	if token, err := f.Token(); err != nil || token != opening {
		return fmt.Errorf("line %d: want %q", line, opening)
	}
	for f.More() {
		if err := each(); err != nil {
			return err
		}
	}
	_, err := f.Token()
	return err
}
