package eventstore

import (
	"context"
	_ "embed"
	"encoding/binary"
	"fmt"
	"time"

	"github.com/google/uuid"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/vault"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/eventstore/internal/column"
)

//go:embed known_rejects.sql
var knownRejectsSQL string

// reject is a row of reject_rows.
type reject struct {
	Stream    uint64    `ch:"stream"`
	Position  uint64    `ch:"position"`
	ID        uuid.UUID `ch:"reject_id"`
	Source    string    `ch:"source"`
	Partition uint32    `ch:"partition"`
	Code      string    `ch:"code"`
	Reason    string    `ch:"reason"`
	Size      uint32    `ch:"size"`
	StoredAt  time.Time `ch:"stored_at"`
	Resolved  uint8     `ch:"resolved"`
	// Correction is the newest with which the reject's file was loaded.
	Correction uint16 `ch:"correction"`

	outcome Outcome
	eventID model.EventID
	report  uint32
	content []byte
	// reworded means that a stored reject only gets a new reason, and keeps its bytes.
	reworded bool
}

func rejectKeyColumns() []column.Column[*reject] {
	return []column.Column[*reject]{
		column.UInt64("stream", func(r *reject) uint64 { return r.Stream }),
		column.UInt64("position", func(r *reject) uint64 { return r.Position }),
		column.ID("reject_id", func(r *reject) model.EventID { return model.EventID(r.ID) }),
	}
}

func (s *Sink) rejectTable() *column.Table[*reject] {
	return column.NewTable("reject_rows", rejectKeyColumns(), []column.Column[*reject]{
		column.Label("source", func(r *reject) string { return r.Source }),
		column.UInt32("partition", func(r *reject) uint32 { return r.Partition }),
		column.Label("code", func(r *reject) string { return r.Code }),
		column.Text("reason", func(r *reject) string { return r.Reason }),
		column.UInt32("size", func(r *reject) uint32 { return r.Size }),
		column.Clock("stored_at", func(r *reject) time.Time { return r.StoredAt }),
		column.Enum("outcome", outcomeType, func(r *reject) int8 { return int8(r.outcome) }),
		column.ID("event_id", func(r *reject) model.EventID { return r.eventID }),
		column.UInt32("report", func(r *reject) uint32 { return r.report }),
		column.UInt16("corrections", func(*reject) uint16 { return s.seen.corrections }),
		column.UInt8("resolved", func(r *reject) uint8 { return r.Resolved }),
	})
}

func (s *Sink) rejectPayloadTable() *column.Table[*reject] {
	return column.NewTable("reject_payload_rows", rejectKeyColumns(), []column.Column[*reject]{
		column.Sealed("sealed", s.vault.Seal, func(r *reject) (plain, owner []byte) { return r.content, r.ID[:] }),
		column.Clock("expires_at", func(*reject) time.Time { return s.now.Add(s.retention) }),
	})
}

// planRejects returns the rejects that are new, and the old ones that an entry resolves by
// being the same message, read successfully this time.
func (s *Sink) planRejects(ctx context.Context, entries []Entry) ([]*reject, error) {
	known, err := s.knownRejects(ctx, entries)
	if err != nil {
		return nil, fmt.Errorf("look for earlier rejects: %w", err)
	}
	byID, byOrigin := map[uuid.UUID]*reject{}, map[uint64]*reject{}
	for i, r := range known {
		byID[r.ID], byOrigin[r.Stream+r.Position] = &known[i], &known[i]
	}
	var rejects []*reject
	for i := range entries {
		entry := &entries[i]
		if !entry.isReject() && byOrigin[entry.origin()] == nil {
			continue
		}
		content := entry.Original.Standalone()
		id := s.rejectID(entry, content)
		old := byID[id]
		// A file's row gives other bytes under another mapping, but is the same message.
		if earlier, file := byOrigin[entry.origin()], entry.Stream.File; old == nil && earlier != nil && file != nil && !file.IsSheet {
			old, id = earlier, earlier.ID
		}
		switch {
		case entry.isReject() && old == nil:
			rejects = append(rejects, s.newReject(entry, id, content))
		case old == nil:
			continue
		case entry.isReject() && old.Resolved == 0 && entry.Stream.File != nil && old.Reason != entry.RejectReason:
			old.Code, old.Reason, old.outcome, old.reworded = entry.RejectCode, entry.RejectReason, Rejected, true
			rejects = append(rejects, old)
		case !entry.isReject() && (old.Resolved == 0 || entry.Stream.correction > 0):
			old.Resolved, old.outcome, old.eventID, old.report = 1, entry.receiptOutcome, entry.receiptID, entry.receiptReport
			rejects = append(rejects, old)
		}
		if entry.receiptOutcome, entry.receiptID = Rejected, model.EventID(id); entry.isReject() {
			entry.Outcome = Rejected
		}
	}
	return rejects, nil
}

func (s *Sink) rejectID(entry *Entry, content []byte) uuid.UUID {
	return s.vault.Digest(vault.Reject, append(binary.BigEndian.AppendUint64(nil, entry.origin()), content...))
}

func (s *Sink) newReject(entry *Entry, id uuid.UUID, content []byte) *reject {
	return &reject{
		Stream: entry.Stream.ID, Position: entry.Position, ID: id, Source: entry.Stream.Source, Partition: entry.Stream.Partition,
		Code: entry.RejectCode, Reason: entry.RejectReason, Size: uint32(len(content)), StoredAt: s.now,
		outcome: Rejected, content: content,
	}
}

func (s *Sink) knownRejects(ctx context.Context, entries []Entry) ([]reject, error) {
	if len(entries) == 0 {
		return nil, nil
	}
	var streams, firsts, lasts []uint64
	index := map[uint64]int{}
	for i := range entries {
		stream, position := entries[i].Stream.ID, entries[i].Position
		if at, ok := index[stream]; ok {
			firsts[at], lasts[at] = min(firsts[at], position), max(lasts[at], position)
		} else {
			index[stream] = len(streams)
			streams, firsts, lasts = append(streams, stream), append(firsts, position), append(lasts, position)
		}
	}
	return selectAll[reject](ctx, s, knownRejectsSQL, store.Params{
		"streams": store.Array(streams, store.Int), "firsts": store.Array(firsts, store.Int), "lasts": store.Array(lasts, store.Int),
	})
}

func (s *Sink) keptRejects(rejects []*reject) (kept []*reject) {
	for _, r := range rejects {
		if s.retention > 0 && r.Resolved == 0 && !r.reworded {
			kept = append(kept, r)
		}
	}
	return kept
}
