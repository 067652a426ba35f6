// Package pipeline reads events from Kafka or files, judges them and stores them exactly once.
package pipeline

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/platform/setting"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/vault"
	"kontrollwerk/pipeline/internal/eventformat"
	"kontrollwerk/pipeline/internal/husst"
	"kontrollwerk/pipeline/internal/judge"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/eventstore"
)

// Settings are those of the batch loop and of its parts.
type Settings struct {
	// BatchSize is the number of events that are written together. Memory grows with it.
	BatchSize int `env:"BATCH_SIZE, default=32768" want:"1..1048576"`
	// FlushInterval is how long an event waits for its batch to fill.
	FlushInterval time.Duration `env:"FLUSH_INTERVAL, default=2s" want:"1ns.."`
	// DrainTimeout is how long the batches in hand may take after a signal to stop.
	DrainTimeout time.Duration `env:"DRAIN_TIMEOUT, default=25s" want:"1ns.."`

	Formats   eventformat.Settings
	Judge     judge.Settings
	Retention eventstore.Settings
	Vault     vault.Settings
}

// Validate implements config.Validator.
func (s Settings) Validate() error { return setting.Check(s) }

// Pipeline runs one source at a time.
type Pipeline struct {
	settings  Settings
	log       zerolog.Logger
	rejectLog zerolog.Logger
	db        *store.Store
	parser    *eventformat.Parser
	judges    *judge.Follower
	sink      *eventstore.Sink
	monitor   *Monitor
	numbers   atomic.Pointer[husst.Numbers]
	batches   [batchesInHand]batch

	disconnect func() error // set by Connect
	warned     sync.Map     // of sourceWarning
}

// Open checks the settings and the secret, and loads the master data, which it follows until ctx ends.
// It is for commands that have the store open. Other programs call Connect.
func Open(ctx context.Context, db *store.Store, settings Settings, log zerolog.Logger) (*Pipeline, error) {
	if err := settings.Validate(); err != nil {
		return nil, err
	}
	parser, err := eventformat.NewParser(settings.Formats)
	if err != nil {
		return nil, err
	}
	var keys *vault.Vault
	err = store.Retry(ctx, log, func() (err error) {
		keys, err = vault.Open(ctx, db, settings.Vault)
		return err
	})
	if err != nil {
		return nil, err
	}
	sink, err := eventstore.New(db, keys, settings.Retention, log)
	if err != nil {
		return nil, err
	}
	judges, err := judge.Follow(ctx, db, settings.Judge, keys, log)
	if err != nil {
		return nil, err
	}
	return &Pipeline{
		settings: settings, log: log, db: db, parser: parser, judges: judges, sink: sink, monitor: NewMonitor(),
		rejectLog: log.Sample(&zerolog.BurstSampler{Burst: 20, Period: time.Minute}),
	}, nil
}

// Counts say what became of the messages of one run: Received = Stored + Duplicate + Rejected.
// An event that an earlier run stored is a duplicate.
type Counts struct {
	Received  uint64 `json:"received"`
	Stored    uint64 `json:"stored"`
	Duplicate uint64 `json:"duplicate"`
	Rejected  uint64 `json:"rejected"`

	// What Stored consists of: controls by their verdict, issuances and returns.
	Valid     uint64 `json:"valid"`
	Invalid   uint64 `json:"invalid"`
	Undecided uint64 `json:"undecided"`
	Issuances uint64 `json:"issuances"`
	Returns   uint64 `json:"returns"`
	// ShiftRecords are HUSST's sales, counts, inspections, penalty fares and shifts.
	ShiftRecords uint64 `json:"shift_records,omitempty"`

	// Of the duplicates, Replaced changed their event by a higher revision or a correction.
	// Conflicts differ from their event, with neither to decide.
	Replaced  uint64 `json:"replaced,omitempty"`
	Conflicts uint64 `json:"conflicts,omitempty"`
}

func (c *Counts) add(entries []eventstore.Entry) {
	c.Received += uint64(len(entries))
	for i := range entries {
		switch entry := &entries[i]; entry.Outcome {
		case eventstore.Rejected:
			c.Rejected++
		case eventstore.Duplicate:
			c.Duplicate++
			if entry.Replaced {
				c.Replaced++
			} else if entry.Conflict {
				c.Conflicts++
			}
		case eventstore.Stored:
			c.Stored++
			*c.kindOf(entry)++
		}
	}
}

func (c *Counts) kindOf(entry *eventstore.Entry) *uint64 {
	switch {
	case entry.Event.Issuance != nil:
		return &c.Issuances
	case entry.Event.Return != nil:
		return &c.Returns
	case entry.Event.Record != nil:
		return &c.ShiftRecords
	case entry.Judgement.Verdict == model.Valid:
		return &c.Valid
	case entry.Judgement.Verdict == model.Invalid:
		return &c.Invalid
	}
	return &c.Undecided
}
