// Package privacy deletes personal data: one ticket's on request, and all that has outlived
// its retention.
package privacy

import (
	"context"
	_ "embed"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/google/uuid"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/erasure"
	"kontrollwerk/internal/store/undo"
	"kontrollwerk/internal/store/vault"
	"kontrollwerk/schemas/model"
)

var (
	//go:embed identities.sql
	identitiesSQL string
	//go:embed footprint.sql
	footprintSQL string
)

// Footprint is what the store holds of one ticket.
type Footprint struct {
	Identities []model.TicketID `json:"identities"`
	Controls   uint64           `json:"controls"`
	Issuances  uint64           `json:"issuances"`
	Returns    uint64           `json:"returns"`
	Findings   uint64           `json:"findings"`
	Rejects    uint64           `json:"rejects"`

	controls []uuid.UUID
	days     []string // of the controls, and the first of their months
	rejects  []uuid.UUID
}

// Find changes nothing.
func Find(ctx context.Context, db *store.Store, keys *vault.Vault, ticket model.TicketID) (*Footprint, error) {
	f := &Footprint{Identities: []model.TicketID{ticket}}
	var others []string
	if err := db.QueryRow(store.Bind(ctx, store.Params{"ticket": store.Text(ticket)}), identitiesSQL).Scan(&others); err != nil {
		return nil, fmt.Errorf("look for the ticket's other identities: %w", err)
	}
	for _, other := range others {
		f.Identities = append(f.Identities, model.TicketID(other))
	}
	if err := f.readControls(ctx, db); err != nil {
		return nil, err
	}
	if err := db.QueryRow(f.bind(ctx), footprintSQL).Scan(&f.Issuances, &f.Returns, &f.Findings); err != nil {
		return nil, fmt.Errorf("count the ticket's sales and findings: %w", err)
	}
	var err error
	if f.rejects, err = f.findRejects(ctx, db, keys); err != nil {
		return nil, fmt.Errorf("search the rejects: %w", err)
	}
	f.Rejects = uint64(len(f.rejects))
	return f, nil
}

func (f *Footprint) bind(ctx context.Context) context.Context {
	return store.Bind(ctx, store.Params{
		"tickets": store.Array(f.Identities, store.Text), "pattern": store.Text(f.pattern()), "days": store.Array(f.days, store.Text),
	})
}

// pattern finds an identity in a sentence. Its group is the character behind it, which keeps
// vdv:1:2 from matching vdv:1:23.
func (f *Footprint) pattern() string {
	quoted := make([]string, len(f.Identities))
	for i, identity := range f.Identities {
		quoted[i] = regexp.QuoteMeta(string(identity))
	}
	return `(?:` + strings.Join(quoted, "|") + `)([^\w-]|$)`
}

func (f *Footprint) readControls(ctx context.Context, db *store.Store) error {
	const query = `SELECT groupUniqArray(event_id), groupUniqArrayArray([toString(toDate(time)), toString(toStartOfMonth(time))])
		FROM (SELECT event_id, time, ticket, other_tickets FROM control_rows UNION ALL SELECT event_id, time, ticket, other_tickets FROM control_reports)
		WHERE ticket IN {tickets:Array(String)} OR hasAny(other_tickets, {tickets:Array(String)})`
	if err := db.QueryRow(f.bind(ctx), query).Scan(&f.controls, &f.days); err != nil {
		return fmt.Errorf("look for the ticket's controls: %w", err)
	}
	f.Controls = uint64(len(f.controls))
	return nil
}

// Erase removes a ticket under all its identities, and returns what the store held. If it is
// interrupted, calling it again finishes it.
func Erase(ctx context.Context, db *store.Store, keys *vault.Vault, ticket model.TicketID) (*Footprint, error) {
	f, err := Find(ctx, db, keys, ticket)
	if err != nil {
		return nil, err
	}
	tombstones := erasure.NewTombstones(db, keys)
	if err := tombstones.Add(ctx, f.Identities); err != nil {
		return nil, err
	}
	return f, undisturbed(ctx, db, func(ctx context.Context) error {
		// A writer that finished since Find has not seen the tombstones.
		if err := f.readControls(ctx, db); err != nil {
			return err
		}
		tables, err := f.removeTraces(ctx, db)
		if err != nil {
			return err
		}
		for _, identity := range f.Identities {
			if err := tombstones.MaskSales(ctx, identity); err != nil {
				return err
			}
		}
		// The controls go last, since they lead to all the rest.
		if err := erasure.RemoveControls(ctx, db, f.controls); err != nil {
			return err
		}
		return db.Scrub(ctx, slices.Concat(tables, erasure.Tables)...)
	})
}

// undisturbed calls remove while no undo or refresh can write again what it takes away.
func undisturbed(ctx context.Context, db *store.Store, remove func(ctx context.Context) error) error {
	return undo.Exclude(ctx, db, func(ctx context.Context) error { return derive.WithoutRefresh(ctx, db, remove) })
}

func (f *Footprint) removeTraces(ctx context.Context, db *store.Store) (tables []string, err error) {
	derived, err := derivedTraces(ctx, db)
	if err != nil {
		return nil, err
	}
	for _, t := range slices.Concat(derived, traces) {
		if err := t.remove(f.bind(ctx), db); err != nil {
			return nil, err
		}
		tables = append(tables, t.table)
	}
	deleteEach := func(ids []uuid.UUID, table, condition string) error {
		return erasure.ForEvents(ctx, ids, func(ctx context.Context) error {
			_, err := db.Delete(ctx, table, condition)
			return err
		})
	}
	if err := deleteEach(f.rejects, "reject_payload_rows", "reject_id IN {ids:Array(UUID)}"); err != nil {
		return nil, err
	}
	return append(tables, "reject_payload_rows"), deleteEach(f.controls, "finding_rows", findingsWhere("hasAny(evidence, {ids:Array(UUID)})"))
}
