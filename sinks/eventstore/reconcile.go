package eventstore

import (
	"context"
	_ "embed"
	"fmt"
	"time"

	"kontrollwerk/internal/store"
)

var (
	//go:embed streams.sql
	streamsSQL string
	//go:embed reconcile.sql
	reconcileSQL string
)

const (
	positionsAtOnce = 4_000_000
	maxExamples     = 10
)

// Account says what became of a stream's messages. Each position counts once, however often it
// was delivered, and Received = Stored + Duplicate + Rejected + Missing.
type Account struct {
	Source    string `json:"source"`
	Partition uint32 `json:"partition"`
	First     uint64 `json:"first"`
	Last      uint64 `json:"last"`
	Received  uint64 `json:"received"`
	Stored    uint64 `json:"stored"`
	Duplicate uint64 `json:"duplicate"`
	Rejected  uint64 `json:"rejected"`
	// Missing have a receipt but no row. Examples names some of them.
	Missing  uint64         `json:"missing"`
	Examples []MissingEvent `json:"missing_examples,omitempty"`
	// Unread are positions from First to Last that no receipt covers.
	Unread uint64 `json:"unread"`
	// Skipped are offsets that Kafka had deleted, and that an operator chose to pass.
	Skipped uint64 `json:"skipped"`
}

// MissingEvent is an event or reject that was received and has no row.
type MissingEvent struct {
	Position uint64 `json:"position"`
	ID       string `json:"id"`
}

// Balanced reports whether nothing is unaccounted for.
func (a Account) Balanced() bool { return a.Missing == 0 && a.Unread == 0 }

type streamRow struct {
	Stream    uint64 `ch:"stream"`
	Source    string `ch:"name"`
	Partition uint32 `ch:"number"`
	First     uint64 `ch:"first_position"`
	Next      uint64 `ch:"next_position"`
	Gap       uint64 `ch:"gap"`
	Skipped   uint64 `ch:"skipped"`
	Listed    uint64 `ch:"listed"`
}

type tallyRow struct {
	Stream           uint64   `ch:"stream"`
	Received         uint64   `ch:"received"`
	Stored           uint64   `ch:"stored"`
	Duplicate        uint64   `ch:"duplicate"`
	Rejected         uint64   `ch:"rejected"`
	Missing          uint64   `ch:"missing"`
	MissingPositions []uint64 `ch:"missing_positions"`
	MissingIDs       []string `ch:"missing_ids"`
}

// Reconcile looks up every id that the receipts written since a time name.
func Reconcile(ctx context.Context, db *store.Store, since time.Time) ([]Account, error) {
	if err := db.CatchUp(ctx); err != nil {
		return nil, err
	}
	params := store.Params{"since": store.Time(since)}
	var streams []streamRow
	if err := db.Select(store.Bind(ctx, params), &streams, streamsSQL); err != nil {
		return nil, fmt.Errorf("read the receipts: %w", err)
	}
	accounts, byStream := make([]Account, len(streams)), map[uint64]*Account{}
	var listed uint64
	for i, s := range streams {
		accounts[i] = Account{Source: s.Source, Partition: s.Partition, First: s.First, Last: s.Next - 1, Unread: s.Gap, Skipped: s.Skipped}
		byStream[s.Stream] = &accounts[i]
		listed += s.Listed
	}
	parts := listed/positionsAtOnce + 1
	for part := range parts {
		params["parts"], params["part"] = store.Int(parts), store.Int(part)
		var tallies []tallyRow
		if err := db.Select(store.Bind(ctx, params), &tallies, reconcileSQL); err != nil {
			return nil, fmt.Errorf("check the receipts: %w", err)
		}
		for _, tally := range tallies {
			if account := byStream[tally.Stream]; account != nil { // else it has begun just now
				account.add(tally)
			}
		}
	}
	return accounts, nil
}

func (a *Account) add(t tallyRow) {
	a.Received += t.Received
	a.Stored += t.Stored
	a.Duplicate += t.Duplicate
	a.Rejected += t.Rejected
	a.Missing += t.Missing
	for i := 0; i < len(t.MissingIDs) && len(a.Examples) < maxExamples; i++ {
		a.Examples = append(a.Examples, MissingEvent{t.MissingPositions[i], t.MissingIDs[i]})
	}
}

// ReadUpTo is where a stream's receipts end, or 0 if it has none.
func (s *Sink) ReadUpTo(ctx context.Context, stream *Stream) (next uint64, err error) {
	bound := store.Bind(ctx, store.Params{"stream": store.Int(stream.ID)})
	err = s.retry(ctx, func() error {
		if err := s.db.CatchUp(ctx, "receipt_rows"); err != nil { // the last reader may have used another replica
			return err
		}
		return s.db.QueryRow(bound, "SELECT max(next) FROM receipt_rows WHERE stream = {stream:UInt64}").Scan(&next)
	})
	return next, err
}
