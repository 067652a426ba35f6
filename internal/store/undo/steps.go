package undo

import (
	"context"
	_ "embed"
	"fmt"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/audit"
	"kontrollwerk/internal/store/erasure"
	"kontrollwerk/schemas/model"
)

var (
	//go:embed plan.sql
	planSQL string
	//go:embed plan_records.sql
	planRecordsSQL string
	//go:embed changes.sql
	changesSQL string
	//go:embed restore.sql
	restoreSQL string
)

const eventsAtOnce = 500_000

// Each kind of event has the tables KIND_rows and KIND_reports.
var kinds = []string{"control", "issuance", "return"}

const (
	ofFile = "stream = {stream:UInt64}"
	ofPlan = "FROM undo_plan WHERE undo = {undo:UUID}"
)

// planned is the condition for the events whose row of the plan meets another.
func planned(condition string) string {
	return "event_id IN (SELECT event_id " + ofPlan + " AND " + condition + ")"
}

func (u *undo) params() store.Params {
	return store.Params{
		"undo": store.Text(u.ID.String()), "stream": store.Int(u.Stream), "begun_at": store.Time(u.BegunAt),
		"file": store.Text(u.File), "sha256": store.Text(u.SHA256),
	}
}

func (u *undo) plan(ctx context.Context, db *store.Store) (Report, error) {
	params := u.params()
	var received uint64
	if err := db.QueryRow(store.Bind(ctx, params), "SELECT sum(length(ids)) FROM receipt_rows WHERE "+ofFile).Scan(&received); err != nil {
		return Report{}, fmt.Errorf("read the file's receipts: %w", err)
	}
	parts := received/eventsAtOnce + 1
	for part := range parts {
		params["parts"], params["part"] = store.Int(parts), store.Int(part)
		if err := db.Exec(store.Bind(ctx, params), planSQL); err != nil {
			return Report{}, fmt.Errorf("plan the undo: %w", err)
		}
	}
	if err := db.Exec(store.Bind(ctx, params), planRecordsSQL); err != nil {
		return Report{}, fmt.Errorf("plan the undo of HUSST records: %w", err)
	}
	return u.count(ctx, db)
}

func (u *undo) count(ctx context.Context, db *store.Store) (r Report, err error) {
	const query = `SELECT countIf(fate = 'removed'), countIf(fate = 'restored'), countIf(fate IN ('rewritten', 'untouched')),
		assumeNotNull((SELECT count() FROM reject_rows FINAL WHERE resolved = 0 AND ` + ofFile + `)) ` + ofPlan
	err = db.QueryRow(store.Bind(ctx, u.params()), query).Scan(&r.Removed, &r.Restored, &r.Kept, &r.Rejects)
	return r, err
}

func dropPlan(ctx context.Context, db *store.Store) error {
	return db.Exec(ctx, "TRUNCATE TABLE undo_plan")
}

// stage copies the rows that will be deleted and written again to the tables of reports.
func (u *undo) stage(ctx context.Context, db *store.Store) error {
	for _, kind := range kinds {
		statement := fmt.Sprintf("INSERT INTO %[1]s_reports SELECT * FROM %[1]s_rows WHERE version != %s AND %s",
			kind, erasure.VoidedSQL, planned("kind = '"+kind+"' AND fate IN ('restored', 'rewritten')"))
		if err := db.Exec(store.Bind(ctx, u.params()), statement); err != nil {
			return fmt.Errorf("keep the rows of %s_rows: %w", kind, err)
		}
	}
	return nil
}

// replaceRows deletes before it inserts, since a restored row has the lower version.
func (u *undo) replaceRows(ctx context.Context, db *store.Store) error {
	if err := u.record(ctx, db); err != nil {
		return err
	}
	ctx = store.Bind(ctx, u.params())
	if _, err := db.Delete(ctx, "payload_rows", planned("kind = 'control' AND fate = 'removed'")); err != nil {
		return err
	}
	for _, kind := range kinds {
		if _, err := db.Delete(ctx, kind+"_rows", planned("kind = '"+kind+"' AND fate != 'untouched'")); err != nil {
			return err
		}
		if err := db.Exec(ctx, fmt.Sprintf(restoreSQL, kind)); err != nil {
			return fmt.Errorf("restore the rows of %s_rows: %w", kind, err)
		}
	}
	return nil
}

// record writes the same rows however often it runs.
func (u *undo) record(ctx context.Context, db *store.Store) error {
	r, err := u.count(ctx, db)
	if err != nil {
		return err
	}
	entry := audit.Entry{
		Time: u.BegunAt, ID: u.ID, Action: audit.EventsUndone, Subject: u.File,
		Actor:  audit.Actor{Name: u.Actor, Role: u.Role, Org: model.OrgID(u.Org), Address: u.Address},
		Detail: fmt.Sprintf("SHA-256 %s: %d events removed, %d restored, %d kept", u.SHA256, r.Removed, r.Restored, r.Kept),
	}
	if err := audit.Write(ctx, db, entry); err != nil {
		return err
	}
	return db.Exec(store.Bind(ctx, u.params()), changesSQL)
}

// forgetFile lets the file be loaded anew. Where it was the first to bring an event that stays,
// the next delivery now counts as the one that stored it.
func (u *undo) forgetFile(ctx context.Context, db *store.Store) error {
	const (
		nowFirst    = "stream + position IN (SELECT new_origin " + ofPlan + " AND fate IN ('restored', 'rewritten'))"
		promoted    = "arrayCount((position, outcome) -> outcome = 'duplicate' AND " + nowFirst + ", positions, outcomes)"
		newOutcomes = "arrayMap((position, outcome) -> if(outcome = 'duplicate' AND " + nowFirst + ", 'stored', toString(outcome)), positions, outcomes)"
		notKept     = "(event_id, report) NOT IN (SELECT event_id, arrayJoin(kept_reports) " + ofPlan + ")"
	)
	ctx = store.Bind(ctx, u.params())
	for _, kind := range kinds {
		if _, err := db.Delete(ctx, kind+"_reports", planned("kind = '"+kind+"'")+" AND "+notKept); err != nil {
			return err
		}
	}
	// The marks go before the receipts, which would otherwise look lost.
	for _, table := range []string{"husst_record_rows", "reject_payload_rows", "reject_rows", "receipt_marks", "receipt_rows"} {
		if _, err := db.Delete(ctx, table, ofFile); err != nil {
			return err
		}
	}
	for _, update := range []struct{ table, assignments, condition string }{
		{"receipt_rows", "stored = stored + " + promoted + ", duplicate = duplicate - " + promoted + ", outcomes = " + newOutcomes, promoted + " > 0"},
		{"reject_rows", "outcome = 'stored'", "outcome = 'duplicate' AND " + nowFirst},
		{"event_file_rows", "undone = true", ofFile},
	} {
		if _, err := db.Update(ctx, update.table, update.assignments, update.condition); err != nil {
			return err
		}
	}
	return nil
}
