package eventstore

import (
	"context"
	_ "embed"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/google/uuid"

	"kontrollwerk/schemas/model"
)

var (
	//go:embed known.sql
	knownSQL string
	//go:embed known_tickets.sql
	knownTicketsSQL string
)

// eventRows are the rows to write, by table.
type eventRows struct{ controls, issuances, returns, withheld []*row }

// planEvents decides each event's outcome, and which rows are new or better than the stored ones.
func (s *Sink) planEvents(ctx context.Context, entries []Entry) (eventRows, error) {
	events, byID := s.distinctRows(entries)
	for _, t := range []struct {
		name, partitionTime string
		rows                []*row
	}{
		{"control_rows", "time", events.controls},
		{"issuance_rows", "valid_from", events.issuances},
		{"return_rows", "time", events.returns},
	} {
		if len(t.rows) == 0 {
			continue
		}
		query := knownQuery(t.name, t.partitionTime, t.rows)
		if err := s.retry(ctx, func() error { return s.markKnown(ctx, query, byID) }); err != nil {
			return eventRows{}, fmt.Errorf("look for duplicates in %s: %w", t.name, err)
		}
	}
	var err error
	if events.withheld, err = s.withholdErased(ctx, s.rows); err != nil {
		return eventRows{}, err
	}
	for i := range entries {
		if entry := &entries[i]; !entry.isReject() {
			entry.settle(byID[entry.Event.ID()])
		}
	}
	events.controls = slices.DeleteFunc(events.controls, (*row).addsNothing)
	events.issuances = slices.DeleteFunc(events.issuances, (*row).addsNothing)
	events.returns = slices.DeleteFunc(events.returns, (*row).addsNothing)
	return events, nil
}

func (e *Entry) settle(r *row) {
	e.Outcome, e.receiptOutcome, e.receiptID = Duplicate, Duplicate, r.id
	e.Outdated = r.known && r.version < r.oldVersion && completenessOf(r.version) > completenessOf(r.oldVersion)
	if r.origin == e.origin() {
		e.receiptOutcome = Stored
		if !r.known {
			e.Outcome = Stored
		}
	}
}

// addsNothing is true also for a newer judgement of a poorer report: a replay brings the
// richer one up to date.
func (r *row) addsNothing() bool {
	return r.withheld || r.known && (r.version <= r.oldVersion || completenessOf(r.version) < completenessOf(r.oldVersion))
}

// distinctRows has the best report of each event, with the origin of its first.
func (s *Sink) distinctRows(entries []Entry) (events eventRows, byID map[model.EventID]*row) {
	s.rows = slices.Grow(s.rows[:0], len(entries)) // so that pointers into it hold
	byID = make(map[model.EventID]*row, len(entries))
	for i := range entries {
		entry := &entries[i]
		if entry.isReject() {
			continue
		}
		next := rowOf(&entry.Event, &entry.Judgement)
		next.storedAt, next.origin = s.now, entry.origin()
		if first := byID[next.id]; first != nil {
			if next.origin = first.origin; next.version > first.version {
				*first = next
			}
			continue
		}
		s.rows = append(s.rows, next)
		r := &s.rows[len(s.rows)-1]
		byID[r.id] = r
		switch {
		case r.issuance != nil:
			events.issuances = append(events.issuances, r)
		case r.returned != nil:
			events.returns = append(events.returns, r)
		default:
			events.controls = append(events.controls, r)
		}
	}
	return events, byID
}

func rowOf(event *model.Event, judgement *model.Judgement) row {
	switch {
	case event.Issuance != nil:
		return row{id: event.ID(), millis: event.Issuance.Time.UnixMilli(), issuance: event.Issuance, version: issuanceVersion(event.Issuance)}
	case event.Return != nil:
		return row{id: event.ID(), millis: event.Return.Time.UnixMilli(), returned: event.Return}
	}
	return controlRow(&event.Control, judgement)
}

func controlRow(c *model.Control, j *model.Judgement) row {
	return row{id: c.ID, millis: c.Time.UnixMilli(), control: c, judgement: j, version: controlVersion(c, j)}
}

func knownQuery(tableName, partitionTime string, rows []*row) string {
	var minutes []byte
	prefixes := make([]byte, 0, 8*len(rows))
	seen := map[int64]bool{}
	for _, r := range rows {
		prefixes = binary.LittleEndian.AppendUint64(prefixes, binary.BigEndian.Uint64(r.id[:]))
		minute := r.millis / 60_000
		if r.issuance != nil {
			minute = r.issuance.ValidFrom.Unix() / 60
		}
		if !seen[minute] {
			seen[minute] = true
			minutes = binary.LittleEndian.AppendUint32(minutes, uint32(minute*60))
		}
	}
	encode := base64.StdEncoding.EncodeToString
	return fmt.Sprintf(strings.TrimSpace(knownSQL), tableName, partitionTime, encode(minutes), len(seen), encode(prefixes), len(rows)) + ticketHint(rows)
}

func ticketHint(rows []*row) string {
	var tickets []byte
	for _, r := range rows {
		switch {
		case r.issuance != nil:
			tickets = hex.AppendEncode(append(tickets, ','), []byte(r.issuance.Ticket))
		case r.returned != nil:
			tickets = hex.AppendEncode(append(tickets, ','), []byte(r.returned.Ticket))
		default:
			return ""
		}
	}
	return "\n" + fmt.Sprintf(strings.TrimSpace(knownTicketsSQL), tickets[1:])
}

// markKnown gives rows the time and origin of their first storage.
func (s *Sink) markKnown(ctx context.Context, query string, byID map[model.EventID]*row) error {
	ctx = clickhouse.Context(ctx, clickhouse.WithSettings(clickhouse.Settings{"max_query_size": len(query) + 1<<16}))
	stored, err := s.db.Query(ctx, query)
	if err != nil {
		return err
	}
	defer stored.Close()
	var (
		id              uuid.UUID
		storedAt        uint32
		origin, version uint64
	)
	for stored.Next() {
		if err := stored.Scan(&id, &storedAt, &origin, &version); err != nil {
			return err
		}
		r := byID[model.EventID(id)]
		if r == nil {
			continue
		}
		if at := time.Unix(int64(storedAt), 0); !r.known || at.Before(r.storedAt) {
			r.storedAt = at
		}
		if !r.known || version > r.oldVersion {
			r.origin, r.oldVersion = origin, version
		}
		r.known = true
	}
	return stored.Err()
}

// keptRows are the controls whose payload is stored now. A known event's was stored before,
// and storing it again would restart its retention.
func (s *Sink) keptRows(controls []*row) (kept []*row) {
	for _, r := range controls {
		if s.retention > 0 && !r.known && len(r.control.Payload) > 0 {
			kept = append(kept, r)
		}
	}
	return kept
}
