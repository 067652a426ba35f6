package fraud

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/store"
)

const (
	// storeLag is how far a write's stored_at may lie before the moment when it can be read.
	storeLag = 5 * time.Minute
	// More new controls than this are a bulk load, whose older writes wait for the next round.
	mostLiveControls = 200_000
)

// Watch runs the rules about single tickets on the controls that were stored since the last round.
// It writes only what is new, and the next round completes or withdraws that.
type Watch struct {
	db       *store.Store
	settings Settings
	round    atomic.Pointer[finishedRound]
	judged   map[uint64]bool // writes
}

// finishedRound is what the derived tables are known to hold.
type finishedRound struct {
	*analysis
	since  time.Time
	writes map[uint64]bool
}

// write is one insert of controls.
type write struct {
	ID       uint64   `ch:"write_id"`
	Controls uint64   `ch:"controls"`
	Months   []string `ch:"months"`
}

// NewWatch judges nothing until its Round has run.
func NewWatch(db *store.Store, settings Settings) *Watch { return &Watch{db: db, settings: settings} }

// Round is Job, and tells the watch where to begin.
func (w *Watch) Round() derive.Job {
	return derive.Job{Name: "findings", Run: func(ctx context.Context) (string, error) {
		round := &finishedRound{declareEvents(shared, w.settings), time.Now().Add(-storeLag), map[uint64]bool{}}
		writes, err := w.writesSince(ctx, round.since)
		if err != nil {
			return "", err
		}
		for _, write := range writes {
			round.writes[write.ID] = true
		}
		changes, err := round.update(ctx, w.db)
		if err == nil {
			w.round.Store(round)
		}
		return changes.summary(), err
	}}
}

func (w *Watch) writesSince(ctx context.Context, since time.Time) (writes []write, err error) {
	const query = `SELECT write_id, count() AS controls, arrayMap(m -> toString(m), groupUniqArray(toStartOfMonth(time))) AS months
		FROM control_rows WHERE stored_at >= {since:DateTime} GROUP BY write_id ORDER BY max(stored_at) DESC, write_id`
	if err := w.db.Select(store.Bind(ctx, store.Params{"since": store.Time(since)}), &writes, query); err != nil {
		return nil, fmt.Errorf("look for new controls: %w", err)
	}
	return writes, nil
}

// Live may run beside Round, but not beside itself.
func (w *Watch) Live() derive.Job {
	return derive.Job{Name: "live", Run: func(ctx context.Context) (string, error) {
		round := w.round.Load()
		if round == nil {
			return "", nil
		}
		writes, err := w.writesSince(ctx, round.since)
		if err != nil {
			return "", err
		}
		recent, months, controls := map[uint64]bool{}, map[derive.Day]bool{}, uint64(0)
		var unjudged []uint64
		for _, write := range writes {
			if round.writes[write.ID] || controls+write.Controls > mostLiveControls {
				continue
			}
			if recent[write.ID], controls = true, controls+write.Controls; !w.judged[write.ID] {
				unjudged = append(unjudged, write.ID)
				for _, month := range write.Months {
					months[derive.Day(month)] = true
				}
			}
		}
		var changes Changes
		for _, month := range slices.Sorted(maps.Keys(months)) {
			if round.time.isAbsurd(month) {
				continue
			}
			l := &liveRun{analysis: round.analysis, step: derive.Step{DB: w.db, Unit: month, Params: round.cases.Params(month)}}
			l.step.Params["since"], l.step.Params["unjudged"] = store.Time(round.since), store.Array(unjudged, store.Int)
			l.step.Params["recent"] = store.Array(slices.Collect(maps.Keys(recent)), store.Int)
			if err := derive.LiveLock.Hold(ctx, w.db, l.judge); err != nil {
				return "", err
			}
			changes.Found += l.found
		}
		w.judged = recent
		return changes.summary(), nil
	}}
}

// liveRun computes the tables of one month for a few tickets, into copies.
type liveRun struct {
	*analysis
	step   derive.Step
	copies []string
	found  uint64
}

func (l *liveRun) judge(ctx context.Context) (err error) {
	defer func() {
		if len(l.copies) > 0 && ctx.Err() == nil {
			err = errors.Join(err, l.step.DB.Exec(ctx, "DROP TABLE "+strings.Join(l.copies, ", ")+" SYNC"))
		}
	}()
	sql := l.sql.with(readSQL("live"))
	// fill computes a copy of a table, and lets a definition stand for it.
	fill := func(table, definition string, queries ...derive.Query) {
		if err != nil {
			return
		}
		if l.step.Into, err = derive.LiveLock.Copy(ctx, l.step.DB, table); err == nil {
			l.copies = append(l.copies, l.step.Into)
			err = l.step.Insert(ctx, queries...)
			sql = sql.with(definition + " AS (SELECT * FROM " + l.step.Into + ");")
		}
	}
	fill("ticket_controls", "recent_controls", derive.ByTicket(sql.Definitions))
	fill("fraud_issuances", "recent_sales", sql.fact("issuances"))
	fill("fraud_tickets", "month_tickets", sql.fact("tickets"))
	fill("fraud_suspects", "month_suspects", sql.fact("suspects"))
	if err != nil {
		return err
	}
	isLive := func(r rule) bool { return r.live }
	needed, err := l.withSuspects(ctx, sql, l.step, sql.rules(isLive))
	if err != nil || len(needed) == 0 {
		return err
	}
	fill("fraud_suspect_controls", "fetched_controls", sql.fact("suspect_controls"))
	fill("fraud_ticket_evidence", "month_evidence", sql.rules(func(r rule) bool {
		return slices.ContainsFunc(needed, func(q derive.Query) bool { return q.Name == string(r.name) })
	})...)
	fill("fraud_cases", "all_cases", sql.fact("cases"))
	if err != nil {
		return err
	}
	return l.addNew(ctx, sql.fact("findings"))
}

func (l *liveRun) addNew(ctx context.Context, query derive.Query) error {
	last, err := LastRun(ctx, l.step.DB)
	if err != nil {
		return err
	}
	run := newRun(l.step.DB, last, last.AsOf)
	differences, err := run.compare(ctx, "SELECT * FROM ("+query.SQL+") WHERE rule != '' AND (stored_version = 0 OR stored_as_lead AND NOT is_lead)")
	if err != nil || len(differences) == 0 {
		return err
	}
	if err := run.write(ctx, differences); err != nil {
		return err
	}
	l.found = uint64(len(differences))
	return run.finish(ctx, 0)
}
