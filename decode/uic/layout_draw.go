package uic

import (
	"slices"
	"strings"
	"unicode"
)

// maxDrawnLines is the lowest line that a box can reach: both its line and height have two digits.
const maxDrawnLines = 200

// Draw sets the fields on a grid of characters and returns its lines, each ended by a line feed.
// Text without line feeds wraps within its box. None is cut off or overwritten. Control
// characters become spaces.
func (l *Layout) Draw() string {
	var grid [][]rune
	for _, field := range l.Fields {
		for i, text := range field.lines() {
			line := min(max(field.Line, 0)+i, maxDrawnLines-1)
			for len(grid) <= line {
				grid = append(grid, nil)
			}
			grid[line] = place(grid[line], max(field.Column, 0), text)
		}
	}
	var out strings.Builder
	for _, line := range grid {
		out.WriteString(strings.TrimRight(string(line), " ") + "\n")
	}
	return out.String()
}

// place writes text at column or, if other text is in the way, after the line's end.
func place(line []rune, column int, text []rune) []rune {
	covered := line[min(column, len(line)):min(column+len(text), len(line))]
	if slices.Equal(covered, text) {
		return line
	}
	if slices.ContainsFunc(covered, func(c rune) bool { return c != ' ' }) {
		column = len(line) + 1
	}
	for len(line) < column+len(text) {
		line = append(line, ' ')
	}
	copy(line[column:], text)
	return line
}

func (f LayoutField) lines() (lines [][]rune) {
	for paragraph := range strings.SplitSeq(strings.TrimRight(f.Text, "\r\n"), "\n") {
		text := []rune(strings.TrimRight(strings.Map(printable, paragraph), " "))
		for f.Width > 0 && len(text) > f.Width && len(lines) < f.Height-1 && !strings.Contains(f.Text, "\n") {
			cut := f.Width
			for cut > 0 && text[cut] != ' ' {
				cut--
			}
			if cut == 0 {
				lines, text = append(lines, text[:f.Width]), text[f.Width:]
			} else {
				lines, text = append(lines, text[:cut]), text[cut+1:]
			}
		}
		lines = append(lines, text)
	}
	return lines
}

func printable(c rune) rune {
	if unicode.IsGraphic(c) {
		return c
	}
	return ' '
}
