package eventformat

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"path/filepath"
	"regexp"
	"strings"

	"kontrollwerk/internal/platform/avro"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/pipeline/internal/husst"
)

// File cuts a file into messages. If it is an io.Closer too, close it after use.
type File interface {
	// Next returns io.EOF after the last message. Its Value is valid until the next call.
	Next() (Message, error)
}

// sniffed is how much of a file tells its format.
const sniffed = 64 << 10

var (
	jsonLine = regexp.MustCompile(`(?m)^\s*\{\s*"`)
	// An array of objects, or objects that are spread over indented lines.
	jsonValues = regexp.MustCompile(`^\s*(\[\s*[{\]]|\{\s*\n\s*")`)
	// JSON Lines whose first line is faulty. Counting brackets would lose all after a cut-off line.
	arrayAboveLines = regexp.MustCompile(`^\s*\[.*\]\s*\n\{`)
)

// OpenFile recognises the format by content, and failing that by the name. It undoes gzip.
func OpenFile(name string, content io.Reader, options tabular.Options) (File, error) {
	mapping, err := newMapping(options)
	if err != nil {
		return nil, err
	}
	file, err := openByContent(name, content, options)
	switch file.(type) {
	case *container, *jsonSequence, *jsonLines:
		if err == nil && mapping != nil {
			return newMappedFile(file, mapping), nil
		}
	}
	return file, err
}

func openByContent(name string, content io.Reader, options tabular.Options) (File, error) {
	in, err := tabular.Unwrap(content)
	if err != nil {
		return nil, err
	}
	head, err := in.Peek(sniffed)
	if len(head) == 0 && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if err != nil { // Peek hands an error out only once, and what came before it still counts
		in = bufio.NewReader(io.MultiReader(bytes.NewReader(head), failingReader{err}))
	}
	extension := filepath.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz"))
	switch xml := husst.Sniff(head); {
	case xml == husst.Results:
		return &Shifts{content: in, mapping: options.Merged()}, nil
	case xml == husst.Supply:
		return nil, errSupply
	case xml == husst.OtherXML:
		return nil, errOtherXML
	case bytes.HasPrefix(head, []byte(avro.ContainerMagic)):
		return openContainer(in)
	case jsonValues.Match(head) && !arrayAboveLines.Match(head):
		return &jsonSequence{in: in}, nil
	case len(bytes.TrimSpace(head)) == 0, extension == ".jsonl", extension == ".ndjson", extension == ".json",
		jsonLine.Match(head) && !bytes.HasPrefix(head, []byte("PK")):
		endsWithCR := bytes.Contains(head, []byte("}\r{")) && !bytes.Contains(head, []byte("\n"))
		return &jsonLines{lines: tabular.Lines(in, MaxMessageBytes, endsWithCR)}, nil
	}
	return openTable(in, options)
}

type failingReader struct{ err error }

func (f failingReader) Read([]byte) (int, error) { return 0, f.err }
