// Package reports reads what the dashboard and the API show. It is their only way to the
// store's data, and gives each caller only what its role and organisation allow: Reader
// checks the rights, and sql/scope.sql limits the rows.
package reports

import (
	"cmp"
	"context"
	"maps"
	"sync"
	"time"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/internal/web/reports/derived"
)

// Source makes readers. It is safe for concurrent use.
type Source struct {
	DB *store.Store
	// Catchup is called when a request finds the day tables behind. It may wait for them.
	Catchup func(ctx context.Context, status derived.Status)

	mutex  sync.Mutex
	master *masterData
}

// Reader reads for one request of one caller.
type Reader struct {
	source *Source
	db     *store.Store
	caller access.Caller

	status  *derived.Status
	extent  *Extent
	master  *masterData
	audited map[[2]string]bool
}

// For gives a caller's reader.
func (s *Source) For(caller access.Caller) *Reader {
	return &Reader{source: s, db: s.DB, caller: caller, audited: map[[2]string]bool{}}
}

func (r *Reader) require(right access.Right) error {
	if !r.caller.May(right) {
		return problem.Forbidden()
	}
	return nil
}

// audit records an action on a subject, once for each request.
func (r *Reader) audit(ctx context.Context, action access.Action, subject, detail string) error {
	key := [2]string{string(action), subject}
	if r.audited[key] {
		return nil
	}
	err := access.Audit(ctx, r.db, r.caller, action, subject, detail)
	r.audited[key] = err == nil
	return err
}

// AuditDownload records a download of findings, which name tickets. Other such lists are recorded
// whenever they are read.
func (r *Reader) AuditDownload(ctx context.Context, report *Report, q Query) error {
	if report != Findings && report != Leads {
		return nil
	}
	return r.audit(ctx, access.FindingsDownloaded, string(q.Ticket), q.Values(report).Encode())
}

// bind gives scope.sql the caller and the query.
func (r *Reader) bind(ctx context.Context, q Query, more store.Params) context.Context {
	params := store.Params{
		"sees_all":     store.Bool(r.caller.SeesAll()),
		"own_operator": store.Int(r.caller.OrgAs(access.Operator)),
		"own_pv":       store.Int(r.caller.OrgAs(access.PV)),
		"from":         store.Date(orDay(q.From, firstDay)),
		"to":           store.Date(orDay(q.To, lastDay)),
		"operator":     store.Int(q.Operator),
		"product":      store.Text(q.Product.String()),
		"ticket":       store.Text(q.Ticket),
		"tickets":      store.Array([]string{}, store.Text),
		"finding":      store.Text(q.Finding),
		"after":        store.Text(q.After),
		"limit":        store.Int(cmp.Or(q.Limit, DefaultPage) + 1),
	}
	for name, text := range q.texts() {
		params[name] = store.Text(*text)
	}
	maps.Copy(params, more)
	return store.Bind(ctx, params)
}

func orDay(day, otherwise time.Time) time.Time {
	if day.IsZero() {
		return otherwise
	}
	return day
}
