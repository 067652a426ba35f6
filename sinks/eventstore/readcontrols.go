package eventstore

import (
	"cmp"
	"context"
	_ "embed"
	"fmt"
	"math"
	"time"

	"github.com/google/uuid"

	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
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
}

// StoredControl is a control as it was reported. Of its Judgement only Verdict, Signature,
// MasterVersion and DecoderVersion are read.
type StoredControl struct {
	model.JudgedControl
	// Expired means that the payload is gone, so the row must stay as it is.
	Expired bool

	origin uint64
}

// ReadControls passes pages of bounded size to use, minute after minute. An error from use ends it.
func (s *Sink) ReadControls(ctx context.Context, filter Filter, use func(page []StoredControl) error) error {
	from, to := cmp.Or(filter.From, time.Unix(0, 0)), cmp.Or(filter.To, time.Unix(math.MaxUint32, 0))
	params := store.Params{
		"from": store.Time(from), "to": store.Time(to),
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
			page, err := s.readPage(ctx, params)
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

func (s *Sink) readPage(ctx context.Context, params store.Params) (page []StoredControl, err error) {
	err = s.retry(ctx, func() error {
		page = nil
		rows, err := s.db.Query(store.Bind(ctx, params), readControlsSQL)
		if err != nil {
			return err
		}
		defer rows.Close()
		for rows.Next() {
			control, err := s.scanControl(rows.Scan)
			if err != nil {
				return err
			}
			page = append(page, control)
		}
		return rows.Err()
	})
	if err != nil {
		return nil, fmt.Errorf("read the stored controls: %w", err)
	}
	return page, nil
}

// controlColumns are those of read_controls.sql that need converting.
type controlColumns struct {
	id                                          uuid.UUID
	eventType, stop, ticket, product, signature string
	operator, placeOrg                          uint32
	lat, lon                                    *float64
	class, verdict                              uint8
	accepted                                    *bool
	transactionType                             *uint8
	sender, sequence, repeat, sam, samSequence  *uint32
	counter, applicationCounter                 *uint16
	hasPayload                                  bool
	sealed                                      []byte
}

func (s *Sink) scanControl(scan func(...any) error) (stored StoredControl, err error) {
	var v controlColumns
	c, j := &stored.Control, &stored.Judgement
	err = scan(&v.id, &v.eventType, &c.Time, &v.operator, &c.Terminal, &v.stop, &c.Line, &c.Trip, &v.lat, &v.lon, &v.class,
		&v.accepted, &v.transactionType, &v.sender, &v.sequence, &v.repeat, &v.counter, &v.applicationCounter, &v.sam,
		&v.samSequence, &c.Place.Type, &c.Place.Number, &v.placeOrg, &v.hasPayload, &v.ticket, &v.product, &v.signature,
		&v.verdict, &j.MasterVersion, &j.DecoderVersion, &stored.StoredAt, &stored.origin, &v.sealed)
	if err != nil {
		return stored, err
	}
	v.fill(c)
	j.Signature, j.Verdict = model.Signature(v.signature), model.Verdict(v.verdict)
	switch {
	case !v.hasPayload:
		c.Ticket = model.TicketID(v.ticket)
		c.Product, _ = model.ParseProductID(v.product) // the unknown product is stored as no text
	case len(v.sealed) == 0:
		stored.Expired = true
	default:
		if c.Payload, err = s.vault.Unseal(v.sealed, c.ID[:]); err != nil {
			return stored, fmt.Errorf("payload of event %s: %w", c.ID, err)
		}
	}
	return stored, nil
}

func (v *controlColumns) fill(c *model.Control) {
	c.ID, c.Type, c.Time = model.EventID(v.id), model.EventType(v.eventType), c.Time.UTC()
	c.Operator, c.Stop, c.Class, c.Place.Org = model.OrgID(v.operator), model.StopID(v.stop), model.Class(v.class), model.OrgID(v.placeOrg)
	c.Accepted, c.TransactionType = optional(v.accepted), optional(v.transactionType)
	c.Counter, c.ApplicationCounter = optional(v.counter), optional(v.applicationCounter)
	if v.lat != nil && v.lon != nil {
		c.Position = model.Some(model.Coordinates{Lat: *v.lat, Lon: *v.lon})
	}
	if v.sender != nil && v.sequence != nil && v.repeat != nil {
		c.Header = model.Some(model.MessageHeader{Sender: model.OrgID(*v.sender), Sequence: *v.sequence, Repeat: *v.repeat})
	}
	if v.sam != nil && v.samSequence != nil {
		c.TerminalSAM = model.Some(model.SAMAction{SAM: *v.sam, Sequence: *v.samSequence})
	}
}

func optional[T any](value *T) model.Optional[T] {
	if value == nil {
		return model.Optional[T]{}
	}
	return model.Some(*value)
}

// Replace writes the controls of a page with their new judgements, except the expired ones.
// A row wins only if its MasterVersion+DecoderVersion is not below the stored one's.
func (s *Sink) Replace(ctx context.Context, page []StoredControl) error {
	defer s.begin()()
	rows := make([]row, 0, len(page))
	for i := range page {
		if stored := &page[i]; !stored.Expired {
			r := controlRow(&stored.Control, &stored.Judgement)
			r.storedAt, r.origin = stored.StoredAt, stored.origin
			rows = append(rows, r)
		}
	}
	return s.replaceUnlessErased(ctx, rows)
}
