// Package undo withdraws an event file or an import from the store.
//
// ClickHouse cannot change several tables at once. So a file's undo first makes a plan, which changes
// nothing, and then records that it is decided. From there every step can be repeated, and
// whoever uses the store next finishes what a killed undo left.
package undo

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
	"github.com/google/uuid"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
)

// ReplayLock is held by a replay, which would write again the rows that an undo takes away.
const ReplayLock = "replay"

// The steps, as undo_steps has them.
const (
	announced uint8 = iota // writers now wait for the end, and then write their batch again
	decided
	replaced
	ended
)

// undo is a row of undo_steps.
type undo struct {
	ID      uuid.UUID `ch:"undo"`
	Step    uint8     `ch:"step"`
	BegunAt time.Time `ch:"begun_at"`
	Stream  uint64    `ch:"stream"`
	File    string    `ch:"file"`
	SHA256  string    `ch:"sha256"`
	Actor   string    `ch:"actor"`
	Role    string    `ch:"role"`
	Org     uint32    `ch:"org"`
	Address string    `ch:"address"`
}

// Report says what an undo did.
type Report struct {
	// Import is set for an import. All else is for an event file, and counts its events.
	Import *importer.Report `json:"import,omitempty"`

	File File `json:"file,omitzero"`
	// Removed came from no other source.
	Removed uint64 `json:"removed"`
	// Restored are back at the values that another source reported.
	Restored uint64 `json:"restored"`
	// Kept stay as they are, since another source brought them too.
	Kept uint64 `json:"kept"`
	// Rejects are the file's open ones, which go with it.
	Rejects uint64 `json:"rejects"`
}

func withdrawFile(ctx context.Context, db *store.Store, name string, options Options) (report Report, err error) {
	ctx, release, err := db.Lock(ctx, ReplayLock)
	if err != nil {
		return report, err
	}
	defer release()
	err = Exclude(ctx, db, func(ctx context.Context) (err error) {
		file, err := Find(ctx, db, name)
		if err != nil {
			return err
		}
		u := &undo{
			ID: uuid.New(), BegunAt: time.Now(), Stream: file.Stream, File: file.Name, SHA256: file.SHA256,
			Actor: options.By.Name, Role: options.By.Role, Org: uint32(options.By.Org), Address: options.By.Address,
		}
		if options.DryRun {
			report, err = u.plan(ctx, db)
			err = errors.Join(err, dropPlan(ctx, db))
		} else {
			report, err = u.run(ctx, db)
		}
		report.File = file
		return err
	})
	return report, err
}

func (u *undo) run(ctx context.Context, db *store.Store) (Report, error) {
	if err := u.reach(ctx, db, announced); err != nil {
		return Report{}, err
	}
	report, err := u.plan(ctx, db)
	if err == nil {
		err = u.stage(ctx, db)
	}
	if err != nil {
		return report, errors.Join(fmt.Errorf("nothing was undone: %w", err), u.finish(context.WithoutCancel(ctx), db))
	}
	if err = u.reach(ctx, db, decided); err == nil {
		err = u.finish(ctx, db)
	}
	if err != nil {
		return report, fmt.Errorf("the undo was interrupted, and the next command on this store ends it: %w", err)
	}
	return report, nil
}

func (u *undo) reach(ctx context.Context, db *store.Store, step uint8) error {
	u.Step = step
	return db.Insert(ctx, "undo_steps", nil, func(batch driver.Batch) error { return batch.AppendStruct(u) })
}

// finish carries out an undo that is decided, and gives up one that is not.
func (u *undo) finish(ctx context.Context, db *store.Store) error {
	if u.Step == decided {
		if err := u.replaceRows(ctx, db); err != nil {
			return err
		}
		if err := u.reach(ctx, db, replaced); err != nil {
			return err
		}
	}
	if u.Step == replaced {
		if err := u.forgetFile(ctx, db); err != nil {
			return err
		}
	}
	if err := u.reach(ctx, db, ended); err != nil {
		return err
	}
	return dropPlan(ctx, db)
}

func unfinished(ctx context.Context, db *store.Store) (undos []undo, err error) {
	const query = "SELECT * FROM (SELECT * FROM undo_steps ORDER BY step DESC LIMIT 1 BY undo) WHERE step < {ended:UInt8}"
	if err := db.Select(store.Bind(ctx, store.Params{"ended": store.Int(ended)}), &undos, query); err != nil {
		return nil, fmt.Errorf("look for an unfinished undo: %w", err)
	}
	return undos, nil
}

// Finish returns once no undo is half done. It waits for one that runs, and ends one that was killed.
func Finish(ctx context.Context, db *store.Store) error {
	if undos, err := unfinished(ctx, db); err != nil || len(undos) == 0 {
		return err
	}
	return Exclude(ctx, db, func(context.Context) error { return nil })
}

// Exclude calls do while no undo is half done or can begin. Take it before any other lock.
func Exclude(ctx context.Context, db *store.Store, do func(ctx context.Context) error) error {
	ctx, release, err := db.Lock(ctx, "undo")
	if err != nil {
		return err
	}
	defer release()
	undos, err := unfinished(ctx, db)
	if err != nil {
		return err
	}
	for _, u := range undos {
		if err := u.finish(ctx, db); err != nil {
			return fmt.Errorf("finish the interrupted undo of %s: %w", u.File, err)
		}
	}
	return do(ctx)
}
