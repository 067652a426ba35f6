package reports

import (
	"context"
	"time"

	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/sinks/export"
)

// Case gives one finding, also a withdrawn one.
func (r *Reader) Case(ctx context.Context, id string) (*Result, error) {
	if len(id) > maxValue {
		return nil, problem.NotFound("no_finding")
	}
	result, err := r.Read(ctx, Finding, Query{Finding: id})
	if err == nil && len(result.Rows) == 0 {
		return nil, problem.NotFound("no_finding")
	}
	return result, err
}

// ProposalsRight is what Proposals needs, since they are of every PV.
const ProposalsRight = access.SeeFindings | access.SeeNetwork

// Proposals lists the tickets of confirmed findings, for a block list.
func (r *Reader) Proposals(ctx context.Context) (export.Table, error) {
	if err := r.require(ProposalsRight); err != nil {
		return export.Table{}, err
	}
	if err := r.audit(ctx, access.ProposalsListed, "", ""); err != nil {
		return export.Table{}, err
	}
	return fraud.Proposals(ctx, r.db, fraud.Filter{})
}

// FindingsAsOf is when the fraud rules last ran on changed data, and zero if they never have.
func (r *Reader) FindingsAsOf(ctx context.Context) (time.Time, error) {
	if err := r.require(access.SeeFindings); err != nil {
		return time.Time{}, err
	}
	run, err := fraud.LastRun(ctx, r.db)
	return run.FinishedAt.In(berlin.Location), err
}
