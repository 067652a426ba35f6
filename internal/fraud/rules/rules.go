// Package rules holds the fraud rules, a file each with its SQL beside it.
//
// A rule works on one month. Its Suspects query names, from the month's condensed facts,
// the few tickets whose controls it needs. Its Evidence query gives a row for each event of
// each case, with any of these columns:
//
//	kind           one of the rule's Kinds, or '' for a row that only counts against a witness
//	subject, scope what the case is about; rows that agree in both make one finding
//	facts          the values {2}, {3} ... of the kind's sentence
//	event_id, time, operator, terminal, seller, product, price_cents
//	events         without an event_id, how many events the row stands for; with one, 0 marks a sample of those
//	loss_key       each distinct key but 0 loses lost_tickets (default 1) times the price
//	witnesses      the terminals and stops that the row must be able to trust
//	due            the event time until which the case waits for an explanation
//	unless_issued  ticket hashes of which any issuance explains the case
package rules

import "embed"

// Rule finds one pattern.
type Rule struct {
	Name           string
	Title, TitleDE string
	// Timeless says that it holds also for controls with an absurd date.
	Timeless           bool
	Suspects, Evidence string
	// Reads is what Evidence reads beside the suspects. With neither, it is not run.
	Reads Input
	Kinds []Kind
}

// Input names a table of facts.
type Input string

const (
	flaggedControls Input = "flagged_controls"
	jumps           Input = "jumps"
	oddTerminals    Input = "odd_terminals"
	samSteps        Input = "sam_steps"
)

// Kind is one variant of a rule. In its sentences {0} is the subject and {1} the scope.
type Kind struct {
	Name, Subject, Severity string
	English, German         string
}

// All lists the rules.
func All() []Rule {
	return []Rule{
		neverIssued, silentSeller, unreportedSales, impossibleTravel, clonedCard, conflictingTicket, usedAfterReturn, usedAfterBlock,
		issuedAfterControl, forged, revokedKey, specimen, moticsCopy, blockedAccepted, counterAnomaly, terminalAnomaly,
	}
}

//go:embed *.sql
var files embed.FS

func query(name string) string {
	text, err := files.ReadFile(name + ".sql")
	if err != nil {
		panic(err) // at start-up, for a constant name
	}
	return string(text)
}
