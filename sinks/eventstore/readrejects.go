package eventstore

import (
	"context"
	_ "embed"
	"fmt"

	"github.com/google/uuid"

	"kontrollwerk/internal/store"
)

//go:embed open_rejects.sql
var openRejectsSQL string

const rejectBytesSQL = `SELECT reject_id, sealed FROM reject_payload_rows
WHERE stream BETWEEN {first:UInt64} AND {last:UInt64} AND reject_id IN {ids:Array(UUID)} AND expires_at > now()`

// StoredReject is a reject that is not resolved yet.
type StoredReject struct {
	Stream   *Stream
	Position uint64
	Content  []byte
	Expired  bool // Content is gone
}

// ReadRejects passes the open rejects to use, in pages of bounded size. To resolve one, Write
// an entry with its stream, position and content, and the event that it turned out to be.
func (s *Sink) ReadRejects(ctx context.Context, use func(page []StoredReject) error) error {
	var last reject
	for {
		after := store.Params{"stream": store.Int(last.Stream), "position": store.Int(last.Position), "id": store.Text(last.ID.String())}
		rejects, err := selectAll[reject](ctx, s, openRejectsSQL, after)
		if err != nil {
			return fmt.Errorf("read the rejects: %w", err)
		}
		if len(rejects) == 0 {
			return nil
		}
		rejects = withinPageBytes(rejects)
		page, err := s.withContent(ctx, rejects)
		if err != nil {
			return fmt.Errorf("read the rejects' bytes: %w", err)
		}
		if err := use(page); err != nil {
			return err
		}
		last = rejects[len(rejects)-1]
	}
}

func withinPageBytes(rejects []reject) []reject {
	const pageBytes = 16 << 20
	size := 0
	for i, r := range rejects {
		if size += int(r.Size); size > pageBytes {
			return rejects[:i+1]
		}
	}
	return rejects
}

func (s *Sink) withContent(ctx context.Context, rejects []reject) ([]StoredReject, error) {
	type sealedReject struct {
		ID     uuid.UUID `ch:"reject_id"`
		Sealed string    `ch:"sealed"`
	}
	rows, err := selectAll[sealedReject](ctx, s, rejectBytesSQL, store.Params{
		"first": store.Int(rejects[0].Stream), "last": store.Int(rejects[len(rejects)-1].Stream),
		"ids": store.Array(rejects, func(r reject) store.Value { return store.Text(r.ID.String()) }),
	})
	if err != nil {
		return nil, err
	}
	contents := make(map[uuid.UUID][]byte, len(rows))
	for _, r := range rows {
		if contents[r.ID], err = s.vault.Unseal([]byte(r.Sealed), r.ID[:]); err != nil {
			return nil, fmt.Errorf("reject %s: %w", r.ID, err)
		}
	}
	page := make([]StoredReject, len(rejects))
	for i, r := range rejects {
		content, kept := contents[r.ID]
		page[i] = StoredReject{&Stream{ID: r.Stream, Source: r.Source, Partition: r.Partition, correction: r.Correction}, r.Position, content, !kept}
	}
	return page, nil
}
