// Package eventstore writes events, rejects and receipts to ClickHouse, and reads them back
// for replay and reconciliation. Every write may be repeated without harm.
package eventstore

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/ClickHouse/ch-go/proto"
	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/rs/zerolog"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/erasure"
	"kontrollwerk/internal/store/vault"
)

const maxRetentionDays = 3660

// Settings say how long personal data is kept.
type Settings struct {
	// PayloadRetentionDays counts from an event's or reject's first storage. 0 keeps no bytes at all.
	PayloadRetentionDays uint `env:"PAYLOAD_RETENTION_DAYS, default=90"`
}

// Validate implements config.Validator.
func (s Settings) Validate() error {
	if s.PayloadRetentionDays > maxRetentionDays {
		return fmt.Errorf("setting KONTROLLWERK_PAYLOAD_RETENTION_DAYS: want 0 to %d", maxRetentionDays)
	}
	return nil
}

// Sink is safe for concurrent use, but writes one batch at a time.
type Sink struct {
	db        *store.Store
	vault     *vault.Vault
	log       zerolog.Logger
	retention time.Duration

	mutex          sync.Mutex
	controls       *table[*row]
	payloads       *table[*row]
	issuances      *table[*row]
	returns        *table[*row]
	rejects        *table[*reject]
	rejectPayloads *table[*reject]
	receipts       *table[*receipt]
	removed        *table[*row]
	tombstones     *erasure.Tombstones
	rows           []row
	now            time.Time // of the write in hand
	writeID        uint64
}

// New returns a sink on an open store.
func New(db *store.Store, keys *vault.Vault, settings Settings, log zerolog.Logger) (*Sink, error) {
	if err := settings.Validate(); err != nil {
		return nil, err
	}
	s := &Sink{db: db, vault: keys, log: log, retention: time.Duration(settings.PayloadRetentionDays) * 24 * time.Hour}
	s.controls, s.payloads, s.issuances, s.returns = s.controlTable(), s.payloadTable(), s.issuanceTable(), s.returnTable()
	s.rejects, s.rejectPayloads, s.receipts = rejectTable(), s.rejectPayloadTable(), s.receiptTable()
	s.removed, s.tombstones = removedTable(), erasure.NewTombstones(db, keys)
	return s, nil
}

// Write stores a batch durably and sets each entry's Outcome. It retries during an outage.
func (s *Sink) Write(ctx context.Context, batch *Batch) error {
	defer s.begin()()
	events, err := s.planEvents(ctx, batch.Entries)
	if err != nil {
		return err
	}
	rejects, err := s.planRejects(ctx, batch.Entries)
	if err != nil {
		return err
	}
	// Bytes come before their rows, since what has a row never gets its bytes again.
	// Receipts come last, since they vouch for all the rest.
	inserts := []filledTable{
		s.payloads.fill(s.keptRows(events.controls)),
		s.rejectPayloads.fill(s.keptRejects(rejects)),
		s.controls.fill(events.controls),
		s.issuances.fill(events.issuances),
		s.returns.fill(events.returns),
		s.removed.fill(events.withheld),
		s.rejects.fill(rejects),
		s.receipts.fill(receiptsOf(batch)),
		marksOf(batch.Spans),
	}
	for _, insert := range inserts {
		if err := s.insert(ctx, insert); err != nil {
			return err
		}
	}
	return s.removeNewlyErased(ctx, s.rows)
}

func (s *Sink) begin() (end func()) {
	s.mutex.Lock()
	s.now, s.writeID = time.Now(), rand.Uint64()
	return s.mutex.Unlock
}

type filledTable struct {
	name    string
	columns proto.Input
}

func (s *Sink) insert(ctx context.Context, t filledTable) error {
	// The rows are distinct already.
	ctx = clickhouse.Context(ctx, clickhouse.WithSettings(clickhouse.Settings{"optimize_on_insert": 0}))
	return s.retry(ctx, func() error { return s.db.InsertColumns(ctx, t.name, t.columns) })
}

func (s *Sink) retry(ctx context.Context, do func() error) error { return store.Retry(ctx, s.log, do) }

// selectAll fills rows with a query's result, retrying during an outage.
func selectAll[T any](ctx context.Context, s *Sink, query string, params store.Params) (rows []T, err error) {
	err = s.retry(ctx, func() error {
		rows = nil
		return s.db.Select(store.Bind(ctx, params), &rows, query)
	})
	return rows, err
}
