package eventstore

import (
	"cmp"
	"context"
	_ "embed"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/vault"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/eventstore/internal/eventrow"
)

var (
	//go:embed control_minutes.sql
	controlMinutesSQL string
	//go:embed read_controls.sql
	readControlsSQL string
)

const pageRows = 32768

// Filter picks stored controls. Its zero value picks all.
type Filter struct {
	From, To time.Time    // of the control; To is excluded
	Below    uint64       // only those judged with MasterVersion+DecoderVersion below this
	Reason   model.Reason // only those with this reason or note
	// Kept picks from the reports that are kept for an undo, in place of the controls themselves.
	Kept bool
}

// StoredControl is a control as it was reported. Of its Judgement only Verdict, Signature,
// MasterVersion and DecoderVersion are read.
type StoredControl struct {
	model.JudgedControl
	// Expired means that the payload is gone, so the row must stay as it is.
	Expired bool

	table    string
	origin   uint64
	standing eventrow.Standing
}

// ReadControls passes pages of bounded size to use, minute after minute. An error from use ends it.
func (s *Sink) ReadControls(ctx context.Context, filter Filter, use func(page []StoredControl) error) error {
	from, to := cmp.Or(filter.From, time.Unix(0, 0)), cmp.Or(filter.To, time.Unix(math.MaxUint32, 0))
	table := eventrow.Control.Table()
	if filter.Kept {
		table = eventrow.Control.ReportsTable()
	}
	if err := s.checkColumns(ctx, table); err != nil {
		return err
	}
	params := store.Params{
		"table": store.Text(table), "from": store.Time(from), "to": store.Time(to),
		"below": store.Int(cmp.Or(filter.Below, math.MaxUint64)), "reason": store.Text(filter.Reason),
	}
	minutes, err := selectAll[window](ctx, s, controlMinutesSQL, params)
	if err != nil {
		return fmt.Errorf("count the stored controls: %w", err)
	}
	for _, w := range joinMinutes(minutes) {
		params["from"] = store.Time(time.UnixMilli(max(w.Start*1000, from.UnixMilli())))
		params["to"] = store.Time(time.UnixMilli(min(w.end*1000, to.UnixMilli())))
		parts := (w.Rows + pageRows - 1) / pageRows // several only for a crowded minute
		for part := range parts {
			params["parts"], params["part"] = store.Int(parts), store.Int(part)
			page, err := s.readPage(ctx, table, params)
			if err == nil && len(page) > 0 {
				err = use(page)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// checkColumns refuses a table with a column that is not declared, since a row that is written
// again would lose its value.
func (s *Sink) checkColumns(ctx context.Context, table string) error {
	const query = `SELECT name FROM system.columns WHERE database = currentDatabase() AND table = {table:String}
		AND default_kind IN ('', 'DEFAULT') AND name NOT IN {declared:Array(String)}`
	type tableColumn struct {
		Name string `ch:"name"`
	}
	params := store.Params{"table": store.Text(table), "declared": store.Array(s.tables[eventrow.Control].Names(), store.Text)}
	unknown, err := selectAll[tableColumn](ctx, s, query, params)
	if err == nil && len(unknown) > 0 {
		err = fmt.Errorf("column %s of table %s is unknown to this program, and a replay would blank it: declare it, drop it or make it MATERIALIZED", unknown[0].Name, table)
	}
	return err
}

type window struct {
	Start int64  `ch:"start"`
	Rows  uint64 `ch:"rows"`
	end   int64
}

func joinMinutes(minutes []window) (windows []window) {
	for _, minute := range minutes {
		if len(windows) == 0 || windows[len(windows)-1].Rows+minute.Rows > pageRows {
			windows = append(windows, window{Start: minute.Start})
		}
		last := &windows[len(windows)-1]
		last.Rows, last.end = last.Rows+minute.Rows, minute.Start+60
	}
	return windows
}

func (s *Sink) readPage(ctx context.Context, table string, params store.Params) (page []StoredControl, err error) {
	query := strings.Replace(readControlsSQL, "/* the reported columns */", strings.Join(eventrow.ControlFields.Names(), ", "), 1)
	var row controlRow
	reported, keepReported := eventrow.ControlFields.Scanner()
	into := slices.Concat(row.targets(), reported, []any{&row.sealed})
	err = s.retry(ctx, func() error {
		page = nil
		return s.db.Scan(store.Bind(ctx, params), query, into, func() error {
			page = append(page, row.StoredControl)
			stored := &page[len(page)-1]
			stored.table = table
			keepReported(&stored.Control)
			return row.convert(stored, s.vault)
		})
	})
	if err != nil {
		return nil, fmt.Errorf("read the stored controls: %w", err)
	}
	return page, nil
}

// controlRow takes the columns of read_controls.sql that no tag declares.
type controlRow struct {
	StoredControl
	id                         uuid.UUID
	hasPayload                 bool
	ticket, product, signature string
	verdict                    uint8
	rank                       uint64
	fullness                   uint32
	sealed                     []byte
}

func (r *controlRow) targets() []any {
	return []any{
		&r.id, &r.Control.Time, &r.hasPayload, &r.ticket, &r.product, &r.signature, &r.verdict, &r.Judgement.MasterVersion,
		&r.Judgement.DecoderVersion, &r.StoredAt, &r.origin, &r.standing.Report, &r.rank, &r.fullness,
	}
}

func (r *controlRow) convert(stored *StoredControl, keys *vault.Vault) (err error) {
	c, j := &stored.Control, &stored.Judgement
	c.ID, c.Time = model.EventID(r.id), c.Time.UTC()
	j.Signature, j.Verdict = model.Signature(r.signature), model.Verdict(r.verdict)
	stored.standing.Version = eventrow.Version{Rank: eventrow.Rank(r.rank), Fullness: eventrow.Fullness(r.fullness)}
	switch {
	case !r.hasPayload:
		c.Ticket = model.TicketID(r.ticket)
		c.Product, _ = model.ParseProductID(r.product) // the unknown product is stored as no text
	case len(r.sealed) == 0:
		stored.Expired = true
	default:
		if c.Payload, err = keys.Unseal(r.sealed, c.ID[:]); err != nil {
			return fmt.Errorf("payload of event %s: %w", c.ID, err)
		}
	}
	return nil
}

// Replace writes the controls of a page with their new judgements, except the expired ones.
// A row wins only if its MasterVersion+DecoderVersion is not below the stored one's.
func (s *Sink) Replace(ctx context.Context, page []StoredControl) error {
	defer s.begin()()
	if _, _, err := s.catchUp(ctx); err != nil {
		return err
	}
	var rows, erased []*eventrow.Row
	table := eventrow.Control.Table()
	for i := range page {
		stored := &page[i]
		if stored.Expired {
			continue
		}
		r := stored.row()
		if table = cmp.Or(stored.table, table); s.isErased(r) { // a new key can reveal that
			erased = append(erased, r)
		} else {
			rows = append(rows, r)
		}
	}
	if err := s.removeErased(ctx, erased); err != nil {
		return err
	}
	block := s.tables[eventrow.Control].Fill(rows)
	block.Table = table
	if err := s.insert(ctx, block); err != nil {
		return err
	}
	if newlyErased, _, err := s.catchUp(ctx); err != nil || !newlyErased {
		return err
	}
	return s.removeErased(ctx, rows)
}

// row is the same report as before, with the judgement that it has now.
func (c *StoredControl) row() *eventrow.Row {
	r := eventrow.Of(&model.Event{Control: c.Control}, &c.Judgement, 0)
	if c.table != "" { // it was read from the store
		c.standing.Version.Judge = r.Version.Judge
		r.Standing = c.standing
	}
	r.StoredAt, r.Origin = c.StoredAt, c.origin
	return &r
}
