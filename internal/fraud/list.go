package fraud

import (
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

var (
	//go:embed matching.sql
	matchingSQL string
	//go:embed list.sql
	listSQL string
)

// ErrNotFound means that no finding has the id.
var ErrNotFound = errors.New("no such finding")

// Filter selects findings. Each zero field selects all.
type Filter struct {
	IDs         []string
	Rules       []Rule
	Status      Status
	Severity    Severity
	SubjectKind SubjectKind
	Subject     string
	// From and Until select the findings whose evidence reaches into [From, Until).
	From, Until time.Time
	// Orgs selects the findings that concern one of them as PV, seller or operator.
	Orgs []model.OrgID
	// Withdrawn includes the withdrawn findings.
	Withdrawn bool
	// Leads selects the unconfirmed leads in place of the findings. IDs select either.
	Leads         bool
	Limit, Offset uint64
}

// Validate refuses a rule, status or severity that does not exist, and so would match nothing.
func (f Filter) Validate() error {
	var names []string
	for _, info := range Rules() {
		names = append(names, string(info.Rule))
	}
	for _, rule := range f.Rules {
		if !slices.Contains(names, string(rule)) {
			return fmt.Errorf("rule %.40q: want one of %s", rule, strings.Join(names, ", "))
		}
	}
	if !slices.Contains([]Status{"", Open, Confirmed, Dismissed}, f.Status) {
		return fmt.Errorf("status %.40q: want open, confirmed or dismissed", f.Status)
	}
	if !slices.Contains([]Severity{"", Low, Medium, High}, f.Severity) {
		return fmt.Errorf("severity %.40q: want low, medium or high", f.Severity)
	}
	return nil
}

func (f Filter) bind(ctx context.Context) context.Context {
	return store.Bind(ctx, store.Params{
		"ids": store.Array(f.IDs, store.Text), "rules": store.Array(f.Rules, store.Text),
		"status": store.Text(f.Status), "severity": store.Text(f.Severity),
		"subject_kind": store.Text(f.SubjectKind), "subject": store.Text(f.Subject),
		"from": store.Time(f.From), "until": store.Time(f.Until), "open_ended": store.Bool(f.Until.IsZero()),
		"orgs": store.Array(f.Orgs, store.Int), "withdrawn": store.Bool(f.Withdrawn), "leads": store.Bool(f.Leads),
		"limit": store.Int(cmp.Or(f.Limit, math.MaxUint32)), "offset": store.Int(f.Offset),
	})
}

// List gives findings by severity and then by loss, highest first.
func List(ctx context.Context, db *store.Store, filter Filter) ([]Finding, error) {
	findings, err := store.Collect(filter.bind(ctx), db, matchingSQL+listSQL, scanFinding)
	if err != nil {
		return nil, fmt.Errorf("list findings: %w", err)
	}
	return findings, nil
}

// Get gives one finding or lead, also a withdrawn one.
func Get(ctx context.Context, db *store.Store, id string) (Finding, error) {
	findings, err := List(ctx, db, Filter{IDs: []string{id}, Withdrawn: true})
	if err != nil {
		return Finding{}, err
	}
	if len(findings) == 0 {
		return Finding{}, fmt.Errorf("finding %.40q: %w", id, ErrNotFound)
	}
	return findings[0], nil
}

// Total sums up the findings of one rule and status.
type Total struct {
	Rule     Rule        `json:"rule"`
	Status   Status      `json:"status"`
	Findings uint64      `json:"findings"`
	Loss     model.Cents `json:"loss_cents"`
}

// Totals counts what List would give without a limit.
func Totals(ctx context.Context, db *store.Store, filter Filter) ([]Total, error) {
	const query = `SELECT rule, toString(status), count(), sum(loss_cents) FROM matching GROUP BY rule, status ORDER BY rule, status`
	totals, err := store.Collect(filter.bind(ctx), db, matchingSQL+query, func(row store.Row) (t Total, err error) {
		err = row.Scan((*string)(&t.Rule), (*string)(&t.Status), &t.Findings, (*int64)(&t.Loss))
		return t, err
	})
	if err != nil {
		return nil, fmt.Errorf("count findings: %w", err)
	}
	return totals, nil
}

func scanFinding(row store.Row) (f Finding, err error) {
	var pvs, sellers, operators []uint32
	err = row.Scan(&f.ID, (*string)(&f.Rule), &f.Kind, (*string)(&f.Severity), (*string)(&f.SubjectKind), &f.Subject,
		(*string)(&f.Ticket), &f.Scope, &f.Products, &f.Tariffs, &pvs, &sellers, &operators, &f.FirstTime, &f.LastTime, &f.Evidence, &f.EvidenceCount,
		(*int64)(&f.Loss), &f.Summary, &f.SummaryDE, (*string)(&f.Status), &f.MarkedBy, &f.MarkedAt, &f.Note, &f.Withdrawn, &f.Revision,
		(*map[string]string)(&f.Facts), &f.IsLead, &f.Doubt, &f.DoubtDE)
	f.PVs, f.Sellers, f.Operators = orgIDs(pvs), orgIDs(sellers), orgIDs(operators)
	return f, err
}

func orgIDs(numbers []uint32) []model.OrgID {
	orgs := make([]model.OrgID, len(numbers))
	for i, number := range numbers {
		orgs[i] = model.OrgID(number)
	}
	return orgs
}
