package desk

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/sinks/export"
)

// settle starts a job that waits for the server's other settlements.
func (d *Desk) settle(ctx context.Context, task Task, period revenue.Period, details string, run work) (*Job, error) {
	return d.start(ctx, task, period.String(), details, func(ctx context.Context, progress func(int, int)) ([]byte, error) {
		select {
		case d.settling <- struct{}{}:
			defer func() { <-d.settling }()
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		result, err := run(ctx, progress)
		for cause, code := range map[error]string{
			revenue.ErrClosed: "closed_already", revenue.ErrChanged: "draft_changed", revenue.ErrBlocked: "closing_blocked", revenue.ErrNotBegun: "not_begun",
		} {
			if errors.Is(err, cause) {
				return nil, problem.New(http.StatusConflict, code)
			}
		}
		return result, err
	})
}

func (d *Desk) rules(ctx context.Context, reference string) (*scheme.Scheme, string, error) {
	version, err := d.Scheme(ctx, reference)
	if err != nil {
		return nil, "", err
	}
	rules, err := version.parse()
	return rules, version.Reference(), err
}

// Draft settles a period under a saved scheme, and keeps the result as the period's draft.
func (d *Desk) Draft(ctx context.Context, period revenue.Period, reference string) (*Job, error) {
	rules, reference, err := d.rules(ctx, reference)
	if err != nil {
		return nil, err
	}
	return d.settle(ctx, Drafting, period, reference, func(ctx context.Context, progress func(int, int)) ([]byte, error) {
		if err := d.audit(ctx, access.DraftRun, period.String(), reference); err != nil {
			return nil, err
		}
		_, err := revenue.Request{Period: period, Scheme: rules, Progress: progress}.Draft(ctx, d.db)
		return nil, err
	})
}

// comparison is the result of its job.
type comparison struct {
	Names      [2]string
	Statements [2]*revenue.Statement
}

// Compare settles a period under two saved schemes, and changes no draft.
func (d *Desk) Compare(ctx context.Context, period revenue.Period, first, second string) (_ *Job, err error) {
	var c comparison
	var rules [2]*scheme.Scheme
	for i, reference := range []string{first, second} {
		if rules[i], c.Names[i], err = d.rules(ctx, reference); err != nil {
			return nil, err
		}
	}
	return d.settle(ctx, Comparing, period, fmt.Sprint(c.Names), func(ctx context.Context, progress func(int, int)) (_ []byte, err error) {
		for i := range rules {
			request := revenue.Request{Period: period, Scheme: rules[i], Progress: func(step, steps int) { progress(i*steps+step, 2*steps) }}
			if c.Statements[i], err = request.Fresh(ctx, d.db); err != nil {
				return nil, err
			}
			c.Statements[i].Sales, c.Statements[i].LeftOut = nil, nil // large, and not compared
		}
		return json.Marshal(c)
	})
}

// Comparison gives the tables of a job of Compare.
func (d *Desk) Comparison(ctx context.Context, id string) ([]export.Table, error) {
	if err := d.require(access.KeepBooks); err != nil {
		return nil, err
	}
	var result string
	if err := d.db.QueryRow(d.bind(ctx, "id", id), "SELECT any(result) FROM job_rows FINAL WHERE id = {id:String}").Scan(&result); err != nil {
		return nil, err
	}
	if result == "" {
		return nil, problem.NotFound("no_job")
	}
	var c comparison
	if err := json.Unmarshal([]byte(result), &c); err != nil {
		return nil, err
	}
	return revenue.Compare(c.Statements[0], c.Statements[1], c.Names[0], c.Names[1]), nil
}

// NeedsSecond reports whether a closing waits for a second person.
func (d *Desk) NeedsSecond() bool { return d.secondApproval }

// Requesters are those who have asked to close this very draft, in the order in which they did.
func (d *Desk) Requesters(ctx context.Context, draft *revenue.Statement) (names []string, err error) {
	if err := d.require(access.KeepBooks); err != nil {
		return nil, err
	}
	const query = `SELECT groupArray(actor) FROM (
		SELECT actor FROM closing_requests WHERE period = {period:String} AND preview = {preview:String} GROUP BY actor ORDER BY min(time))`
	err = d.db.QueryRow(d.bind(ctx, "period", draft.Period().String(), "preview", draft.Preview), query).Scan(&names)
	return names, err
}

// Close closes a period as its draft with this preview showed it. If a second person must
// approve, the first to ask closes nothing.
func (d *Desk) Close(ctx context.Context, period revenue.Period, preview string) (*Job, error) {
	if err := d.require(access.KeepBooks); err != nil {
		return nil, err
	}
	if preview == "" {
		return nil, problem.BadRequest("no_preview")
	}
	return d.settle(ctx, Closing, period, preview, func(ctx context.Context, progress func(int, int)) ([]byte, error) {
		return nil, d.locked(ctx, "closing", func(ctx context.Context) error { return d.close(ctx, period, preview, progress) })
	})
}

func (d *Desk) close(ctx context.Context, period revenue.Period, preview string, progress func(int, int)) error {
	draft, err := revenue.LoadPeriod(ctx, d.db, period)
	switch {
	case errors.Is(err, revenue.ErrNoStatement):
		return problem.NotFound("no_statement", period.String())
	case err != nil:
		return err
	case draft.Status == revenue.StatusClosed:
		return d.closedAsAsked(ctx, period, preview)
	case draft.Preview != preview:
		return revenue.ErrChanged
	}
	requesters, err := d.request(ctx, draft)
	if err != nil || d.secondApproval && len(requesters) < 2 {
		return err
	}
	rules, err := scheme.Parse(draft.Scheme.Name, draft.Scheme.Text)
	if err != nil {
		return err
	}
	closed, err := revenue.Request{Period: period, Scheme: rules, Progress: progress, Previewed: preview}.Close(ctx, d.db)
	if err != nil {
		return err
	}
	return d.audit(ctx, access.StatementClosed, period.String(), fmt.Sprint("#", closed.Number))
}

// closedAsAsked lets a second click on the same draft end like the first.
func (d *Desk) closedAsAsked(ctx context.Context, period revenue.Period, preview string) error {
	var latest string
	const query = "SELECT argMax(preview, time) FROM closing_requests WHERE period = {period:String}"
	if err := d.db.QueryRow(d.bind(ctx, "period", period.String()), query).Scan(&latest); err != nil || latest == preview {
		return err
	}
	return revenue.ErrClosed
}

// request adds the caller to the draft's requesters.
func (d *Desk) request(ctx context.Context, draft *revenue.Statement) ([]string, error) {
	requesters, err := d.Requesters(ctx, draft)
	if err != nil || slices.Contains(requesters, d.caller.Name) {
		return requesters, err
	}
	action := access.ClosingRequested
	if len(requesters) > 0 && d.secondApproval {
		action = access.ClosingApproved
	}
	if err := d.audit(ctx, action, draft.Period().String(), draft.Scheme.Name); err != nil {
		return nil, err
	}
	return append(requesters, d.caller.Name), d.db.Insert(ctx, "closing_requests", nil, func(batch driver.Batch) error {
		return batch.Append(draft.Period().String(), draft.Preview, d.caller.Name, time.Now())
	})
}
