package fraud

import (
	"embed"
	"slices"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/platform/locale"
)

// rule finds one pattern in one month. Its query, rules/<name>.sql, gives a row for each event of
// each case, in any of the columns that the migration of fraud_ticket_evidence explains.
type rule struct {
	name  Rule
	reads reading
	// live rules also run on the newest events, between the rounds.
	live bool
	// timeless rules hold also for controls with an absurd date.
	timeless bool
	kinds    []kind
}

// reading is what a rule reads. It runs again only when that has changed.
type reading int

const (
	suspectsOnly reading = iota // the controls, sales, returns and blocks of its suspects
	theirTrips                  // also the other controls of the terminals that saw them
	wholeMonth
)

// kind is a variant of a rule. The catalogue words it as summary.<rule>.<kind>.
type kind struct {
	name     string
	subject  SubjectKind
	severity Severity
}

var allRules = []rule{
	{name: "never_issued", kinds: []kind{{"no_issuance", SubjectTicket, High}}},
	{name: "silent_seller", reads: wholeMonth, kinds: []kind{{"never_reported", SubjectSeller, High}, {"stopped", SubjectSeller, High}}},
	{name: "unreported_sales", reads: wholeMonth, kinds: []kind{{"seller", SubjectSeller, High}, {"key", SubjectKey, High}}},
	{name: "impossible_travel", reads: theirTrips, live: true, kinds: []kind{{"too_far", SubjectTicket, Medium}}},
	{name: "cloned_card", live: true, kinds: []kind{{"counter_repeats", SubjectTicket, High}, {"counter_falls", SubjectTicket, High}}},
	{name: "conflicting_ticket", live: true, kinds: []kind{
		{"contents", SubjectTicket, High}, {"product", SubjectTicket, High}, {"validity", SubjectTicket, High}, {"price", SubjectTicket, Medium},
	}},
	{name: "used_after_return", live: true, kinds: []kind{{"returned", SubjectTicket, Medium}}},
	{name: "used_after_block", live: true, kinds: []kind{{"listed", SubjectTicket, Medium}}},
	{name: "issued_after_control", reads: theirTrips, live: true, kinds: []kind{
		{"after_failure", SubjectTicket, Medium}, {"after_control", SubjectTicket, Medium}, {"during_check", SubjectTicket, Low},
	}},
	{name: "forged", live: true, timeless: true, kinds: []kind{{"invalid_signature", SubjectKey, High}, {"untrusted_key", SubjectKey, High}}},
	{name: "revoked_key", live: true, kinds: []kind{{"revoked", SubjectKey, High}}},
	{name: "specimen", live: true, timeless: true, kinds: []kind{{"specimen", SubjectTicket, Medium}, {"test_ticket", SubjectTicket, Medium}}},
	{name: "motics_copy", live: true, kinds: []kind{
		{"no_container", SubjectTicket, Medium}, {"other_device", SubjectTicket, Medium}, {"stale", SubjectTicket, Medium},
	}},
	{name: "blocked_accepted", kinds: []kind{{"terminal", SubjectTerminal, Medium}, {"operator", SubjectOperator, High}}},
	{name: "counter_anomaly", reads: wholeMonth, kinds: []kind{{"repeat", SubjectSAM, High}, {"gap", SubjectSAM, Medium}}},
	{name: "terminal_anomaly", reads: wholeMonth, kinds: []kind{
		{"too_fast", SubjectTerminal, Medium}, {"replay", SubjectTerminal, High}, {"product_mix", SubjectTerminal, Medium}, {"wrong_clock", SubjectTerminal, Low},
	}},
}

// RuleInfo names a rule for people.
type RuleInfo struct {
	Rule    Rule   `json:"rule"`
	Title   string `json:"title"`
	TitleDE string `json:"title_de"`
}

// Rules lists the rules.
func Rules() (infos []RuleInfo) {
	for _, r := range allRules {
		infos = append(infos, RuleInfo{r.name, locale.English.Code("rule", string(r.name)), locale.German.Code("rule", string(r.name))})
	}
	return infos
}

//go:embed definitions.sql live.sql facts rules
var sqlFiles embed.FS

func readSQL(name string) string {
	text, err := sqlFiles.ReadFile(name + ".sql")
	if err != nil {
		panic(err) // the names are constants
	}
	return string(text)
}

// library builds the queries from one set of definitions.
type library struct{ derive.Definitions }

var shared = library{derive.Definitions{}.With(readSQL("definitions"))}

func (l library) with(script string) library { return library{l.With(script)} }

func (l library) fact(name string) derive.Query {
	return l.Query("fraud_"+name, readSQL("facts/"+name))
}

// rules gives the queries of some rules, for a table of evidence.
func (l library) rules(chosen func(rule) bool) (queries []derive.Query) {
	for _, r := range slices.DeleteFunc(slices.Clone(allRules), func(r rule) bool { return !chosen(r) }) {
		literal := "'" + string(r.name) + "'"
		query := l.With(literal+" AS this_rule;").Query(string(r.name), readSQL("rules/"+string(r.name)))
		queries = append(queries, query.Prepend([]string{"day", "rule"}, "{month:Date}, "+literal))
	}
	return queries
}
