package reports

import (
	"slices"

	"kontrollwerk/internal/web/access"
)

// PeriodRule says what a report makes of the parameters from and to.
type PeriodRule uint8

// The rules.
const (
	NoPeriod     PeriodRule = iota
	RecentPeriod            // by default the last days with data, and at most MaxDays
	OpenPeriod              // by default all time
)

// Report is a list of rows that the API pages and exports, and the dashboard shows.
type Report struct {
	// Key names it in files and messages. Its query is sql/<Key>.sql, unless it names another.
	Key     string
	Path    string // below /api/v1
	Summary string
	Right   access.Right
	Period  PeriodRule
	// Filters are its parameters besides those of the period, the page and the format.
	Filters []string
	Columns []Column
	// Derived says that it reads the day tables, which may lag.
	Derived bool

	query string
	audit access.Action
}

var (
	productFilters = []string{"operator", "tariff", "product"}
	findingFilters = []string{"operator", "tariff", "product", "rule", "severity", "status", "assignee", "ticket"}

	eventColumns = []Column{
		{"time", Time}, {"type", Text}, {"verdict", Text}, {"reasons", Codes}, {"signature", Text}, {"ticket", Text},
		{"product", Text}, {"product_name", ProductName}, {"seller", ID}, {"operator", ID}, {"terminal", Text}, {"line", Text},
		{"stop", Text}, {"stop_name", Text}, {"lat", Degrees}, {"lon", Degrees}, {"counter", Count}, {"accepted", Flag},
		{"valid_from", Time}, {"valid_until", Time}, {"price_cents", Money}, {"event_id", Text},
	}
	findingColumns = []Column{
		{"id", Text}, {"rule", Text}, {"severity", Text}, {"status", Text}, {"subject_kind", Text}, {"subject", Text},
		{"loss_cents", Money}, {"summary", Text}, {"summary_de", Text}, {"first_time", Time}, {"last_time", Time},
		{"evidence_count", Count}, {"reviewer", Text}, {"marked_at", Time}, {"review_note", Text}, {"withdrawn", Flag},
		{"assignee", Text}, {"decisions", Count}, {"is_lead", Flag}, {"doubt", Text}, {"doubt_de", Text},
	}
)

// The reports.
var (
	Counts = &Report{
		Key: "counts", Path: "/counts", Right: access.SeeCounts, Period: RecentPeriod, Derived: true,
		Summary: "Controls, grouped as asked. A row has the fields of its groups and of the counts.",
		Filters: slices.Concat(productFilters, []string{"group", "sort", "having"}),
		Columns: []Column{{"controls", Count}, {"share", Fraction}, {"valid", Count}, {"invalid", Count}, {"undecided", Count}, {"check_ins", Count}},
	}
	Reasons = &Report{
		Key: "reasons", Path: "/reasons", Right: access.SeeCounts, Period: RecentPeriod, Derived: true, Filters: productFilters,
		Summary: "Why controls were invalid or undecided, most frequent first. A control can have several reasons.",
		Columns: []Column{{"reason", Text}, {"verdict", Text}, {"controls", Count}},
	}
	Controls = &Report{
		Key: "controls", Path: "/controls", Right: access.SeeTickets, Period: RecentPeriod, audit: access.ControlsListed,
		Summary: "Control records, oldest first.",
		Filters: slices.Concat(productFilters, []string{"verdict"}),
		Columns: []Column{
			{"time", Time}, {"type", Text}, {"verdict", Text}, {"reasons", Codes}, {"signature", Text}, {"medium", Text}, {"ticket", Text},
			{"product", Text}, {"product_name", ProductName}, {"pv", ID}, {"seller", ID}, {"tariff", Text}, {"room", ID}, {"price_level", Text},
			{"operator", ID}, {"terminal", Text}, {"line", Text}, {"trip", Text}, {"stop", Text}, {"lat", Degrees}, {"lon", Degrees},
			{"accepted", Flag}, {"valid_from", Time}, {"valid_until", Time}, {"stored_at", Time}, {"event_id", Text},
		},
	}
	Matches = &Report{
		Key: "matches", Path: "/tickets", Right: access.SeeTickets, Derived: true, Filters: []string{"q"},
		Summary: "The tickets that match what a passenger reads out, the one seen last first.",
		Columns: []Column{
			{"ticket", Text}, {"product", Text}, {"product_name", ProductName}, {"seller", ID}, {"issued_at", Time}, {"controls", Count}, {"last_control", Time},
		},
	}
	History = &Report{
		Key: "history", Path: "/tickets/{ticket}", Right: access.SeeTickets, Period: OpenPeriod, Derived: true,
		Summary: "One ticket's issuances, returns and controls, oldest first. The period limits the controls.",
		Columns: eventColumns, query: "events", audit: access.TicketViewed,
	}
	Findings = &Report{
		Key: "findings", Path: "/findings", Right: access.SeeFindings, Period: OpenPeriod, Filters: findingFilters,
		Summary: "Findings, highest estimated loss first.", Columns: findingColumns,
	}
	Leads = &Report{
		Key: "leads", Path: "/leads", Right: access.ReviewFindings, Period: OpenPeriod, Filters: findingFilters,
		Summary: "Cases that rest on a doubted terminal or stop. One that is confirmed becomes a finding.", Columns: findingColumns,
	}
	Finding = &Report{
		Key: "finding", Right: access.SeeFindings, audit: access.FindingViewed,
		Columns: slices.Concat(findingColumns, []Column{{"evidence", Codes}, {"facts", Object}}),
	}
	Evidence = &Report{
		Key: "evidence", Path: "/findings/{id}/evidence", Right: access.SeeFindings | access.SeeTickets,
		Summary: "The events that a finding rests on, oldest first.",
		Columns: eventColumns, query: "events", audit: access.FindingViewed,
	}
	CaseHistory = &Report{
		Key: "case_history", Path: "/findings/{id}/history", Right: access.ReviewFindings,
		Summary: "A case's decisions, assignments and notes, newest first. step is a status, assigned or noted.",
		Columns: []Column{{"time", Time}, {"actor", Text}, {"step", Text}, {"assignee", Text}, {"note", Text}},
	}
	FindingTotals = &Report{
		Key: "finding_totals", Path: "/finding-totals", Right: access.SeeFindings, Period: OpenPeriod, Filters: findingFilters,
		Summary: "Findings by rule. The loss leaves out dismissed ones.",
		Columns: []Column{{"rule", Text}, {"findings", Count}, {"open", Count}, {"confirmed", Count}, {"dismissed", Count}, {"loss_cents", Money}},
	}
	Circulation = &Report{
		Key: "circulation", Path: "/circulation", Right: access.SeeFindings, Period: OpenPeriod,
		Summary: "Month-long passes in circulation against reported sales, for each seller and key.",
		Columns: []Column{
			{"month", Text}, {"subject_kind", Text}, {"subject", Text}, {"seen", Count}, {"lower_bound", Count}, {"estimated", Count},
			{"reported", Count}, {"method", Text}, {"flagged", Flag},
		},
	}
	Unknown = &Report{
		Key: "unknown", Path: "/quality/unknown", Right: access.SeeCounts, Period: RecentPeriod, Derived: true,
		Summary: "Keys, products, stops, rooms and zones that controls name and the master data lacks.",
		Filters: slices.Concat(productFilters, []string{"kind"}),
		Columns: []Column{{"kind", Text}, {"value", Text}, {"controls", Count}, {"first_seen", Time}, {"last_seen", Time}},
	}
	SilentTerminals = &Report{
		Key: "silent_terminals", Path: "/quality/silent-terminals", Right: access.SeeTerminals, Period: RecentPeriod, Derived: true,
		Summary: "Terminals that were in regular use and have stopped reporting by the end of the period.",
		Filters: []string{"operator"},
		Columns: []Column{{"operator", ID}, {"terminal", Text}, {"last_control", Time}, {"silent_days", Count}, {"active_days", Count}, {"controls", Count}},
	}
	Deliveries = &Report{
		Key: "deliveries", Path: "/quality/deliveries", Right: access.SeeNetwork,
		Summary: "What each topic and file delivered: received = stored + duplicate + rejected.",
		Columns: []Column{{"source", Text}, {"received", Count}, {"stored", Count}, {"duplicate", Count}, {"rejected", Count}, {"last_received_at", Time}},
	}
	RejectReasons = &Report{
		Key: "reject_reasons", Path: "/quality/reject-reasons", Right: access.SeeNetwork,
		Summary: "Rejected events by cause.",
		Columns: []Column{{"code", Text}, {"events", Count}, {"example", Text}, {"last_seen", Time}},
	}
	Rejects = &Report{
		Key: "rejects", Path: "/quality/rejects", Right: access.SeeNetwork,
		Summary: "Rejected events, newest first. offset is the Kafka offset, or the line or record of a file.",
		Columns: []Column{{"stored_at", Time}, {"source", Text}, {"partition", Count}, {"offset", Count}, {"code", Text}, {"reason", Text}},
	}
	UnreadFields = &Report{
		Key: "unread_fields", Path: "/quality/unread-fields", Right: access.SeeCounts, Period: RecentPeriod, Derived: true,
		Summary: "Optional fields that could not be read, and the events that were stored without them.",
		Columns: []Column{{"type", Text}, {"org", ID}, {"field", Text}, {"events", Count}, {"last_day", Day}},
	}
	Conflicts = &Report{
		Key: "conflicts", Path: "/quality/conflicts", Right: access.SeeTickets | access.SeeNetwork, Period: OpenPeriod, audit: access.ControlsListed,
		Summary: "Two reports of one event that differ, with no revision to decide.",
		Columns: []Column{{"day", Day}, {"type", Text}, {"ticket", Text}, {"operator", ID}, {"field", Text}, {"kept", Text}, {"other", Text}, {"event_id", Text}},
	}
	Gaps = &Report{
		Key: "gaps", Path: "/quality/gaps", Right: access.SeeTerminals, Period: RecentPeriod, Filters: []string{"operator"},
		Summary: "Record numbers (DsNr) that HUSST shifts lack, newest first.",
		Columns: []Column{{"day", Day}, {"operator", ID}, {"terminal", Text}, {"shift", Text}, {"first_missing", Count}, {"last_missing", Count}, {"missing", Count}},
	}
	Unmapped = &Report{
		Key: "unmapped", Path: "/quality/unmapped", Right: access.SeeTerminals, Filters: []string{"operator"},
		Summary: "Local numbers of HUSST devices that are stored as written.",
		Columns: []Column{{"operator", ID}, {"kind", Text}, {"value", Text}, {"records", Count}, {"cents", Money}, {"last_day", Day}},
	}
	EvasionRates = &Report{
		Key: "evasion_rates", Path: "/evasion-rates", Right: access.SeeTerminals, Period: OpenPeriod, Filters: []string{"operator"},
		Summary: "Penalty fares over passengers checked, with a 95 % interval, by month, operator and line. It counts only the evasion that was detected.",
		Columns: []Column{
			{"month", Text}, {"operator", ID}, {"line", Text}, {"inspections", Count}, {"checked", Count}, {"penalty_fares", Count},
			{"rate", Fraction}, {"rate_low", Fraction}, {"rate_high", Fraction},
		},
	}
	Audit = &Report{
		Key: "audit", Path: "/audit", Right: access.SeeAudit, Period: OpenPeriod,
		Summary: "The audit log, newest first.", Filters: []string{"actor", "action", "ticket"},
		Columns: []Column{{"time", Time}, {"actor", Text}, {"role", Text}, {"org", ID}, {"action", Text}, {"subject", Text}, {"detail", Text}, {"address", Text}},
	}
)

// Lists are the reports that the API serves as lists.
var Lists = []*Report{
	Counts, Reasons, Controls, Matches, History, Findings, Leads, Evidence, CaseHistory, FindingTotals, Circulation,
	Unknown, SilentTerminals, Deliveries, RejectReasons, Rejects, UnreadFields, Conflicts, Gaps, Unmapped, EvasionRates, Audit,
}

// Dimensions are the columns by which Counts can be grouped.
var Dimensions = []Column{
	{"hour", Time}, {"day", Day}, {"week", Day}, {"month", Day}, {"operator", ID}, {"tariff", Text}, {"pv", ID}, {"product", Text},
	{"room", ID}, {"room_class", Text}, {"price_level", Text}, {"medium", Text}, {"verdict", Text},
}

// Parameters are the filters, and from and to if it takes a period.
func (r *Report) Parameters() []string {
	if r.Period == NoPeriod {
		return r.Filters
	}
	return slices.Concat([]string{"from", "to"}, r.Filters)
}

// ShowsFindings reports whether it lists what the fraud rules computed.
func (r *Report) ShowsFindings() bool {
	return r == Findings || r == Leads || r == FindingTotals || r == Circulation
}
