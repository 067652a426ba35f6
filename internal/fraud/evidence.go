package fraud

import (
	"context"
	_ "embed"
	"fmt"
	"time"

	"github.com/google/uuid"

	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

//go:embed evidence.sql
var evidenceSQL string

// Event is a control, an issuance or a return that a finding rests on.
type Event struct {
	ID        uuid.UUID       `json:"event_id"`
	Type      model.EventType `json:"type"`
	Time      time.Time       `json:"time"`
	Ticket    model.TicketID  `json:"ticket"`
	Product   string          `json:"product"`
	Operator  model.OrgID     `json:"operator"`
	Seller    model.OrgID     `json:"seller"`
	Terminal  string          `json:"terminal"`
	Stop      string          `json:"stop"`
	Line      string          `json:"line"`
	Lat       *float64        `json:"lat"`
	Lon       *float64        `json:"lon"`
	Counter   *uint16         `json:"counter"`
	Accepted  *bool           `json:"accepted"`
	Signature string          `json:"signature"`
	Verdict   string          `json:"verdict"`
	Reasons   []string        `json:"reasons"`
}

// Evidence gives those of the finding's events that are still stored, oldest first.
func Evidence(ctx context.Context, db *store.Store, finding Finding) ([]Event, error) {
	ctx = store.Bind(ctx, store.Params{
		"id":    store.Text(finding.ID),
		"sales": store.Bool(finding.SubjectKind == SubjectTicket || finding.SubjectKind == SubjectSAM),
	})
	events, err := store.Collect(ctx, db, evidenceSQL, func(row store.Row) (e Event, err error) {
		err = row.Scan(&e.ID, (*string)(&e.Type), &e.Time, (*string)(&e.Ticket), &e.Product, (*uint32)(&e.Operator), (*uint32)(&e.Seller),
			&e.Terminal, &e.Stop, &e.Line, &e.Lat, &e.Lon, &e.Counter, &e.Accepted, &e.Signature, &e.Verdict, &e.Reasons)
		return e, err
	})
	if err != nil {
		return nil, fmt.Errorf("read the evidence of finding %s: %w", finding.ID, err)
	}
	return events, nil
}
