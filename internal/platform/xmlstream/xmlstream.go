// Package xmlstream reads a large XML document as a series of small trees, in bounded memory.
// It reads no DTD and no entity but XML's own five.
package xmlstream

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/net/html/charset"
)

// Limits on what is read. Input past them is refused.
const (
	MaxTreeBytes = 4 << 20 // one tree, or any tag, text or comment outside of one
	MaxDepth     = 64
)

// Element is an element or an attribute. Attributes are children too, and namespaces are dropped.
// The methods take nil for an element that is not there.
type Element struct {
	Name     string
	Children []*Element
	text     []byte
}

// Find follows a path of names, in any case, to the first element at its end.
func (e *Element) Find(path ...string) *Element {
	if e == nil || len(path) == 0 {
		return e
	}
	for _, child := range e.Children {
		if child.Is(path[0]) {
			return child.Find(path[1:]...)
		}
	}
	return nil
}

// All lists the children of a name.
func (e *Element) All(name string) (all []*Element) {
	if e == nil {
		return nil
	}
	for _, child := range e.Children {
		if child.Is(name) {
			all = append(all, child)
		}
	}
	return all
}

// Is compares the name, in any case.
func (e *Element) Is(name string) bool {
	return e != nil && len(e.Name) == len(name) && strings.EqualFold(e.Name, name)
}

// Text is the text at the end of a path, without the space around it.
func (e *Element) Text(path ...string) string {
	if e = e.Find(path...); e == nil {
		return ""
	}
	return strings.TrimSpace(string(e.text))
}

// Reader walks through a document.
type Reader struct {
	decoder *xml.Decoder
	limited io.LimitedReader
	depth   int
}

// NewReader takes a document that is in UTF-8 or in the one-byte encoding that it declares.
func NewReader(in io.Reader) *Reader {
	r := &Reader{limited: io.LimitedReader{R: in}}
	r.decoder = xml.NewDecoder(&r.limited)
	converted := false
	r.decoder.CharsetReader = func(label string, in io.Reader) (io.Reader, error) {
		if converted || strings.HasPrefix(strings.ToLower(label), "utf") {
			return in, nil
		}
		converted = true
		return charset.NewReaderLabel(label, in)
	}
	return r
}

// Line is where the reader stands.
func (r *Reader) Line() int {
	line, _ := r.decoder.InputPos()
	return line
}

// Offset is how many bytes have been read.
func (r *Reader) Offset() int64 { return r.decoder.InputOffset() }

// Next returns the next tag: a start, with its attributes, or else the name of an end.
// After the last it returns io.EOF.
func (r *Reader) Next() (start *Element, end string, err error) {
	for {
		r.limited.N = MaxTreeBytes
		switch token, err := r.token(); token := token.(type) {
		case xml.StartElement:
			return elementOf(token), "", nil
		case xml.EndElement:
			return nil, token.Name.Local, nil
		case nil:
			return nil, "", err
		}
	}
}

// Complete reads the rest of the element whose start Next has just returned.
func (r *Reader) Complete(e *Element) error {
	for {
		switch token, err := r.token(); token := token.(type) {
		case xml.StartElement:
			child := elementOf(token)
			if err := r.Complete(child); err != nil {
				return err
			}
			e.Children = append(e.Children, child)
		case xml.CharData:
			e.text = append(e.text, token...)
		case xml.EndElement:
			return nil
		case nil:
			return err
		}
	}
}

func elementOf(start xml.StartElement) *Element {
	e := &Element{Name: start.Name.Local}
	for _, attribute := range start.Attr {
		if attribute.Name.Space != "xmlns" {
			e.Children = append(e.Children, &Element{Name: attribute.Name.Local, text: []byte(attribute.Value)})
		}
	}
	return e
}

func (r *Reader) token() (xml.Token, error) {
	token, err := r.decoder.Token()
	switch token.(type) {
	case xml.StartElement:
		if r.depth++; r.depth > MaxDepth {
			err = fmt.Errorf("elements are nested deeper than the limit of %d", MaxDepth)
		}
	case xml.EndElement:
		r.depth--
	case xml.Directive:
		err = errors.New("a DOCTYPE is not read: remove it")
	}
	switch {
	case err == nil:
		return token, nil
	case r.limited.N == 0:
		err = fmt.Errorf("an element is larger than the limit of %d MiB", MaxTreeBytes>>20)
	case errors.Is(err, io.EOF):
		return nil, io.EOF
	}
	return nil, fmt.Errorf("line %d: %w", r.Line(), withoutContent(err))
}

// withoutContent rewords the library's errors, some of which quote the document's text.
func withoutContent(err error) error {
	syntax, ok := errors.AsType[*xml.SyntaxError](err)
	switch {
	case !ok:
		return err
	case strings.Contains(syntax.Msg, "EOF"):
		return errors.New("the XML breaks off")
	case strings.Contains(syntax.Msg, "entity"):
		return errors.New("the XML has an & that starts no known entity")
	case strings.Contains(syntax.Msg, "UTF-8"):
		return errors.New("the XML is not in UTF-8, and declares no other encoding")
	case strings.Contains(syntax.Msg, "closed by"), strings.Contains(syntax.Msg, "end element"):
		return errors.New("the XML has an end tag that does not match its start")
	}
	return errors.New("the XML is not well-formed")
}
