package judge

import (
	"time"

	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// facts is what a barcode says, whenever and wherever it is shown. It depends on the keys
// and on no other master data, holds no personal data, and never changes once built.
type facts struct {
	medium model.Medium
	format string
	repair string
	issuer model.OrgID
	keyID  string

	signature   model.Signature // before any dated revocation
	revoked     bool
	revokedFrom time.Time
	needsDTVG   bool         // a UIC Deutschlandticket
	signedDTVG  bool         // by a key of that trust set
	unreadable  bool         // for another cause than a missing key or a failed signature
	sealed      bool         // no entitlement could be read, for whichever cause
	undated     bool         // a UIC barcode of which no record was understood well enough to say when it is valid
	testReason  model.Reason // why it is no production ticket

	// entitlements has at least one entry, if only to carry a hash as the identity.
	entitlements []entitlement
	summaries    []model.Entitlement
	// blockedTogether says that a block on any identity blocks all entitlements.
	blockedTogether bool
	contentHash     uint64
	device          device
}

// entitlement is one right to travel, in whichever format it came.
type entitlement struct {
	model.Entitlement
	tickets []model.TicketID // all identities of the barcode, the row's first
	seller  model.OrgID
	tariff  model.Tariff

	// periods say when it may be used. They can be wider than ValidFrom and ValidUntil,
	// which are as the ticket states them.
	periods []period
	// periodsDoubtful marks times that can speak for a passenger, but not against one.
	periodsDoubtful bool
	profile         *tariffs.Profile // if set, one of DB's validity profiles adjusts the first period
	coverage        tariffs.Coverage
	class           model.Class

	eavCode    string
	issuedAt   time.Time
	price      model.Optional[model.Cents]
	issuingSAM model.Optional[model.SAMAction]
	passenger  uint64
	bound      bool // to a device
	blocked    bool // on the card itself
	warnings   []model.Reason
}

// period includes both its first and its last second. A zero time leaves that end open.
type period struct{ from, until time.Time }

// device is what a Motics container or DOSIPAS level 2 proves.
type device struct {
	present bool
	outcome outcome
	stamp   time.Time
	// stampNear replaces stamp where the barcode's has no year. It may be nil.
	stampNear func(control time.Time) time.Time
	// stale reports a time stamp that is too old for the control. It may be nil.
	stale func(control time.Time, maxAge time.Duration) bool
}
