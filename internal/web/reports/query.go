package reports

import (
	"encoding/base64"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/schemas/model"
)

// Limits of a query.
const (
	MaxDays       = 366
	MaxHourlyDays = 31
	MaxPage       = 10_000
	DefaultPage   = 1000
	MaxExport     = 100_000
	maxValue      = 200 // bytes of one parameter
	maxCursor     = 4000
)

// Days beyond these do not fit the store's dates.
var (
	firstDay = berlin.Date(1970, time.January, 2, 0, 0, 0)
	lastDay  = berlin.Date(2099, time.December, 31, 0, 0, 0)
)

// Choices are the values of the parameters that have a fixed set.
var Choices = map[string][]string{
	"verdict":  {"valid", "invalid", "undecided"},
	"status":   {"open", "confirmed", "dismissed"},
	"severity": {"high", "medium", "low"},
	"kind":     {"key", "product", "stop", "room", "zone"},
	"sort":     {"controls"},
	"having":   {"room", "price_level"},
}

// Query says which rows of a report are wanted. A zero field selects all.
type Query struct {
	From, To time.Time // the first and the last day
	Operator model.OrgID
	Tariff   string
	Product  model.ProductID

	Verdict, Status, Severity, Kind, Rule string
	Assignee, Actor, Action               string

	Group []string
	Sort  string
	// Having leaves out the controls that state no room, or no price level.
	Having string

	Ticket  model.TicketID
	Finding string
	Search  string

	After string // the position of the last row that the caller has
	Limit int
}

// ParseQuery reads the parameters that it knows. Empty ones count as absent, as forms send them.
func ParseQuery(values url.Values) (Query, error) {
	var q Query
	for name, all := range values {
		if len(all) > 1 {
			return q, problem.BadRequest("repeated_parameter", name)
		}
		value := strings.TrimSpace(all[0])
		if len(value) > maxValue && name != "cursor" || len(value) > maxCursor {
			return q, problem.BadRequest("long_parameter", name)
		}
		if value == "" {
			continue
		}
		if allowed, fixed := Choices[name]; fixed && !slices.Contains(allowed, value) {
			return q, problem.BadRequest("bad_choice", name, value, strings.Join(allowed, ", "))
		}
		if err := q.set(name, value); err != nil {
			return q, err
		}
	}
	if !q.To.IsZero() && q.To.Before(q.From) {
		return q, problem.BadRequest("reversed_period")
	}
	return q, nil
}

func (q *Query) set(name, value string) (err error) {
	if text, is := q.texts()[name]; is {
		*text = value
	}
	switch name {
	case "from":
		q.From, err = parseDay(name, value)
	case "to":
		q.To, err = parseDay(name, value)
	case "operator":
		if q.Operator, err = model.ParseOrgID(value); err != nil || q.Operator == 0 {
			return problem.BadRequest("bad_org", value)
		}
	case "product":
		if q.Product, err = model.ParseProductID(value); err != nil || q.Product.String() == "" {
			return problem.BadRequest("bad_product", value)
		}
	case "ticket":
		q.Ticket, err = ParseTicket(value)
	case "group":
		q.Group, err = parseGroup(value)
	case "limit":
		if q.Limit, err = strconv.Atoi(value); err != nil || q.Limit < 1 || q.Limit > MaxPage {
			return problem.BadRequest("bad_limit", value, strconv.Itoa(MaxPage))
		}
	case "cursor":
		q.After, err = parseCursor(value)
	}
	return err
}

// texts are the parameters that are kept as they are given.
func (q *Query) texts() map[string]*string {
	return map[string]*string{
		"tariff": &q.Tariff, "verdict": &q.Verdict, "status": &q.Status, "severity": &q.Severity, "kind": &q.Kind, "rule": &q.Rule,
		"assignee": &q.Assignee, "actor": &q.Actor, "action": &q.Action, "sort": &q.Sort, "having": &q.Having, "q": &q.Search,
	}
}

func parseDay(name, text string) (time.Time, error) {
	day, err := time.ParseInLocation(time.DateOnly, text, berlin.Location)
	if err != nil || day.Before(firstDay) || day.After(lastDay) {
		return time.Time{}, problem.BadRequest("bad_day", name, text)
	}
	return day, nil
}

func parseGroup(text string) (group []string, err error) {
	var known []string
	for _, dimension := range Dimensions {
		known = append(known, dimension.Key)
	}
	for name := range strings.SplitSeq(text, ",") {
		if name = strings.TrimSpace(name); !slices.Contains(known, name) {
			return nil, problem.BadRequest("bad_choice", "group", name, strings.Join(known, ", "))
		}
		if !slices.Contains(group, name) {
			group = append(group, name)
		}
	}
	return group, nil
}

// cursorMark tells a cursor from other base64.
const cursorMark = "1:"

func cursorOf(position string) string {
	return base64.RawURLEncoding.EncodeToString([]byte(cursorMark + position))
}

func parseCursor(cursor string) (position string, err error) {
	text, err := base64.RawURLEncoding.DecodeString(cursor)
	position, marked := strings.CutPrefix(string(text), cursorMark)
	if err != nil || !marked {
		return "", problem.BadRequest("bad_cursor")
	}
	return position, nil
}

// ParseTicket reads a ticket's identity as the store spells it.
func ParseTicket(text string) (model.TicketID, error) {
	text = strings.TrimSpace(text)
	if len(text) > maxValue {
		return "", problem.BadRequest("long_parameter", "ticket")
	}
	if strings.HasPrefix(text, "hash:") {
		return model.TicketID(text), nil
	}
	ticket, err := model.ParseTicketID(text)
	if err != nil {
		return "", problem.BadRequest("bad_ticket")
	}
	return ticket, nil
}

// Values are those of the query's parameters that the report takes.
func (q Query) Values(report *Report) url.Values {
	all := map[string]string{"product": q.Product.String(), "ticket": string(q.Ticket), "group": strings.Join(q.Group, ",")}
	for name, text := range q.texts() {
		all[name] = *text
	}
	for name, day := range map[string]time.Time{"from": q.From, "to": q.To} {
		if !day.IsZero() {
			all[name] = day.Format(time.DateOnly)
		}
	}
	if q.Operator != 0 {
		all["operator"] = q.Operator.String()
	}
	values := url.Values{}
	for _, name := range report.Parameters() {
		if all[name] != "" {
			values.Set(name, all[name])
		}
	}
	return values
}

// Days is the length of the period.
func (q Query) Days() int { return int(q.To.Sub(q.From).Round(24*time.Hour).Hours())/24 + 1 }

// By is the query for counts in these groups.
func (q Query) By(group ...string) Query {
	q.Group = group
	return q
}

// Top is the query for its first rows, and for counts the largest.
func (q Query) Top(rows int) Query {
	q.Limit, q.Sort, q.After = rows, "controls", ""
	return q
}
