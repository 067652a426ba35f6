package erasure

import (
	"context"
	_ "embed"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

// Tables are those that this package deletes from.
var Tables = []string{"payload_rows", "control_rows", "issuance_rows", "return_rows", "control_reports", "issuance_reports", "return_reports"}

// VoidedSQL is the version of an issuance's row that MaskSales is about to delete.
const VoidedSQL = "bitNot(toUInt128(0))"

//go:embed mask_issuances.sql
var maskIssuancesSQL string

// Beside REPLACE, a WHERE would see the alias in place of the column.
const maskReturnsSQL = `INSERT INTO return_rows
SELECT * REPLACE ({alias:String} AS ticket) FROM (SELECT * FROM return_rows WHERE ticket = {ticket:String})`

// ForEvents calls do with {ids:Array(UUID)} bound to as many of the ids as fit into a request.
func ForEvents(ctx context.Context, ids []uuid.UUID, do func(ctx context.Context) error) error {
	const idsAtOnce = 2000
	for chunk := range slices.Chunk(ids, idsAtOnce) {
		bound := store.Array(chunk, func(id uuid.UUID) store.Value { return store.Text(id.String()) })
		if err := do(store.Bind(ctx, store.Params{"ids": bound})); err != nil {
			return err
		}
	}
	return nil
}

// RemoveControls deletes these controls and their payloads.
func RemoveControls(ctx context.Context, db *store.Store, ids []uuid.UUID) error {
	const named = "event_id IN {ids:Array(UUID)}"
	return ForEvents(ctx, ids, func(ctx context.Context) error {
		if _, err := db.Delete(ctx, "payload_rows", named); err != nil {
			return err
		}
		return RemoveControlRows(ctx, db, named)
	})
}

// RemoveControlRows deletes the controls that meet a condition, and keeps their receipts in balance.
func RemoveControlRows(ctx context.Context, db *store.Store, condition string) error {
	err := db.Exec(ctx, "INSERT INTO removed_events SELECT event_id, argMax(origin, version) FROM control_rows WHERE "+condition+" GROUP BY event_id")
	if err != nil {
		return fmt.Errorf("record the controls to remove: %w", err)
	}
	if _, err := db.Delete(ctx, "control_reports", condition); err != nil {
		return err
	}
	_, err = db.Delete(ctx, "control_rows", condition)
	return err
}

// MaskSales moves a ticket's issuances and returns to its alias. The money is the same after
// each statement, so a settlement or a crash may come between any two.
func (t *Tombstones) MaskSales(ctx context.Context, ticket model.TicketID) error {
	ctx = store.Bind(ctx, store.Params{"ticket": store.Text(ticket), "alias": store.Text(t.Alias(ticket))})
	for table, assignments := range map[string]string{
		"issuance_reports": "ticket = {alias:String}, issuing_sam = NULL, issuing_sam_sequence = NULL",
		"return_reports":   "ticket = {alias:String}",
	} {
		if _, err := t.db.Update(ctx, table, assignments, "ticket = {ticket:String}"); err != nil {
			return err
		}
	}
	for _, statement := range []string{maskReturnsSQL, maskIssuancesSQL} {
		if err := t.db.Exec(ctx, statement); err != nil {
			return fmt.Errorf("copy the sales to their alias: %w", err)
		}
	}
	for _, table := range []string{"issuance_rows", "return_rows"} {
		if _, err := t.db.Delete(ctx, table, "ticket = {ticket:String}"); err != nil {
			return err
		}
	}
	return nil
}
