// Package erasure keeps erased tickets out of the event tables: it knows their tombstones, and
// removes their rows for `ingest erase` and for a writer that raced with it.
package erasure

import (
	"context"
	"fmt"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/vault"
	"kontrollwerk/schemas/model"
)

// Tombstones are the keyed hashes of the erased identities. They serve one goroutine.
type Tombstones struct {
	db     *store.Store
	keys   *vault.Vault
	hashes map[uint64]bool
}

// NewTombstones knows none until Refresh.
func NewTombstones(db *store.Store, keys *vault.Vault) *Tombstones {
	return &Tombstones{db: db, keys: keys}
}

// Refresh reads the tombstones.
func (t *Tombstones) Refresh(ctx context.Context) error {
	var hashes []uint64
	if err := t.db.QueryRow(ctx, "SELECT groupArray(hash) FROM erased_tickets").Scan(&hashes); err != nil {
		return fmt.Errorf("read the erased tickets: %w", err)
	}
	t.hashes = make(map[uint64]bool, len(hashes))
	for _, hash := range hashes {
		t.hashes[hash] = true
	}
	return nil
}

// Add writes a tombstone for each identity.
func (t *Tombstones) Add(ctx context.Context, tickets []model.TicketID) error {
	return t.db.Insert(ctx, "erased_tickets", []string{"hash"}, func(batch driver.Batch) error {
		for _, ticket := range tickets {
			if err := batch.Append(t.hash(ticket)); err != nil {
				return err
			}
		}
		return nil
	})
}

// Cover reports whether one of the identities is erased.
func (t *Tombstones) Cover(tickets ...model.TicketID) bool {
	if len(t.hashes) == 0 {
		return false
	}
	for _, ticket := range tickets {
		if t.hashes[t.hash(ticket)] {
			return true
		}
	}
	return false
}

// Alias stands for an erased ticket in its issuances and returns. It is the same each time, so
// that a later return still ends a subscription.
func (t *Tombstones) Alias(ticket model.TicketID) model.TicketID {
	return model.TicketID(fmt.Sprintf("erased:%016x", t.hash(ticket)))
}

func (t *Tombstones) hash(ticket model.TicketID) uint64 {
	return t.keys.Hash(vault.Ticket, []byte(ticket))
}
