package reports

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/sinks/export"
)

// MaxNote is the limit on a reviewer's note, in characters.
const MaxNote = 500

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

// Review confirms or dismisses a finding, or opens it again.
func (r *Reader) Review(ctx context.Context, id, status, note string) error {
	if err := r.require(access.ReviewFindings); err != nil {
		return err
	}
	if allowed := Choices["status"]; !slices.Contains(allowed, status) {
		return problem.BadRequest("bad_choice", "status", status, strings.Join(allowed, ", "))
	}
	if note = strings.TrimSpace(note); utf8.RuneCountInString(note) > MaxNote || !utf8.ValidString(note) {
		return problem.BadRequest("bad_note", strconv.Itoa(MaxNote))
	}
	if _, err := r.Case(ctx, id); err != nil {
		return err
	}
	if err := r.audit(ctx, access.FindingReviewed, id, strings.TrimSuffix(status+": "+note, ": ")); err != nil {
		return err
	}
	_, err := fraud.SetStatus(ctx, r.db, id, fraud.Mark{Status: fraud.Status(status), By: r.caller.Name, Note: note})
	if errors.Is(err, fraud.ErrBadMark) {
		return problem.BadRequest("bad_note", strconv.Itoa(MaxNote))
	}
	return err
}

// ProposalsRight is what Proposals needs, since they are of every PV.
const ProposalsRight = access.SeeFindings | access.SeeNetwork

// Proposals lists the tickets of confirmed findings, for a block list.
func (r *Reader) Proposals(ctx context.Context) (export.Table, error) {
	if err := r.require(ProposalsRight); err != nil {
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
