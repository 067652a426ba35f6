package revenue

import (
	"cmp"
	"context"
	_ "embed"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/schemas/model"
)

// CauseKind sorts causes.
type CauseKind string

// The kinds.
const (
	CauseReport       CauseKind = "report"
	CauseFile         CauseKind = "file"       // of events: late, revised, corrected or undone
	CauseLateSales    CauseKind = "late_sales" // from a topic or a device
	CauseLateControls CauseKind = "late_controls"
	CauseMasterData   CauseKind = "master_data"
	CauseBooking      CauseKind = "booking"
	CauseAllocation   CauseKind = "allocation"
	CauseBasis        CauseKind = "basis"
	CauseRule         CauseKind = "mended_rule"
	CauseFinalScheme  CauseKind = "final_scheme"
)

// Cause is one input of a closed month that has changed since it was last settled.
type Cause struct {
	Kind    CauseKind   `json:"kind"`
	Version uint32      `json:"version,omitempty"` // of the import
	Source  string      `json:"source,omitempty"`  // its files, or the file of events
	Seller  model.OrgID `json:"seller,omitempty"`
	// Old and New are what a report brought to the month, as the seller stated it.
	Old sales.Amount `json:"old,omitzero"`
	New sales.Amount `json:"new,omitzero"`
	Wording
}

// BasisChange is a seller's sales of a product, as they counted before and count now.
type BasisChange struct {
	soldKey
	Old sales.Amount `json:"old"`
	New sales.Amount `json:"new"`
}

type soldKey struct {
	Seller  model.OrgID  `json:"seller"`
	Product string       `json:"product,omitempty"`
	Source  sales.Source `json:"source,omitempty"`
}

func (k soldKey) compare(other soldKey) int {
	return cmp.Or(cmp.Compare(k.Seller, other.Seller), cmp.Compare(k.Product, other.Product), cmp.Compare(k.Source, other.Source))
}

type soldLine struct {
	soldKey
	sales.Amount
}

func soldLines(lines []sales.Line) []soldLine {
	sums := map[soldKey]soldLine{}
	for _, line := range lines {
		key := soldKey{line.Seller, line.Product, line.Source}
		sums[key] = soldLine{key, sums[key].Plus(sales.Amount{Tickets: line.Tickets, Cents: line.Cents})}
	}
	return list(slices.SortedFunc(maps.Values(sums), func(a, b soldLine) int { return a.compare(b.soldKey) }))
}

func basisChanges(before, after *position) []BasisChange {
	changes := map[soldKey]BasisChange{}
	for i, p := range []*position{before, after} {
		lines := p.Sold
		if before.Sold == nil { // format 1 kept only each seller's sum
			lines = nil
			for seller, cents := range p.Takings {
				if org, err := model.ParseOrgID(string(seller)); err == nil {
					lines = append(lines, soldLine{soldKey{Seller: org}, sales.Amount{Cents: cents}})
				}
			}
		}
		for _, line := range lines {
			change := changes[line.soldKey]
			change.soldKey, *[]*sales.Amount{&change.Old, &change.New}[i] = line.soldKey, line.Amount
			changes[line.soldKey] = change
		}
	}
	maps.DeleteFunc(changes, func(_ soldKey, c BasisChange) bool { return c.Old == c.New })
	return slices.SortedFunc(maps.Values(changes), func(a, b BasisChange) int { return a.compare(b.soldKey) })
}

// reportSum is what one import of a report brings to a month. Version 0 stands for the devices' own records.
type reportSum struct {
	sales.ReportID
	Version uint32 `json:"version"`
	sales.Amount
}

func (s *settlement) reportSums() (sums []reportSum) {
	index, spreads := map[reportSum]int{}, s.rules.Spreads()
	for _, part := range s.master.Subtotals {
		if part.Month == s.month || spreads && part.Month < s.month && s.month <= part.LastMonth {
			key := reportSum{ReportID: part.Report, Version: part.Version}
			if _, known := index[key]; !known {
				index[key], sums = len(sums), append(sums, key)
			}
			sums[index[key]].Amount = sums[index[key]].Plus(part.Amount)
		}
	}
	return sums
}

// causes names all inputs that have changed between two positions. Where several have, it does not
// say how much each has moved.
func (s *settlement) causes(ctx context.Context, before, after *position) (causes []Cause, err error) {
	history, err := importer.History(ctx, s.db)
	if err != nil {
		return nil, err
	}
	issued, checked := before.Issued != after.Issued, before.Inputs.Controls != after.Inputs.Controls
	if before.Rules == 0 { // its fingerprints were made otherwise
		issued, checked = before.Held.Issuances != after.Held.Issuances || before.Held.Returns != after.Held.Returns, true
	}
	// A scheme or register can change the fingerprint of the same controls.
	sameRules := before.Rules == after.Rules && before.Scheme == after.Scheme
	checked = checked && before.Inputs.Controls != "" && after.Inputs.Controls != "" &&
		(before.Held.Controls != after.Held.Controls || before.Held.ChangedControls != after.Held.ChangedControls || sameRules && before.Held.Writes != after.Held.Writes)
	causes = s.reportCauses(before, after)
	explained := model.Cents(0)
	for _, cause := range causes {
		explained += cause.New.Cents - cause.Old.Cents
	}
	reportsExplainAll := len(causes) > 0 && explained == totalOf(after.Shares)-totalOf(before.Shares)
	for _, events := range []struct {
		changed bool
		late    CauseKind
	}{{issued, CauseLateSales}, {checked, CauseLateControls}} {
		if events.changed {
			found, err := s.eventCauses(ctx, before, after, events.late)
			if err != nil {
				return nil, fmt.Errorf("find the changed events of %s: %w", s.month, err)
			}
			causes = append(causes, found...)
		}
	}
	causes = append(causes, s.importCauses(history, before, after)...)
	if before.Scheme != after.Scheme {
		causes = append(causes, Cause{Kind: CauseFinalScheme, Wording: say("cause.final_scheme")})
	}
	switch {
	case before.Rules != after.Rules && len(causes) == 0:
		causes = append(causes, Cause{Kind: CauseRule, Wording: say("cause.mended_rule")})
	case before.Rules != after.Rules && !reportsExplainAll:
		causes = append(causes, Cause{Kind: CauseRule, Wording: say("cause.mended_rule.perhaps")})
	case len(causes) == 0:
		causes = append(causes, Cause{Kind: CauseMasterData, Wording: say("cause.master_data")})
	}
	return causes, nil
}

func (s *settlement) reportCauses(before, after *position) (causes []Cause) {
	old := before.Reports
	if before.Rules == 0 {
		old = keep(after.Reports, func(r reportSum) bool { return r.Version != 0 && r.Version <= before.Inputs.MasterVersion })
	}
	var changed []sales.ReportID
	for _, r := range slices.Concat(old, after.Reports) {
		if slices.Contains(old, r) != slices.Contains(after.Reports, r) && !slices.Contains(changed, r.ReportID) {
			changed = append(changed, r.ReportID)
		}
	}
	for _, id := range changed {
		cause := Cause{Kind: CauseReport, Seller: s.master.Register.ID(id.Seller), Old: sumOf(old, id), New: sumOf(after.Reports, id)}
		var steps []Wording
		for _, r := range s.reports {
			switch since, name := before.Inputs.MasterVersion, filepath.Base(r.Source); {
			case r.ReportID != id:
			case r.UndoneBy > since && r.Version <= since:
				cause.Version, cause.Source, steps = r.Version, name, append(steps, say("cause.undone", name, r.Version))
			case r.Version > since && r.UndoneBy == 0 && (len(r.Replaces) > 0 || slices.ContainsFunc(after.Reports, func(sum reportSum) bool { return sum.Version == r.Version })):
				cause.Version, cause.Source, steps = r.Version, name, append(steps, say("cause.imported", name, r.Version))
			}
		}
		if steps == nil {
			steps = []Wording{say("cause.devices")}
		}
		cause.Wording = say("cause.report.amounts", id.Month, s.master.Register.Label(id.Seller), steps, cause.Old.Tickets, cause.Old.Cents, cause.New.Tickets, cause.New.Cents)
		causes = append(causes, cause)
	}
	return causes
}

func sumOf(sums []reportSum, id sales.ReportID) (total sales.Amount) {
	for _, r := range sums {
		if r.ReportID == id {
			total = total.Plus(r.Amount)
		}
	}
	return total
}

//go:embed causes.sql
var causesSQL string

func (s *settlement) eventCauses(ctx context.Context, before, after *position, late CauseKind) (causes []Cause, err error) {
	var action, file string
	var events uint64
	var loaded []string
	ctx = bindMonth(ctx, s.month, store.Params{"since": store.Int(before.ReadAt.UnixMilli()), "controls": store.Bool(late == CauseLateControls)})
	err = s.db.Scan(ctx, causesSQL, []any{&action, &file, &events}, func() error {
		if action == "load" {
			loaded = append(loaded, file)
		} else {
			causes = append(causes, Cause{Kind: CauseFile, Source: file, Wording: say("cause.file."+action, file, events)})
		}
		return nil
	})
	loaded = keep(loaded, func(file string) bool {
		return !slices.ContainsFunc(causes, func(c Cause) bool { return c.Source == file })
	})
	files := fmt.Sprintf("%.300s", strings.Join(loaded, ", "))
	switch {
	case len(loaded) == 0 && len(causes) > 0:
	case late == CauseLateControls:
		causes = append(causes, Cause{Kind: late, Source: files, Wording: say("cause.late_controls.rides", ridesOf(before), ridesOf(after))})
	case len(loaded) > 0:
		causes = append(causes, Cause{Kind: CauseFile, Source: files, Wording: say("cause.file.load", files)})
	default:
		causes = append(causes, Cause{Kind: late, Wording: say("cause.late_sales")})
	}
	return causes, err
}

func ridesOf(p *position) (rides int64) {
	for _, stratum := range p.Strata {
		rides += stratum.Rides
	}
	return rides
}

// importCauses are the imports and undos since the month was last settled, of the kinds that can
// have changed it.
func (s *settlement) importCauses(history []importer.Entry, before, after *position) (causes []Cause) {
	sold, counted := before.Inputs.Sales != after.Inputs.Sales, before.Inputs.Boardings != after.Inputs.Boardings
	valued := sold && !slices.Equal(before.Sold, after.Sold)
	var byPostcode bool
	for i := range s.rules.Pools {
		for rule := range s.rules.Pools[i].Splits() {
			byPostcode = byPostcode || rule.By == scheme.ByPostcode
		}
	}
	relevant := map[string]bool{
		"prices":    valued && slices.ContainsFunc(s.rules.Pools, func(pool scheme.Pool) bool { return pool.OfficialPrice }),
		"postcodes": sold && byPostcode, "areas": sold && (s.rules.SelectsByDetail() || s.rules.Needs(scheme.NeedsDetails)),
		"products": sold && !slices.Equal(ratesOf(before), ratesOf(after)), "partners": sold, "basis": !slices.Equal(before.Bases, after.Bases),
		"bookings": before.Bookings != after.Bookings, "allocations": before.Allocations != after.Allocations,
		"boardings": counted, "counts": counted, "timetable": counted, "shares": before.Inputs.Keys != after.Inputs.Keys,
		"lines": counted || before.Inputs.Controls != after.Inputs.Controls,
	}
	kinds := map[string]CauseKind{"bookings": CauseBooking, "allocations": CauseAllocation, "basis": CauseBasis}
	for _, e := range history {
		since, step := before.Inputs.MasterVersion, "cause.imported"
		if e.Version <= since && e.UndoneBy > since {
			step = "cause.undone"
		} else if e.Version <= since || !e.Stands() {
			continue
		}
		if relevant[e.Kind] {
			var names []string
			for _, file := range e.Files {
				names = append(names, filepath.Base(file))
			}
			files := fmt.Sprintf("%.200s", cmp.Or(strings.Join(names, ", "), "aggregate basis"))
			causes = append(causes, Cause{Kind: cmp.Or(kinds[e.Kind], CauseMasterData), Version: e.Version, Source: files,
				Wording: say("cause.import", say("cause.of."+e.Kind), say(step, files, e.Version))})
		}
	}
	return causes
}

func ratesOf(p *position) []model.VATRate {
	rates := map[model.VATRate]bool{}
	for _, gross := range p.Gross {
		rates[gross.Rate] = true
	}
	return sortedKeys(rates)
}

// count adds up the month's part of the changes.
func (r *Revision) count(changes []Correction) {
	var gains, losses model.Cents
	for _, c := range changes {
		if c.Month == r.Month {
			gains, losses = gains+max(c.Cents, 0), losses+max(-c.Cents, 0)
		}
	}
	r.Cents, r.Moved = gains-losses, max(gains, losses)
}

// causeKinds are those that can have changed one pool of the month.
func (r *Revision) causeKinds(pool string, lines []sales.Line) string {
	pools := map[string][]string{}
	for _, line := range lines {
		if !slices.Contains(pools[line.Product], line.Pool) {
			pools[line.Product] = append(pools[line.Product], line.Pool)
		}
	}
	elsewhere := func(ofTotals bool) bool {
		changes := keep(r.Basis, func(b BasisChange) bool { return (b.Source == sales.Total) == ofTotals })
		return len(changes) > 0 && !slices.ContainsFunc(changes, func(b BasisChange) bool { return pools[b.Product] == nil || slices.Contains(pools[b.Product], pool) })
	}
	otherPool := map[CauseKind]bool{CauseReport: elsewhere(true), CauseFile: elsewhere(false), CauseLateSales: elsewhere(false)}
	causes := keep(r.Causes, func(c Cause) bool { return !otherPool[c.Kind] && (c.Kind == CauseBooking) == (pool == BookingsPool) })
	if len(causes) == 0 {
		causes = r.Causes
	}
	var kinds []string
	for _, cause := range causes {
		if !slices.Contains(kinds, string(cause.Kind)) {
			kinds = append(kinds, string(cause.Kind))
		}
	}
	return strings.Join(kinds, ", ")
}
