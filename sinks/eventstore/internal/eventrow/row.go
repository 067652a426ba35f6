// Package eventrow is an event as a row of its table: the columns, and which of two rows wins.
package eventrow

import (
	"time"

	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/eventstore/internal/column"
)

// Kind says which table an event goes to.
type Kind uint8

// The kinds.
const (
	Control Kind = iota
	Issuance
	Return
	Kinds = iota
)

func (k Kind) String() string { return [Kinds]string{"control", "issuance", "return"}[k] }

// Table has the winning report of each event.
func (k Kind) Table() string { return k.String() + "_rows" }

// ReportsTable has the same columns, and every report of the events that have several.
func (k Kind) ReportsTable() string { return k.String() + "_reports" }

// The columns that hold an event as it was reported.
var (
	ControlFields  = column.Declared[model.Control]()
	IssuanceFields = column.Declared[model.Issuance]()
	ReturnFields   = column.Declared[model.Return]()
)

// Row is one report of an event. Of Control, Issuance and Return, the one of its Kind is set.
type Row struct {
	Kind      Kind
	ID        model.EventID
	Millis    int64
	Control   *model.Control
	Judgement *model.Judgement
	Issuance  *model.Issuance
	Return    *model.Return

	Standing
	StoredAt time.Time
	Origin   uint64
}

// Of is the row of an event that the correction with this number brings, or none if that is 0.
func Of(event *model.Event, judgement *model.Judgement, correction uint16) (r Row) {
	var values uint64
	switch {
	case event.Issuance != nil:
		i := event.Issuance
		r = Row{Kind: Issuance, ID: i.ID, Millis: i.Time.UnixMilli(), Issuance: i}
		r.Version.Fullness, values = issuanceFullness(i), issuanceValues(i)
	case event.Return != nil:
		r = Row{Kind: Return, ID: event.Return.ID, Millis: event.Return.Time.UnixMilli(), Return: event.Return}
	default:
		c := &event.Control
		r = Row{Kind: Control, ID: c.ID, Millis: c.Time.UnixMilli(), Control: c, Judgement: judgement}
		r.Version.Judge, r.Version.Fullness, values = judgeVersion(judgement), controlFullness(c), controlValues(c, len(c.Payload) > 0)
	}
	r.Revision = event.Report().Revision
	r.Version.Rank = rankOf(r.Revision, correction)
	r.Report = reportOf(values, r.Version.Rank)
	return r
}

// Start is the time by which the row's table is partitioned, in seconds since 1970.
func (r *Row) Start() int64 {
	if r.Kind == Issuance {
		return r.Issuance.ValidFrom.Unix()
	}
	return r.Millis / 1000
}

// End is Start, or the end of an issuance's validity.
func (r *Row) End() int64 {
	if r.Kind == Issuance {
		return r.Issuance.ValidUntil.Unix()
	}
	return r.Start()
}

// Sold is the ticket of an issuance or a return.
func (r *Row) Sold() model.TicketID {
	if r.Kind == Issuance {
		return r.Issuance.Ticket
	}
	return r.Return.Ticket
}
