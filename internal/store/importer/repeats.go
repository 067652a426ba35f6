package importer

import (
	"fmt"
	"regexp"
	"slices"
)

// sampledRows is how many rows from a table's start must all draw a warning for it to be summed up.
const sampledRows = 5

// particulars are the parts of a message that differ from row to row.
var particulars = regexp.MustCompile(`"(?:[^"\\]|\\.)*"?|\S*\d\S*`)

// repeats sums up the warnings that every row of a table draws, which would bury the others.
type repeats struct {
	pass    func(Warning)
	rows    int
	held    []Warning // of the sampled rows
	streaks []*streak
}

// streak is a kind of warning that each row so far has drawn.
type streak struct {
	kind           string
	first          Warning
	rows, lastLine int
}

func kindOf(w Warning) string { return particulars.ReplaceAllString(w.Message, "") }

func (r *repeats) streakOf(w Warning) *streak {
	if len(r.streaks) == 0 {
		return nil
	}
	kind := kindOf(w)
	if at := slices.IndexFunc(r.streaks, func(s *streak) bool { return s.kind == kind }); at >= 0 {
		return r.streaks[at]
	}
	return nil
}

func (r *repeats) warn(w Warning) {
	s := r.streakOf(w)
	if s == nil && r.rows == 0 {
		s = &streak{kind: kindOf(w), first: w}
		r.streaks = append(r.streaks, s)
	}
	if s != nil {
		s.rows, s.lastLine = r.rows+1, w.Place.Line
	}
	if r.rows < sampledRows {
		r.held = append(r.held, w)
	} else if s == nil {
		r.pass(w)
	}
}

func (r *repeats) endRow() {
	r.rows++
	r.streaks = slices.DeleteFunc(r.streaks, func(s *streak) bool {
		if s.rows < r.rows && s.rows >= sampledRows {
			r.sumUp(s, fmt.Sprintf("each of the %d rows up to line %d", s.rows, s.lastLine))
		}
		return s.rows < r.rows
	})
	if r.rows == sampledRows {
		r.release()
	}
}

func (r *repeats) endTable() {
	if r.rows < sampledRows {
		r.streaks = nil
	}
	r.release()
	for _, s := range r.streaks {
		r.sumUp(s, fmt.Sprintf("all %d rows", s.rows))
	}
}

func (r *repeats) release() {
	for _, w := range r.held {
		if r.streakOf(w) == nil {
			r.pass(w)
		}
	}
	r.held = nil
}

func (r *repeats) sumUp(s *streak, rows string) {
	r.pass(Warning{s.first.Place, s.first.Message + " (likewise in " + rows + ")"})
}
