package eventformat

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

// jsonLines cuts JSON Lines. A message's position is its line, from 1.
type jsonLines struct {
	lines *bufio.Scanner
	line  uint64
}

func (f *jsonLines) Next() (Message, error) {
	for f.lines.Scan() {
		f.line++
		// Joined files have byte order marks inside, and old ones end with Ctrl-Z.
		if line := bytes.TrimRight(f.lines.Bytes(), "\r"); len(line) > MaxMessageBytes || len(bytes.TrimLeft(line, " \t\x1a\ufeff")) > 0 {
			return Message{Position: f.line, Value: line, isJSON: true}.withinLimit(), nil
		}
	}
	if err := f.lines.Err(); err != nil {
		return Message{}, fmt.Errorf("after line %d: %w", f.line, err)
	}
	return Message{}, io.EOF
}

// jsonSequence cuts the elements of JSON arrays, or objects that follow one another. It only
// counts brackets, so that a faulty element spoils no other. Positions count elements from 1.
type jsonSequence struct {
	in       *bufio.Reader
	position uint64
	inArray  bool
	element  []byte
}

func (f *jsonSequence) Next() (Message, error) {
	err := f.skipSeparators()
	if errors.Is(err, io.EOF) && !f.inArray {
		return Message{}, io.EOF
	}
	if err == nil {
		err = f.readElement()
	}
	if err != nil {
		return Message{}, fmt.Errorf("the JSON breaks off or is unbalanced after element %d: %w", f.position, unexpectedEnd(err))
	}
	f.position++
	return Message{Position: f.position, Value: f.element, isJSON: true}.withinLimit(), nil
}

func (f *jsonSequence) skipSeparators() error {
	for {
		switch c, err := f.in.ReadByte(); {
		case err != nil:
			return err
		case c == '[' && !f.inArray, c == ']':
			f.inArray = c == '['
		case c > ' ' && c != ',':
			return f.in.UnreadByte()
		}
	}
}

func (f *jsonSequence) readElement() error {
	f.element = f.element[:0]
	depth, inString, escaped := 0, false, false
	for {
		c, err := f.in.ReadByte()
		if err != nil {
			return err
		}
		if depth == 0 && !inString && (c == ',' || c == ']' || c == '\n') {
			return f.in.UnreadByte()
		}
		if len(f.element) <= MaxMessageBytes {
			f.element = append(f.element, c)
		}
		switch {
		case inString:
			inString, escaped = escaped || c != '"', !escaped && c == '\\'
		case c == '"':
			inString = true
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			if depth--; depth <= 0 {
				return nil
			}
		}
	}
}

func unexpectedEnd(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
