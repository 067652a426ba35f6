package reports

import (
	"context"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/internal/web/reports/derived"
)

const defaultDays = 30

// Status says how current the day tables are, as of the reader's first look.
func (r *Reader) Status(ctx context.Context) (derived.Status, error) {
	if r.status != nil {
		return *r.status, nil
	}
	status, err := derived.Check(ctx, r.db)
	if err == nil && status.Behind && r.source.Catchup != nil {
		r.source.Catchup(ctx, status)
		status, err = derived.Check(ctx, r.db)
	}
	if err == nil {
		r.status = &status
	}
	return status, err
}

// requireCounted refuses to give zeros for controls that are stored and not yet counted.
func (r *Reader) requireCounted(ctx context.Context) error {
	status, err := r.Status(ctx)
	if err == nil && status.Missing() {
		return problem.New(http.StatusServiceUnavailable, "not_counted")
	}
	return err
}

// Extent is the stretch of days in which the caller has controls. All is zero if it has none.
type Extent struct {
	First, Last time.Time
	// Newest is the time of the newest control that is not in the future.
	Newest time.Time
}

// Extent leaves out days with very few controls, which wrong clocks cause.
func (r *Reader) Extent(ctx context.Context) (Extent, error) {
	if r.extent != nil {
		return *r.extent, nil
	}
	if err := r.require(access.SeeCounts); err != nil {
		return Extent{}, err
	}
	if err := r.requireCounted(ctx); err != nil {
		return Extent{}, err
	}
	var first, last string
	var newest int64
	var days uint64
	if err := r.db.QueryRow(r.bind(ctx, Query{}, nil), scoped(sqlOf("extent"))).Scan(&first, &last, &newest, &days); err != nil {
		return Extent{}, fmt.Errorf("find the days with controls: %w", err)
	}
	r.extent = new(Extent)
	if days > 0 {
		// A day that no query could name stays zero.
		r.extent.First, _ = parseDay("first", first)
		r.extent.Last, _ = parseDay("last", last)
	}
	if newest > 0 {
		r.extent.Newest = time.Unix(newest, 0).In(berlin.Location)
	}
	return *r.extent, nil
}

// WithPeriod fills in a missing end with the last day that has controls, and a missing start
// with the 30th day before the end, or the first day with controls if that is later.
func (r *Reader) WithPeriod(ctx context.Context, q Query) (Query, error) {
	if q.From.IsZero() || q.To.IsZero() {
		extent, err := r.Extent(ctx)
		if err != nil {
			return q, err
		}
		if q.To.IsZero() {
			if q.To = orDay(extent.Last, berlin.StartOfDay(time.Now())); q.To.Before(q.From) {
				q.To = q.From
			}
		}
		if q.From.IsZero() {
			if q.From = q.To.AddDate(0, 0, 1-defaultDays); extent.First.After(q.From) && !extent.First.After(q.To) {
				q.From = extent.First
			}
		}
	}
	if q.Days() > MaxDays {
		return q, problem.BadRequest("long_period", strconv.Itoa(q.Days()), strconv.Itoa(MaxDays))
	}
	return q, nil
}

// Options are the values that the caller's filters can take.
type Options struct {
	Operators []uint32 `ch:"operators"`
	Tariffs   []string `ch:"tariffs"`
	Products  []string `ch:"products"`
}

// Options gives those that occur in the query's period.
func (r *Reader) Options(ctx context.Context, q Query) (options Options, err error) {
	if err := r.require(access.SeeCounts); err != nil {
		return options, err
	}
	if err := r.db.QueryRow(r.bind(ctx, q, nil), scoped(sqlOf("choices"))).ScanStruct(&options); err != nil {
		return options, fmt.Errorf("read the filters' options: %w", err)
	}
	return options, nil
}
