package sales

import (
	"fmt"
	"slices"
	"strings"

	"kontrollwerk/internal/store/importer"
	"kontrollwerk/schemas/model"
)

// tell counts the changed rows, and notes each report's old and new amounts.
func (t *intake) tell(arrivals []*arrival) {
	t.Changes = nil
	changed := map[ReportID][]Change{}
	for _, id := range t.after.ids() {
		t.countChanges(t.before[id], t.after[id])
		changed[id.ReportID] = append(changed[id.ReportID], Change{Report: id.ReportID, Product: id.product, Old: t.before[id].sum(), New: t.after[id].sum()})
	}
	for _, id := range t.before.ids() {
		if stored := t.before[id].sum(); t.after[id] == nil && changed[id.ReportID] != nil {
			changed[id.ReportID] = append(changed[id.ReportID], Change{id.ReportID, id.product, stored, stored, true})
		}
		for _, other := range t.otherIDs(id.Seller) {
			if twin := (partID{ReportID{other, id.Month}, id.product}); t.after[twin] != nil && t.before[twin] == nil {
				t.run.Warn(importer.Place{}, "product %s of %s is also stored under %s, an id of the same partner; both count", id.product, twin.ReportID, id.Seller)
			}
		}
	}
	for _, id := range sortedReportIDs(changed) {
		t.Changes = append(t.Changes, changed[id]...)
		t.tellReport(id, changed[id])
	}
	if len(arrivals) > 0 && !slices.ContainsFunc(arrivals, func(a *arrival) bool { return !a.checked }) {
		t.run.Note("the control total matches")
	}
}

func (t *intake) otherIDs(org model.OrgID) []model.OrgID {
	partner, _ := t.partners.Partner(org)
	return slices.DeleteFunc(slices.Clone(partner.Orgs), func(id model.OrgID) bool { return id == org })
}

func (t *intake) countChanges(before, after part) {
	for key, amount := range after {
		switch old, stored := before[key]; {
		case !stored:
			t.rows.Added++
		case old != amount:
			t.rows.Changed++
		default:
			t.rows.Unchanged++
		}
	}
	for key := range before {
		if _, stays := after[key]; !stays {
			t.rows.Removed++
		}
	}
}

func (t *intake) tellReport(id ReportID, changes []Change) {
	var old, now model.Cents
	var left, products []string
	for _, c := range changes {
		old, now = old+c.Old.Cents, now+c.New.Cents
		if c.Left {
			left = append(left, fmt.Sprintf("%s (%s EUR)", c.Product, c.Old.Cents.Euros()))
		} else if t.run.Options.DryRun {
			products = append(products, fmt.Sprintf("\n  product %s: %d tickets and %s EUR before, %d and %s EUR after",
				c.Product, c.Old.Tickets, c.Old.Cents.Euros(), c.New.Tickets, c.New.Cents.Euros()))
		}
	}
	if len(left) > 0 {
		products = append(products, "\n  left as stored: "+strings.Join(left, ", "))
	}
	t.run.Note("report %s of seller %s: %s EUR before, %s EUR after%s", id.Month, t.partners.Label(id.Seller), old.Euros(), now.Euros(), strings.Join(products, ""))
}
