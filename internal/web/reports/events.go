package reports

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/web/problem"
)

// locateEvents finds the parameters by which events.sql reads only the rows that it needs.
func (r *Reader) locateEvents(ctx context.Context, report *Report, q Query) (store.Params, error) {
	var times []time.Time
	var events, tickets, stops []string
	query := "locate_evidence"
	if report != Evidence {
		query, tickets = "locate_ticket", []string{string(q.Ticket)}
	} else {
		const evidence = "SELECT evidence_times, CAST(evidence, 'Array(String)') FROM visible_findings WHERE id = {finding:String}"
		switch err := r.db.QueryRow(r.bind(ctx, q, nil), scoped(evidence)).Scan(&times, &events); {
		case errors.Is(err, sql.ErrNoRows):
			return nil, problem.NotFound("no_finding")
		case err != nil:
			return nil, fmt.Errorf("read the finding: %w", err)
		}
	}
	params := func() store.Params {
		return store.Params{
			"times": store.Array(times, store.Time), "events": store.Array(events, store.Text),
			"tickets": store.Array(tickets, store.Text), "stops": store.Array(stops, store.Text),
		}
	}
	// A control names a ticket's other identities, under which it may have more controls.
	const maxLinks = 4
	for range maxLinks {
		known := len(tickets)
		if err := r.db.QueryRow(r.bind(ctx, q, params()), scoped(sqlOf(query))).Scan(&times, &events, &tickets, &stops); err != nil {
			return nil, fmt.Errorf("locate the events: %w", err)
		}
		if report == Evidence || len(tickets) == known {
			break
		}
	}
	return params(), nil
}
