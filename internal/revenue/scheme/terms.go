package scheme

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/schemas/model"
)

// DefaultOffice is the settlement office of a scheme that names none.
const DefaultOffice Receiver = "office"

const (
	defaultPaymentDays = 30
	defaultJumpPercent = 30
)

// Checks are the codes of the checklist's items, which block_closing may name.
var Checks = []string{
	"missing_report", "unread_rows", "jump", "implausible", "long_validity", "sales_overlap", "unmapped_sales",
	"unclosed_sales", "event_conflicts", "uncounted_lines", "unweighted", "unallocated", "unknown_receiver",
}

// Terms are how a scheme's statements are checked, paid and shown. They change no share.
type Terms struct {
	Office      Receiver // if set, every transfer runs through it
	PaymentDays int
	ShowsPools  bool // to each partner
	Blocking    []string
	JumpPercent int64

	ticketGroups [4][]pattern
}

var termsFields = []string{"office", "payment_days", "partners_see", "block_closing", "jump_percent", "ticket_groups"}

// TicketGroup is the product's group in the report on other tickets, from 1, or 0 if it has none.
func (t *Terms) TicketGroup(product model.ProductID) int {
	return 1 + slices.IndexFunc(t.ticketGroups[:], func(group []pattern) bool {
		return len(group) > 0 && matchesNumber(group, product.PV, product.Number)
	})
}

func (r *reader) terms(fields map[string]*yaml.Node) Terms {
	t := Terms{
		Office:      r.receiver(fields["office"], "office"),
		PaymentDays: defaultPaymentDays,
		ShowsPools:  r.choice(fields["partners_see"], "partners_see", "own", "pool_totals") == "pool_totals",
		JumpPercent: cmp.Or(value(r, fields["jump_percent"], "jump_percent", "a whole number above 0", func(text string) (int64, bool) {
			percent, ok := parseCount(strings.TrimRight(text, " %"))
			return percent, ok && percent > 0
		}), defaultJumpPercent),
		Blocking: values(r, fields["block_closing"], "block_closing", "all, or some of "+strings.Join(Checks, ", "), func(text string) (string, bool) {
			return text, text == "all" || slices.Contains(Checks, text)
		}),
	}
	if slices.Contains(t.Blocking, "all") {
		t.Blocking = Checks
	}
	if node := fields["payment_days"]; node != nil {
		t.PaymentDays = value(r, node, "payment_days", "0 to 365", func(text string) (int, bool) {
			days, ok := parseCount(text)
			return int(days), ok && days <= 365
		})
	}
	if node := fields["ticket_groups"]; node != nil {
		names := []string{"1", "2", "3", "4"}
		groups := r.fields(node, "ticket_groups", names...)
		for i, name := range names {
			t.ticketGroups[i] = values(r, groups[name], "product", wantProduct, parseProduct)
		}
	}
	return t
}

// Validity is a run of months. An end that is 0 is open.
type Validity struct{ First, Last berlin.Month }

// Covers reports whether the month lies within.
func (v Validity) Covers(month berlin.Month) bool {
	return v.First <= month && (v.Last == 0 || month <= v.Last)
}

func (v Validity) overlaps(other Validity) bool {
	start := max(v.First, other.First)
	return v.Covers(start) && other.Covers(start)
}

func (r *reader) validity(fields map[string]*yaml.Node) Validity {
	v := Validity{
		value(r, fields["valid_from"], "valid_from", "a month such as 2026-07, or its first day", monthWhoseDay(0)),
		value(r, fields["valid_until"], "valid_until", "a month such as 2026-06, or its last day", monthWhoseDay(1)),
	}
	if v.Last != 0 && v.Last < v.First {
		r.fail(fields["valid_until"], "valid_until lies before valid_from")
	}
	return v
}

// monthWhoseDay reads a month, or a date that lies so many days before the first of one.
func monthWhoseDay(daysBefore int) func(string) (berlin.Month, bool) {
	return func(text string) (berlin.Month, bool) {
		for _, layout := range []string{time.DateOnly, "2.1.2006"} {
			if day, err := time.ParseInLocation(layout, text, berlin.Location); err == nil {
				return berlin.MonthOf(day), day.AddDate(0, 0, daysBefore).Day() == 1
			}
		}
		month, err := berlin.ParseMonth(text)
		return month, err == nil
	}
}

// In is the scheme with only the pools of one month.
func (s *Scheme) In(month berlin.Month) *Scheme {
	dated := *s
	dated.Pools = slices.DeleteFunc(slices.Clone(s.Pools), func(pool Pool) bool { return !pool.Validity.Covers(month) })
	return &dated
}

// ByPartner is the scheme with each partner's id in place of its other org ids, wherever they
// are compared with sellers or operators.
func (s *Scheme) ByPartner(id func(model.OrgID) model.OrgID) *Scheme {
	mapped := *s
	mapped.Pools = slices.Clone(s.Pools)
	for i := range mapped.Pools {
		mapped.Pools[i].Split = mapped.Pools[i].Split.byPartner(id)
	}
	return &mapped
}

func (s *Split) byPartner(id func(model.OrgID) model.OrgID) *Split {
	if s == nil {
		return nil
	}
	mapped := *s
	mapped.Operators, mapped.Then, mapped.Fallback = nil, map[Receiver]*Split{}, s.Fallback.byPartner(id)
	for _, org := range s.Operators {
		mapped.Operators = append(mapped.Operators, id(org))
	}
	slices.Sort(mapped.Operators)
	mapped.Operators = slices.Compact(mapped.Operators)
	for _, receiver := range slices.Sorted(maps.Keys(s.Then)) {
		partner := receiver
		spelledByScheme := s.By == ByKey || s.By == ByPostcode || s.HoldBack != nil && s.HoldBack.Receiver == receiver
		if org, is := parseOrg(string(receiver)); is && !spelledByScheme {
			partner = Receiver(id(org).String())
		}
		if mapped.Then[partner] == nil || partner == receiver {
			mapped.Then[partner] = s.Then[receiver].byPartner(id)
		}
	}
	return &mapped
}

// IsLand reports a Land's code.
func (r Receiver) IsLand() bool { return landOf(r) != 0 }
