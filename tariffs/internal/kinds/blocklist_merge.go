package kinds

import (
	"context"
	"slices"
	"time"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/tariffs/internal/masterdata"
)

type spanRow struct {
	Removed bool      `ch:"removed"`
	Ticket  string    `ch:"ticket"`
	List    string    `ch:"list"`
	From    time.Time `ch:"blocked_from"`
	Until   time.Time `ch:"blocked_until"`
	Mode    uint8     `ch:"lock_mode"`
}

// span is a time in which a ticket is blocked, in Unix seconds without its end.
type span struct {
	from, until int64
	mode        masterdata.LockMode
}

// listMerge walks a delivery and the stored spans in the order of their tickets,
// and writes only the spans that differ.
type listMerge struct {
	*delivery
	run          *importer.Run
	spans        *importer.Appender[spanRow]
	editions     []*edition // by time
	isFirst      bool
	newestSerial uint64
}

func (m *listMerge) merge(ctx context.Context) error {
	m.sort()
	var ticket, current string
	var next span
	var stored []span
	const query = `SELECT ticket, toInt64(blocked_from), toInt64(blocked_until), lock_mode
		FROM blocklist_spans WHERE list = {list:String} ORDER BY ticket, blocked_from`
	into := []any{&ticket, &next.from, &next.until, (*uint8)(&next.mode)}
	err := m.run.DB.Scan(store.Bind(ctx, store.Params{"list": store.Text(m.name)}), query, into, func() error {
		if ticket != current {
			if err := m.mergeUpTo(ctx, current, stored); err != nil {
				return err
			}
			current, stored = ticket, stored[:0]
		}
		stored = append(stored, next)
		return nil
	})
	if err == nil {
		err = m.mergeUpTo(ctx, current, stored)
	}
	for err == nil && len(m.entries) > 0 {
		err = m.mergeTicket(ctx, m.first(), nil)
	}
	return err
}

// mergeUpTo merges the new tickets that sort before a stored one, and then that one.
func (m *listMerge) mergeUpTo(ctx context.Context, ticket string, stored []span) error {
	for len(m.entries) > 0 && m.first() < ticket {
		if err := m.mergeTicket(ctx, m.first(), nil); err != nil {
			return err
		}
	}
	return m.mergeTicket(ctx, ticket, stored)
}

func (m *listMerge) mergeTicket(ctx context.Context, ticket string, stored []span) error {
	entries := m.take(ticket)
	spans, change := stored, importer.Removed
	for _, e := range m.editions {
		entry, isListed := m.entryIn(e, entries)
		if isListed || !e.adds {
			spans = overwrite(spans, span{e.AsOf.Unix(), e.until, entry.mode}, isListed)
		}
		if isListed {
			e.Entries++
			change = importer.Added
			if slices.ContainsFunc(stored, func(s span) bool { return s.from <= e.AsOf.Unix() && e.AsOf.Unix() < s.until }) {
				change = importer.Changed
			}
		}
	}
	if slices.Equal(spans, stored) {
		if len(entries) > 0 {
			m.spans.Count(importer.Unchanged, ticket)
		}
		return nil
	}
	m.spans.Count(change, ticket)
	return m.write(ctx, ticket, stored, spans)
}

// entryIn is the first of a ticket's entries in an edition.
func (m *listMerge) entryIn(e *edition, entries []listed) (first listed, found bool) {
	for _, entry := range entries {
		switch {
		case !slices.Contains(e.files, entry.file):
		case found:
			m.run.Warn(m.placeOf(entry), "duplicate: %s appears again; the first (%s) is kept", m.ticket(entry), m.placeOf(first))
		default:
			first, found = entry, true
		}
	}
	return first, found
}

func (m *listMerge) placeOf(entry listed) importer.Place {
	return importer.Place{File: m.files[entry.file].path, Line: int(entry.line)}
}

func (m *listMerge) write(ctx context.Context, ticket string, stored, spans []span) error {
	write := func(s span, removed bool) error {
		return m.spans.Append(ctx, spanRow{
			Removed: removed, Ticket: ticket, List: m.name, From: time.Unix(s.from, 0), Until: time.Unix(s.until, 0), Mode: uint8(s.mode),
		})
	}
	for _, s := range spans {
		if !slices.Contains(stored, s) {
			if err := write(s, false); err != nil {
				return err
			}
		}
	}
	for _, old := range stored {
		if !slices.ContainsFunc(spans, func(s span) bool { return s.from == old.from }) {
			if err := write(old, true); err != nil {
				return err
			}
		}
	}
	return nil
}

// overwrite clears the time of s in ascending spans, and then fills it if blocked.
// Spans of one mode that touch become one.
func overwrite(spans []span, s span, blocked bool) []span {
	var result []span
	add := func(next span) {
		if last := len(result) - 1; last >= 0 && result[last].until == next.from && result[last].mode == next.mode {
			result[last].until = next.until
		} else {
			result = append(result, next)
		}
	}
	for _, old := range spans {
		if old.from < s.from {
			add(span{old.from, min(old.until, s.from), old.mode})
		}
	}
	if blocked {
		add(s)
	}
	for _, old := range spans {
		if old.until > s.until {
			add(span{max(old.from, s.until), old.until, old.mode})
		}
	}
	return result
}
