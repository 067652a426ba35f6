package web

import (
	"cmp"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"kontrollwerk/internal/store/audit"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/reports"
	"kontrollwerk/sinks/export"
)

// The keys below are a column's, or TABLE.COLUMN where one table differs from the rest.
var (
	// codeSets names the part of the catalogue that translates a column's values.
	codeSets = map[string]string{
		"verdict": "verdict", "status": "status", "severity": "severity", "signature": "signature", "medium": "medium", "type": "type",
		"reason": "reason", "manual_bookings.reason": "", "subject_kind": "subject_kind", "kind": "kind", "causes.kind": "cause_kind",
		"code": "reject", "checklist.code": "check", "method": "method", "action": "action", "role": "role", "step": "step",
		"accepted": "flag", "withdrawn": "flag", "is_lead": "flag", "blocks": "flag", "flagged": "flagged",
		"by": "by", "rate": "rate", "ratio_scope": "rate", "ratio_source": "ratio_source", "checks": "check_mode", "shared_by": "shared_by",
		"source": "source", "deliveries.source": "", "rejects.source": "", "statements.scheme": "scheme_name", "room_class": "room_class",
		"list": "table", "import": "import", "state": "state", "standing": "standing", "field": "event_field",
		"receiver": "receiver", "party": "receiver", "payer": "receiver", "from": "receiver", "to": "receiver", "place": "receiver",
	}
	// messageColumns hold what the commands say, in English.
	messageColumns = []string{"text", "example", "examples", "what", "item", "rejects.reason"}
	personColumns  = []string{"actor", "reviewer", "assignee", "uploaded_by", "decided_by", "saved_by", "confirmed_by"}

	// loggedOption is how the audit log has an upload's option.
	loggedOption = regexp.MustCompile(`\{([\w-]+) ((?s).*?)\}( |\]$)`)
)

// wording is a value in the caller's language, with a name in place of each of our codes.
func (c *call) wording(table string, row reports.Row, key string) string {
	raw, column := row.Text(key), table+"."+key
	switch {
	case key == "tariff":
		return c.text.Code("tariff", cmp.Or(raw, "other"))
	case c.text.Tag == "de" && row.Text(key+"_de") != "":
		return row.Text(key + "_de")
	case raw == "" || row[key] != export.Text(raw):
		return row[key].In(c.text)
	case slices.Contains(messageColumns, key) || slices.Contains(messageColumns, column):
		return c.text.Message(raw)
	case slices.Contains(personColumns, key):
		return c.personName(raw)
	case table == "audit" && (key == "subject" || key == "detail"):
		return c.auditText(access.Action(row.Text("action")), key, raw)
	case column == "method.value" && !strings.HasPrefix(row.Text("item"), "Scheme, line"):
		return c.text.Or("weighting."+raw, c.text.Message(raw))
	}
	switch key {
	case "rule":
		return c.ruleTitle(raw)
	case "rules":
		return eachOf(strings.Fields(raw), ", ", c.ruleTitle)
	case "reasons":
		return c.reasonsText(raw)
	case "cause":
		return eachOf(strings.Split(raw, ", "), ", ", func(kind string) string { return c.text.Code("cause_kind", kind) })
	case "pool":
		return c.poolName(raw)
	case "path", "about":
		return c.text.Or("check."+raw, c.pathText(raw))
	case "period":
		days, band, _ := strings.Cut(raw, " ")
		return strings.TrimSpace(c.text.Code("day_type", days) + " " + band)
	case "kept", "other":
		return c.text.Code(map[string]string{"accepted": "flag", "check_mode": "check_mode"}[row.Text("field")], raw)
	}
	set, own := codeSets[column]
	if !own {
		set = codeSets[key]
	}
	return c.text.Code(set, raw)
}

func eachOf(codes []string, separator string, name func(string) string) string {
	names := make([]string, len(codes))
	for i, code := range codes {
		names[i] = name(code)
	}
	return strings.Join(names, separator)
}

func (c *call) reasonsText(codes string) string {
	return eachOf(codesOf(codes), ", ", func(code string) string { return c.text.Code("reason", code) })
}

// poolName words the pools that no scheme names: the manual bookings, and one that came late.
func (c *call) poolName(pool string) string {
	if name, late := strings.CutSuffix(pool, " (late)"); late {
		return c.text.T("letter.late_pool", c.poolName(name))
	}
	return c.text.Code("pool", pool)
}

// pathText words a pool and the receivers below it.
func (c *call) pathText(path string) string {
	pool, below, nested := strings.Cut(path, " > ")
	if !nested {
		return c.poolName(pool)
	}
	return c.poolName(pool) + " > " + eachOf(strings.Split(below, " > "), " > ", func(id string) string { return c.text.Code("receiver", id) })
}

// personName words the names in brackets that stand for no account.
func (c *call) personName(name string) string {
	if account, found := strings.CutPrefix(name, "(command line: "); found {
		return c.text.T("person.at_command_line", strings.TrimSuffix(account, ")"))
	}
	return c.text.Code("person", name)
}

// auditText words an entry's subject or detail. What people typed stays as it is.
func (c *call) auditText(action access.Action, key, raw string) string {
	switch {
	case action == audit.ImportUndone:
		return c.text.Message(raw)
	case key == "subject" && action == access.ControlsListed:
		return c.text.Code("receiver", raw)
	case key == "subject":
		return raw
	}
	switch action {
	case audit.EventsRevised, audit.EventsCorrected, audit.EventsUndone:
		return c.text.Message(raw)
	case access.TicketViewed, access.ControlsListed, access.FindingViewed, access.FindingsDownloaded:
		return c.filtersText(raw)
	case access.FindingReviewed:
		status, _, _ := strings.Cut(raw, ": ")
		return c.text.Code("status", status) + raw[len(status):]
	case access.TokenCreated, access.TokenRevoked:
		role, _, _ := strings.Cut(raw, " ")
		return c.text.Code("role", role) + raw[len(role):]
	case access.UploadChanged:
		var options []string
		for _, option := range loggedOption.FindAllStringSubmatch(raw, -1) {
			options = append(options, c.text.Code("option_name", option[1])+": "+c.text.Or("choice."+option[2], c.text.Code("flag", option[2])))
		}
		return strings.Join(options, ", ")
	}
	return raw
}

// filtersText words the query of a list.
func (c *call) filtersText(query string) string {
	values, err := url.ParseQuery(query)
	if err != nil || !strings.Contains(query, "=") {
		return c.text.Message(query)
	}
	return eachOf(slices.Sorted(maps.Keys(values)), ", ", func(name string) string {
		return c.text.Code("filter", name) + ": " + c.wording("", reports.Row{name: export.Text(values.Get(name))}, name)
	})
}
