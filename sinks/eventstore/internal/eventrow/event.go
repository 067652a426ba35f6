package eventrow

import "time"

// Event gathers the reports of one event, in the store and in a batch, and picks its row.
type Event struct {
	Known    bool      // the store has a row
	StoredAt time.Time // of the first storage
	Origin   uint64    // the delivery that first stored it
	End      int64     // the latest End of its reports

	Winner    *Row // nil while the stored row stands
	Contested bool // the reports differ, so an undo may need any of them
	best      Standing

	releasedAs uint32 // the Report that a row of the first release would have today
}

func (e *Event) found(stored *Row, end int64) {
	if !e.Known || stored.StoredAt.Before(e.StoredAt) {
		e.StoredAt = stored.StoredAt
	}
	if !e.Known || stored.Version.Above(e.best.Version) {
		e.Origin, e.best = stored.Origin, stored.Standing
	}
	e.Known, e.End = true, max(e.End, end)
}

// Result is what one report did to its event.
type Result struct {
	// Replaced means that its revision or correction gave the event other values.
	Replaced bool
	// Conflict means that it differs from the best report so far, with nothing to decide.
	Conflict bool
	// Outdated means that it should win, but was judged with older master data than the row.
	Outdated bool
}

// Offer compares a report with the best one so far. It completes the report's Standing.
func (e *Event) Offer(r *Row) (result Result) {
	r.StoredAt, e.End = e.StoredAt, max(e.End, r.End())
	if !e.Known && e.Winner == nil {
		e.Winner, e.best = r, r.Standing
		return result
	}
	if r.Report == e.releasedAs {
		r.Report = ReleasedReport
	}
	r.Meet(e.best)
	e.Contested = e.Contested || r.Report != e.best.Report
	result.Conflict = r.ConflictsWith(e.best)
	switch {
	case !r.Beats(e.best):
	case !r.Version.Above(e.best.Version):
		result.Outdated = true
	default:
		outranks := r.Version.Rank > e.best.Version.Rank
		result.Replaced = outranks && r.Version.Fullness != e.best.Version.Fullness
		e.Winner, e.best = r, r.Standing
	}
	return result
}
