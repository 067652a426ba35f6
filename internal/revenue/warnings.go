package revenue

import (
	"context"
	_ "embed"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/platform/land"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

// The codes of warnings, which programs may rely on. scheme.Checks has those of the checklist.
const (
	warnNoRevenue       = "no_revenue"
	warnOverlap         = "sales_overlap"
	warnTestSales       = "test_sales"
	warnUnmapped        = "unmapped_sales"
	warnClosedEarly     = "closed_early"
	warnControlsExpired = "controls_expired"
	warnSalesExpired    = "sales_expired"
	warnUnallocated     = "unallocated"
	warnUnknownReceiver = "unknown_receiver"
	warnMissingReport   = "missing_report"
	warnUnreadRows      = "unread_rows"
	warnJump            = "jump"
	warnImplausible     = "implausible"
	warnLongValidity    = "long_validity"
	warnUnclosed        = "unclosed_sales"
	warnConflicts       = "event_conflicts"
)

// Check is an item of the checklist.
type Check struct {
	Warning
	Blocks bool `json:"blocks"` // the closing, by the scheme
}

// checked is a month of the period with its own statement.
type checked struct {
	*settlement
	own *Statement
}

// check gives the statement its warnings and its checklist.
func (c *closing) check(ctx context.Context, fresh bool) error {
	activity, err := c.master.Activity(ctx, c.db, c.Period.First, c.Period.Last)
	if err != nil {
		return err
	}
	found, err := c.conflictWarnings(ctx)
	if err != nil {
		return err
	}
	var empty []string
	for i, month := range c.settled {
		// The months of a final account before the first sale are one note, and owe no report.
		if c.Period.Final && len(empty) == i && len(month.own.Sales)+len(month.own.LeftOut)+len(month.own.Allocations) == 0 {
			empty = append(empty, month.month.String())
			continue
		}
		own := slices.Concat(month.salesWarnings(month.own), measuredWarnings(month.own, month.rules), month.activityWarnings(activity))
		if c.Period.Final {
			month.own.Warnings, own = list(own), inMonth(month.month, own)
		}
		found = append(found, own...)
	}
	if empty != nil {
		found = append(found, warn(warnNoRevenue, 0, strings.Join(empty, ", ")))
	}
	setAside, err := c.shiftWarnings(ctx)
	if err != nil {
		return err
	}
	found = slices.Concat(found, setAside, c.unreadWarnings())
	if !fresh {
		unclosed, err := c.unclosedWarnings(ctx)
		if err != nil {
			return err
		}
		found = append(found, unclosed...)
	}
	s := c.statement
	s.Warnings, s.Checklist = list(append(found, s.Warnings...)), []Check{}
	for _, warning := range s.Warnings {
		if slices.Contains(scheme.Checks, warning.Code) {
			s.Checklist = append(s.Checklist, Check{warning, slices.Contains(c.Scheme.Blocking, warning.Code)})
		}
	}
	return nil
}

func inMonth(month berlin.Month, warnings []Warning) (dated []Warning) {
	for _, w := range warnings {
		dated = append(dated, Warning{w.Code, w.Org, say("books.in_month", month, w.Wording)})
	}
	return dated
}

func (s *settlement) salesWarnings(own *Statement) (found []Warning) {
	if len(own.Sales) == 0 {
		found = append(found, warn(warnNoRevenue, 0, s.month))
	}
	for _, share := range own.Shares {
		if share.Receiver == scheme.Unallocated {
			found = append(found, warn(warnUnallocated, 0, share.Pool))
		}
	}
	return slices.Concat(found, s.receiverWarnings(own), s.overlapWarnings(func(soldKey) bool { return true }), s.leftOutWarnings(sales.Test, warnTestSales), s.leftOutWarnings(sales.Unmapped, warnUnmapped), s.doubtWarnings(nil))
}

// receiverWarnings name those that a key pays by a name which no partner has, since it may be misspelt.
func (s *settlement) receiverWarnings(own *Statement) (found []Warning) {
	if len(s.master.Register.Partners()) == 0 {
		return nil
	}
	unknown := map[scheme.Receiver]bool{}
	walkParts(own.Pools, func(above []*split.Node, part *split.Node) {
		by := above[len(above)-1].By
		if by != scheme.ByKey && by != scheme.ByTable || part.HeldBack || len(part.Parts) > 0 || part.Receiver == scheme.Unallocated {
			return
		}
		_, isPartner := s.master.Register.Find(string(part.Receiver))
		_, notAnOrg := model.ParseOrgID(string(part.Receiver))
		if !isPartner && notAnOrg != nil && land.Parse(string(part.Receiver)) == 0 {
			unknown[part.Receiver] = true
		}
	})
	for _, receiver := range sortedKeys(unknown) {
		found = append(found, warn(warnUnknownReceiver, 0, receiver))
	}
	return found
}

// lateWarnings are about what has changed in a closed month, so that each is given once.
func (s *settlement) lateWarnings(before, after *position) []Warning {
	changed := map[model.OrgID]bool{}
	for _, change := range basisChanges(before, after) {
		changed[change.Seller] = true
	}
	for _, r := range after.Reports {
		if !slices.Contains(before.Reports, r) {
			changed[s.master.Register.ID(r.Seller)] = true
		}
	}
	isNew := func(key soldKey) bool {
		return (changed[key.Seller] || before.Issued != after.Issued) && !s.isKept(key)
	}
	return inMonth(s.month, append(s.overlapWarnings(isNew), s.doubtWarnings(changed)...))
}

// isKept reports a basis that holds only because its month is closed. Each statement warns of it.
func (s *settlement) isKept(key soldKey) bool {
	return slices.ContainsFunc(s.revenue.Kept, func(c sales.Choice) bool { return c.Seller == key.Seller && c.Product == key.Product })
}

func (s *settlement) overlapWarnings(wanted func(soldKey) bool) (found []Warning) {
	counted, setAside, losers := map[soldKey]model.Cents{}, map[soldKey]model.Cents{}, map[soldKey]sales.Source{}
	for _, line := range s.revenue.Lines {
		counted[soldKey{Seller: line.Seller, Product: line.Product}] += line.Cents
	}
	for _, line := range s.revenue.LeftOut {
		key, isDouble := soldKey{Seller: line.Seller, Product: line.Product}, line.Source == sales.Total || line.Source == sales.Issuance || line.Source == sales.Subscription
		if isDouble && wanted(key) {
			setAside[key], losers[key] = setAside[key]+line.Cents, line.Source
		}
	}
	for _, key := range slices.SortedFunc(maps.Keys(losers), soldKey.compare) {
		winner, loser, other := say("books.totals"), say("books.issuances"), sales.Issuances
		if losers[key] == sales.Total {
			winner, loser, other = loser, winner, sales.Reported
		}
		w := warn(warnOverlap, key.Seller, s.master.Register.Label(key.Seller), key.Product, winner, counted[key], loser, setAside[key])
		if s.isKept(key) {
			w.Wording = say("books.basis_kept", w.Wording, fmt.Sprintf("aggregate basis --month %s --seller %s --use %s", s.month, key.Seller, other))
		}
		found = append(found, w)
	}
	return found
}

func (s *settlement) leftOutWarnings(source sales.Source, code string) (found []Warning) {
	cents := map[model.OrgID]model.Cents{}
	for _, line := range s.revenue.LeftOut {
		if line.Source == source {
			cents[line.Seller] += line.Cents
		}
	}
	for _, seller := range sortedKeys(cents) {
		found = append(found, warn(code, seller, s.master.Register.Label(seller), cents[seller]))
	}
	return found
}

// doubtWarnings are of some sellers, or with nil of all.
func (s *settlement) doubtWarnings(sellers map[model.OrgID]bool) (found []Warning) {
	for _, d := range s.revenue.Doubts {
		code := warnImplausible
		if d.Validity {
			code = warnLongValidity
		}
		if sellers == nil || sellers[d.Seller] {
			found = append(found, warn(code, d.Seller, s.master.Register.Label(d.Seller), d.Tickets, d.Product, d.Cents, d.Expected))
		}
	}
	return found
}

func (s *settlement) activityWarnings(activity *sales.Activity) (found []Warning) {
	for _, a := range activity.Missing(s.month) {
		found = append(found, warn(warnMissingReport, a.Seller, s.master.Register.Label(a.Seller), say("books.kind."+string(a.Kind)), s.month, a.Due))
	}
	for _, j := range activity.Jumps(s.month, s.rules.JumpPercent) {
		found = append(found, warn(warnJump, j.Seller, s.master.Register.Label(j.Seller), j.Cents, say("books.kind."+string(j.Kind)), j.Usual))
	}
	return found
}

func (c *closing) conflictWarnings(ctx context.Context) ([]Warning, error) {
	const query = `SELECT uniqExact(event_id) FROM conflicts WHERE (kind != 'control' OR {rides:Bool})
		AND day >= toDate32({start:DateTime}, 'Europe/Berlin') AND day < toDate32({end:DateTime}, 'Europe/Berlin')`
	var events uint64
	ctx = bindMonth(ctx, c.Period.First, store.Params{"end": store.Time(c.Period.Last.End()), "rides": store.Bool(c.Scheme.Needs(scheme.NeedsRides))})
	if err := c.db.QueryRow(ctx, query).Scan(&events); err != nil {
		return nil, fmt.Errorf("count the conflicting events: %w", err)
	}
	if events == 0 {
		return nil, nil
	}
	return []Warning{warn(warnConflicts, 0, events)}, nil
}

// shiftWarnings name the sales of HUSST shifts in whose place an imported report stands.
func (c *closing) shiftWarnings(ctx context.Context) (found []Warning, err error) {
	if !c.master.HasShifts {
		return nil, nil
	}
	const query = `SELECT month, seller, product, gross_cents FROM husst_sales_set_aside
		WHERE month BETWEEN {first:String} AND {last:String} ORDER BY month, seller, product`
	var month, product string
	var seller uint32
	var cents int64
	ctx = store.Bind(ctx, store.Params{"first": store.Text(c.Period.First.String()), "last": store.Text(c.Period.Last.String())})
	err = c.db.Scan(ctx, query, []any{&month, &seller, &product, &cents}, func() error {
		partner := c.master.Register.ID(model.OrgID(seller))
		found = append(found, Warning{warnOverlap, partner, say("books.shifts_set_aside", c.master.Register.Label(partner), product, month, model.Cents(cents))})
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("look for shifts that a report replaces: %w", err)
	}
	return found, nil
}

// unreadWarnings stay on each statement until their report is replaced or undone.
func (c *closing) unreadWarnings() (found []Warning) {
	const shown = 5
	for _, r := range c.reports {
		if len(r.Unread) == 0 || r.Month > c.Period.Last && !slices.ContainsFunc(c.master.Subtotals, func(s sales.Subtotal) bool {
			return s.Version == r.Version && s.Report == r.ReportID && s.Month <= c.Period.Last
		}) {
			continue
		}
		// The reasons exist in English alone, so the German text has only the lines' numbers.
		var rows []Wording
		for _, reason := range r.Unread[:min(shown, len(r.Unread))] {
			line, _, _ := strings.Cut(strings.TrimPrefix(reason, "line "), ":")
			rows = append(rows, Wording{reason, say("books.line", line).German})
		}
		seller := c.master.Register.ID(r.Seller)
		found = append(found, warn(warnUnreadRows, seller, r.Month, c.master.Register.Label(seller), filepath.Base(r.Source), len(r.Unread), rows))
	}
	return found
}

//go:embed unclosed.sql
var unclosedSQL string

// unclosedWarnings name the money of earlier months that no correction can reach.
func (c *closing) unclosedWarnings(ctx context.Context) ([]Warning, error) {
	isOpen := func(month berlin.Month) bool { return month < c.Period.First && c.books.positions[month] == nil }
	totals, issued := map[string]model.Cents{}, map[string]model.Cents{}
	for _, s := range c.master.Subtotals {
		if isOpen(s.Month) {
			totals[s.Month.String()] += s.Cents
		}
	}
	var closed []int
	for month := range c.books.positions {
		closed = append(closed, month.Start().Year()*100+int(month.Start().Month()))
	}
	var month string
	var cents int64
	ctx = bindMonth(ctx, c.Period.First, store.Params{"closed": store.Array(closed, store.Int)})
	if err := c.db.Scan(ctx, unclosedSQL, []any{&month, &cents}, func() error {
		issued[month] = model.Cents(cents)
		return nil
	}); err != nil {
		return nil, fmt.Errorf("look for sales of months that are not closed: %w", err)
	}
	var amounts []Wording
	for _, month := range sortedKeys(totals) {
		amounts = append(amounts, say("books.amount_of_month", month, totals[month], say("books.totals")))
	}
	for _, month := range sortedKeys(issued) {
		amounts = append(amounts, say("books.amount_of_month", month, issued[month], say("books.issuances")))
	}
	for _, month := range sortedKeys(c.manual.Bookings) {
		for _, b := range c.manual.Bookings[month] {
			if isOpen(month) {
				amounts = append(amounts, say("books.amount_of_month", month, b.Cents, say("books.bookings")))
			}
		}
	}
	for _, month := range sortedKeys(c.manual.Allocations) {
		for _, a := range c.manual.Allocations[month] {
			if isOpen(month) {
				amounts = append(amounts, say("books.amount_of_month", month, a.Cents, say("books.allocations")))
			}
		}
	}
	if amounts == nil {
		return nil, nil
	}
	return []Warning{warn(warnUnclosed, 0, amounts)}, nil
}
