package inspect

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Text is the report for a terminal.
func (r Report) Text() string {
	var text strings.Builder
	for i, section := range r.Sections() {
		if i > 0 {
			text.WriteString("\n  ")
		}
		text.WriteString(printable(section.Title) + "\n")
		for _, field := range section.Fields {
			fmt.Fprintf(&text, "  %-15s %s\n", field.Label, printable(field.Value))
		}
		if section.Drawing != "" {
			writeBoxed(&text, section.Drawing)
		}
	}
	return text.String()
}

func writeBoxed(text *strings.Builder, drawing string) {
	lines, width := strings.Split(strings.TrimRight(drawing, "\n"), "\n"), 0
	for _, line := range lines {
		width = max(width, utf8.RuneCountInString(line))
	}
	edge := strings.Repeat("─", width+2)
	text.WriteString("  ┌" + edge + "┐\n")
	for _, line := range lines {
		fmt.Fprintf(text, "  │ %-*s │\n", width, printable(line))
	}
	text.WriteString("  └" + edge + "┘\n")
}

// printable keeps a barcode from steering the terminal or faking a line of the report.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}
