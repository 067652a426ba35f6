package masterdata

import (
	"strings"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/schemas/model"
)

// LockMode is what a VDV block list asks the inspector to do. Other lists have only LockNormal.
type LockMode uint8

// The lock modes, numbered as in VDV's list.
const (
	LockNormal LockMode = iota
	LockConfiscate
	LockSuspicious
)

// Block is a ticket's entry on a block list.
type Block struct {
	Since time.Time // of the first edition in the unbroken run that names it
	Mode  LockMode
}

type blockIndex struct {
	entries hashIndex[uint32] // into spans, of which there are few
	spans   []blockSpan
	// firstEdition is the time of the earliest list of each scheme.
	firstEdition map[string]time.Time
}

type blockSpan struct {
	period
	mode LockMode
}

// Blocked tells whether a list named the ticket as it stood at that time. Of several, the earliest entry is given.
func (s *Snapshot) Blocked(ticket model.TicketID, at time.Time) (block Block, blocked bool) {
	for index := range s.blocks.entries.all(string(ticket)) {
		if span := s.blocks.spans[index]; span.contains(at) && (!blocked || span.start < block.Since.Unix()) {
			block, blocked = Block{Since: time.Unix(span.start, 0).In(berlin.Location), Mode: span.mode}, true
		}
	}
	return block, blocked
}

// HasBlocklist tells whether any list of the ticket's scheme (vdv or uic) is as old
// as that time. Without one, a ticket that is not Blocked has not been checked.
func (s *Snapshot) HasBlocklist(ticket model.TicketID, at time.Time) bool {
	scheme, _, _ := strings.Cut(string(ticket), ":")
	first, ok := s.blocks.firstEdition[scheme]
	return ok && !at.Before(first)
}
