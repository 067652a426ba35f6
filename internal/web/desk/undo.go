package desk

import (
	"context"
	"slices"

	"kontrollwerk/internal/store/undo"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/problem"
)

// Sources lists the imports and event files that stand, newest first.
func (d *Desk) Sources(ctx context.Context) ([]undo.Source, error) {
	if err := d.require(access.KeepBooks); err != nil {
		return nil, err
	}
	return undo.Sources(ctx, d.db)
}

// Source gives the one of this name.
func (d *Desk) Source(ctx context.Context, name string) (undo.Source, error) {
	sources, err := d.Sources(ctx)
	if err != nil {
		return undo.Source{}, err
	}
	i := slices.IndexFunc(sources, func(source undo.Source) bool { return source.Name == name })
	if i < 0 {
		return undo.Source{}, problem.NotFound("no_source", name)
	}
	return sources[i], nil
}

// PlanUndo says what Undo would do.
func (d *Desk) PlanUndo(ctx context.Context, name string) (undo.Report, error) {
	if _, err := d.Source(ctx, name); err != nil {
		return undo.Report{}, err
	}
	report, err := undo.Withdraw(ctx, d.db, name, undo.Options{DryRun: true})
	if err != nil && !isOurFault(err) {
		err = problem.Refused(err)
	}
	return report, err
}

// Undo withdraws a source.
func (d *Desk) Undo(ctx context.Context, name string) (*Job, error) {
	if _, err := d.Source(ctx, name); err != nil {
		return nil, err
	}
	return d.start(ctx, Undoing, name, "", func(ctx context.Context, _ func(int, int)) ([]byte, error) {
		return nil, d.locked(ctx, "uploads", func(ctx context.Context) error {
			if _, err := d.Source(ctx, name); err != nil {
				return err
			}
			_, err := undo.Withdraw(ctx, d.db, name, undo.Options{By: d.caller.Actor()})
			return err
		})
	})
}
