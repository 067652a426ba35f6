// Package eventstore writes events, rejects and receipts to ClickHouse, and reads them back
// for replay and reconciliation. Every write may be repeated without harm.
package eventstore

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/rs/zerolog"

	"kontrollwerk/internal/platform/setting"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/erasure"
	"kontrollwerk/internal/store/vault"
	"kontrollwerk/sinks/eventstore/internal/column"
	"kontrollwerk/sinks/eventstore/internal/eventrow"
)

// Settings say how long personal data is kept.
type Settings struct {
	// PayloadRetentionDays counts from an event's or reject's first storage. 0 keeps no bytes at all.
	PayloadRetentionDays uint `env:"PAYLOAD_RETENTION_DAYS, default=90" want:"0..3660"`
}

// Validate implements config.Validator.
func (s Settings) Validate() error { return setting.Check(s) }

// Sink is safe for concurrent use, but writes one batch at a time.
type Sink struct {
	db        *store.Store
	vault     *vault.Vault
	log       zerolog.Logger
	retention time.Duration

	mutex          sync.Mutex
	tables         [eventrow.Kinds]*column.Table[*eventrow.Row]
	payloads       *column.Table[*eventrow.Row]
	removed        *column.Table[*eventrow.Row]
	rejects        *column.Table[*reject]
	rejectPayloads *column.Table[*reject]
	receipts       *column.Table[*receipt]
	records        *column.Table[*recordRow]
	tombstones     *erasure.Tombstones
	seen           watched

	// The write in hand.
	deliveries []delivery
	events     []eventrow.Event
	now        time.Time
	writeID    uint64
}

// New returns a sink on an open store.
func New(db *store.Store, keys *vault.Vault, settings Settings, log zerolog.Logger) (*Sink, error) {
	if err := settings.Validate(); err != nil {
		return nil, err
	}
	s := &Sink{db: db, vault: keys, log: log, retention: time.Duration(settings.PayloadRetentionDays) * 24 * time.Hour}
	s.tables, s.payloads = eventrow.NewTables(func(*eventrow.Row) uint64 { return s.writeID }), s.payloadTable()
	s.rejects, s.rejectPayloads, s.receipts = s.rejectTable(), s.rejectPayloadTable(), s.receiptTable()
	s.records = s.recordTable()
	s.removed, s.tombstones = removedTable(), erasure.NewTombstones(db, keys)
	return s, nil
}

func (s *Sink) payloadTable() *column.Table[*eventrow.Row] {
	return column.NewTable("payload_rows", eventrow.KeyColumns(), []column.Column[*eventrow.Row]{
		column.Sealed("sealed", s.vault.Seal, func(r *eventrow.Row) (plain, owner []byte) { return r.Control.Payload, r.ID[:] }),
		column.Clock("expires_at", func(*eventrow.Row) time.Time { return s.now.Add(s.retention) }),
	})
}

// Write stores a batch durably and sets each entry's Outcome. It retries during an outage.
func (s *Sink) Write(ctx context.Context, batch *Batch) error {
	undone, err := s.writeOnce(ctx, batch)
	for undone && err == nil {
		// An undo ran meanwhile, and may have taken away a row that this batch relied on.
		before := slices.Clone(batch.Entries)
		undone, err = s.writeOnce(ctx, batch)
		for i := range before {
			batch.Entries[i].addEarlier(&before[i])
		}
	}
	return err
}

func (s *Sink) writeOnce(ctx context.Context, batch *Batch) (undone bool, err error) {
	defer s.begin()()
	if _, _, err := s.catchUp(ctx); err != nil {
		return false, err
	}
	if err := s.registerFiles(ctx, batch.Spans); err != nil {
		return false, err
	}
	if err := s.store(ctx, batch); err != nil {
		return false, err
	}
	erased, undone, err := s.catchUp(ctx)
	if erased && err == nil {
		err = s.removeErased(ctx, s.deliveredRows())
	}
	return undone, err
}

func (s *Sink) store(ctx context.Context, batch *Batch) error {
	events, err := s.planEvents(ctx, batch.Entries)
	if err != nil {
		return err
	}
	records, err := s.planRecords(ctx, batch.Entries)
	if err != nil {
		return err
	}
	rejects, err := s.planRejects(ctx, batch.Entries)
	if err != nil {
		return err
	}
	if err := s.recordChanges(ctx, records); err != nil {
		return err
	}
	if err := s.keepReports(ctx, &events); err != nil {
		return err
	}
	// Bytes come before their rows, since what has a row never gets its bytes again.
	// Receipts come last, since they vouch for all the rest.
	blocks := []column.Block{s.payloads.Fill(events.payloads), s.rejectPayloads.Fill(s.keptRejects(rejects))}
	for kind, table := range s.tables {
		blocks = append(blocks, table.Fill(events.winners[kind]))
	}
	blocks = append(blocks, s.records.Fill(records), s.removed.Fill(events.withheld), s.rejects.Fill(rejects), s.receipts.Fill(receiptsOf(batch)), marksOf(batch.Spans))
	for _, block := range blocks {
		if err := s.insert(ctx, block); err != nil {
			return err
		}
	}
	return nil
}

func (s *Sink) begin() (end func()) {
	s.mutex.Lock()
	s.now, s.writeID = time.Now(), rand.Uint64()
	return s.mutex.Unlock
}

func (s *Sink) insert(ctx context.Context, block column.Block) error {
	// The rows are distinct already.
	ctx = clickhouse.Context(ctx, clickhouse.WithSettings(clickhouse.Settings{"optimize_on_insert": 0}))
	return s.retry(ctx, func() error { return s.db.InsertColumns(ctx, block.Table, block.Columns) })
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
