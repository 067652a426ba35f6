package web

import "slices"

// form is sent by POST. Without an action it goes to its own page.
type form struct {
	Action  string
	Upload  bool
	Inline  bool // its fields stand side by side
	Fields  []field
	Buttons []button
	// More are folded away until one has a value.
	More      []field
	MoreLabel string
}

// HasMoreSet tells the template to unfold More.
func (f form) HasMoreSet() bool {
	return slices.ContainsFunc(f.More, func(input field) bool { return input.Value != "" })
}

// field is a select if it has options, and otherwise a textarea or an input of its type.
type field struct {
	Name, Label, Type, Value, Placeholder string
	Options                               []option
	Rows, MaxLength                       int
	Required                              bool
}

type option struct{ Value, Label string }

// button sends its value under its name.
type button struct {
	Label, Name, Value string
	Primary            bool
}

func hidden(name, value string) field { return field{Name: name, Type: "hidden", Value: value} }
