package simulate

import (
	"encoding/json"
	"fmt"
	"iter"
	"os"
	"slices"
	"time"
)

// The rules that labels name.
const (
	neverIssued        = "never_issued"
	silentSeller       = "silent_seller"
	unreportedSales    = "unreported_sales"
	impossibleTravel   = "impossible_travel"
	clonedCard         = "cloned_card"
	conflictingTicket  = "conflicting_ticket"
	usedAfterReturn    = "used_after_return"
	usedAfterBlock     = "used_after_block"
	issuedAfterControl = "issued_after_control"
	forged             = "forged"
	revokedKey         = "revoked_key"
	specimen           = "specimen"
	moticsCopy         = "motics_copy"
	blockedAccepted    = "blocked_accepted"
	counterAnomaly     = "counter_anomaly"
	terminalAnomaly    = "terminal_anomaly"
)

// Label is one planted case, or one honest look-alike.
type Label struct {
	Rule    string `json:"rule"`
	Variant string `json:"variant"`
	// SubjectKind is ticket, key, seller, sam, terminal or operator.
	SubjectKind string `json:"subject_kind"`
	// Subject is in the form that is stored. A terminal is <operator>/<terminal>.
	Subject string `json:"subject"`
	// Aliases are other subjects that name the same case.
	Aliases []string `json:"aliases,omitempty"`
	// Fraud is true where a finding of Rule is right, and false for a look-alike.
	Fraud bool `json:"fraud"`
	// Evidence says that the events show the case. Events counts those that do.
	Evidence      bool      `json:"evidence"`
	Events        int       `json:"events"`
	FirstEvidence time.Time `json:"first_evidence,omitzero"`
	// Also lists the other rules that the subject truly meets.
	Also      []string `json:"also,omitempty"`
	Synthetic bool     `json:"synthetic"`
}

// plot is a case while it unfolds.
type plot struct {
	Label
	// tickets name the case, the first as its subject. They get their numbers when sold.
	tickets []*ticket
	// proves says whether a reported check of those tickets shows the case.
	proves func(*check) bool
}

func (w *World) addCase(label Label) *plot {
	label.Synthetic = true
	p := &plot{Label: label}
	w.cases = append(w.cases, p)
	return p
}

func (w *World) fraudBy(kind, subject, rule, variant string) *plot {
	return w.addCase(Label{Rule: rule, Variant: variant, SubjectKind: kind, Subject: subject, Fraud: true})
}

func (w *World) lookAlikeBy(kind, subject, rule, variant string) *plot {
	return w.addCase(Label{Rule: rule, Variant: variant, SubjectKind: kind, Subject: subject})
}

func (w *World) ticketFraud(rule, variant string, proves func(*check) bool, tickets ...*ticket) *plot {
	p := w.fraudBy("ticket", "", rule, variant)
	p.tickets, p.proves = tickets, proves
	for _, t := range tickets {
		t.plot = p
	}
	return p
}

func (w *World) ticketLookAlike(rule, variant string, proves func(*check) bool, tickets ...*ticket) {
	w.ticketFraud(rule, variant, proves, tickets...).Fraud = false
}

// mishap is a look-alike that befalls a ticket by chance.
type mishap struct {
	bit           uint8
	rule, variant string
}

var (
	metWrongClock     = mishap{1 << 0, impossibleTravel, "wrong_clock"}
	metBadCoordinates = mishap{1 << 1, impossibleTravel, "bad_coordinates"}
	metStalePlace     = mishap{1 << 2, impossibleTravel, "place_where_check_began"}
	tookFastTrain     = mishap{1 << 3, impossibleTravel, "fast_train"}
	wasReplayed       = mishap{1 << 4, impossibleTravel, "replayed_by_terminal"}
	joinedLate        = mishap{1 << 5, issuedAfterControl, "boarded_during_check"}
	metBareRecord     = mishap{1 << 6, moticsCopy, "record_without_container"}
	wasMisread        = mishap{1 << 7, forged, "unreadable_scan"}
)

// befall labels a mishap once for each ticket that has no other story.
func (w *World) befall(c *check, m mishap) {
	if t := c.ticket; t.plot == nil && t.mishaps&m.bit == 0 {
		t.mishaps |= m.bit
		p := w.lookAlikeBy("ticket", "", m.rule, m.variant)
		p.tickets = []*ticket{t}
		p.shown(c.at)
	}
}

// shown notes an event that shows the case. A nil plot ignores it.
func (p *plot) shown(at instant) {
	if p == nil {
		return
	}
	if p.Events++; !p.Evidence {
		p.Evidence, p.FirstEvidence = true, at.time()
	}
}

func (p *plot) also(rule string) {
	if rule != p.Rule && !slices.Contains(p.Also, rule) {
		p.Also = append(p.Also, rule)
	}
}

// Labels are complete once the world has run. A case whose ticket was never sold is left out.
func (w *World) Labels() iter.Seq[Label] {
	return func(yield func(Label) bool) {
		for _, p := range w.cases {
			if label, happened := p.label(); happened && !yield(label) {
				return
			}
		}
	}
}

func (p *plot) label() (label Label, happened bool) {
	if len(p.tickets) == 0 {
		return p.Label, true
	}
	if p.tickets[0].number == 0 {
		return Label{}, false
	}
	var names []string
	for _, t := range p.tickets {
		for _, id := range t.identities() {
			if !slices.Contains(names, string(id)) {
				names = append(names, string(id))
			}
		}
	}
	label = p.Label
	label.Subject, label.Aliases = names[0], slices.Concat(names[1:], p.Aliases)
	return label, true
}

// ReadLabels reads a labels.jsonl.
func ReadLabels(path string) ([]Label, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var labels []Label
	for decoder := json.NewDecoder(file); decoder.More(); {
		var label Label
		if err := decoder.Decode(&label); err != nil {
			return nil, fmt.Errorf("%s: label %d: %w", path, len(labels)+1, err)
		}
		labels = append(labels, label)
	}
	return labels, nil
}
