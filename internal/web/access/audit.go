package access

import (
	"context"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/audit"
)

// Action is what an entry of the audit log records.
type Action = audit.Action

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
	FileUploaded       Action = "file_uploaded"
	UploadChanged      Action = "upload_changed"
	UploadAccepted     Action = "upload_accepted"
	UploadRejected     Action = "upload_rejected"
	SchemeSaved        Action = "scheme_saved"
	DraftRun           Action = "draft_run"
	ClosingRequested   Action = "closing_requested"
	ClosingApproved    Action = "closing_approved"
	StatementClosed    Action = "statement_closed"
)

// Actor is the caller as the audit log has it.
func (c Caller) Actor() audit.Actor {
	return audit.Actor{Name: c.Name, Role: string(c.Role), Org: c.Org, Address: c.Address}
}

// Audit records an action. Call it first and act only if it succeeds, so that nothing
// happens unrecorded.
func Audit(ctx context.Context, db *store.Store, by Caller, action Action, subject, detail string) error {
	return audit.Write(ctx, db, by.Actor().Did(action, subject, detail))
}
