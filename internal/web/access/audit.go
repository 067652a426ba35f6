package access

import (
	"context"
	"fmt"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
	"github.com/google/uuid"

	"kontrollwerk/internal/store"
)

// Action is what an entry of the audit log records.
type Action string

// The actions.
const (
	TicketViewed       Action = "ticket_viewed"
	ControlsListed     Action = "controls_listed"
	FindingViewed      Action = "finding_viewed"
	FindingReviewed    Action = "finding_reviewed"
	FindingAssigned    Action = "finding_assigned"
	FindingNoted       Action = "finding_noted"
	FindingsDownloaded Action = "findings_downloaded"
	ProposalsListed    Action = "proposals_listed"
	TicketsSearched    Action = "tickets_searched"
	SignedIn           Action = "signed_in"
	TokenCreated       Action = "token_created"
	TokenRevoked       Action = "token_revoked"
)

// Audit records an action. Call it first and act only if it succeeds, so that nothing
// happens unrecorded.
func Audit(ctx context.Context, db *store.Store, by Caller, action Action, subject, detail string) error {
	err := db.Insert(ctx, "audit_rows", nil, func(batch driver.Batch) error {
		return batch.Append(time.Now(), uuid.New(), by.Name, string(by.Role), uint32(by.Org), string(action), subject, detail, by.Address)
	})
	if err != nil {
		return fmt.Errorf("write the audit log: %w", err)
	}
	return nil
}
