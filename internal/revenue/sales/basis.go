package sales

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/schemas/model"
)

// Basis is the source that counts where issuances and totals tell of the same sales.
type Basis string

// The bases.
const (
	Issuances Basis = "issuances"
	Reported  Basis = "totals"
)

// period is the unit in which totals and issuances can tell of the same sales.
type period struct {
	month   berlin.Month
	seller  model.OrgID // a partner's id
	product string
}

func (m *Master) period(month berlin.Month, seller model.OrgID, product string) period {
	return period{month, m.Register.ID(seller), product}
}

// Choice is the basis of a seller's product in one month.
type Choice struct {
	Seller  model.OrgID `json:"seller"`
	Product string      `json:"product"`
	Basis   Basis       `json:"basis"`
}

// Keep makes a closed month stay on these bases, unless an analyst has switched one.
func (m *Master) Keep(month berlin.Month, choices []Choice) {
	maps.DeleteFunc(m.closed, func(p period, _ Basis) bool { return p.month == month })
	for _, c := range choices {
		m.closed[m.period(month, c.Seller, c.Product)] = c.Basis
	}
}

// chooseBases lets only one source count in each period. It returns the bases of the query's
// month, and those of them that hold against the scheme only because the month is closed.
func (m *Master) chooseBases(ctx context.Context, db *store.Store, groups []group, q query) (bases, kept []Choice, err error) {
	preferred := Reported
	if q.preferIssuances {
		preferred = Issuances
	}
	issued := m.issuedPeriods(groups)
	complete, chosen := map[berlin.Month]bool{q.month: true}, map[period]Basis{}
	for i := range groups {
		g := &groups[i]
		p := m.period(berlin.MonthOf(g.firstDay), g.seller, g.product)
		if g.isTest() || g.late || g.source == Returned {
			continue
		}
		basis := Issuances
		if m.reported[p] {
			basis = cmp.Or(m.switched[p], m.closed[p], preferred)
		}
		// Of an earlier month, the groups hold only the tickets that are still valid.
		if g.source == Total && basis == Issuances && !complete[p.month] {
			earlier, err := m.readGroups(ctx, db, query{month: p.month})
			if err != nil {
				return nil, nil, err
			}
			maps.Copy(issued, m.issuedPeriods(earlier))
			complete[p.month] = true
		}
		if !issued[p] {
			basis = Reported
		}
		// Cancellations alone displace nothing, and count unless the scheme prefers issuances.
		g.setAside = (g.source == Total) == (basis == Issuances) && (m.reported[p] || q.preferIssuances)
		if p.month == q.month && (m.reported[p] || issued[p]) {
			chosen[p] = basis
		}
	}
	for _, p := range slices.SortedFunc(maps.Keys(chosen), func(a, b period) int {
		return cmp.Or(cmp.Compare(a.seller, b.seller), cmp.Compare(a.product, b.product))
	}) {
		bases = append(bases, Choice{p.seller, p.product, chosen[p]})
		if m.reported[p] && issued[p] && m.switched[p] == "" && chosen[p] != preferred {
			kept = append(kept, bases[len(bases)-1])
		}
	}
	return bases, kept, nil
}

func (m *Master) issuedPeriods(groups []group) map[period]bool {
	issued := map[period]bool{}
	for i := range groups {
		if g := &groups[i]; g.source != Total && !g.isTest() {
			issued[m.period(berlin.MonthOf(g.firstDay), g.seller, g.product)] = true
		}
	}
	return issued
}

type switchRow struct {
	Month   string `ch:"month"`
	Seller  uint32 `ch:"seller"`
	Product string `ch:"product"`
	Basis   string `ch:"basis"`
}

var switchTable = importer.Table[switchRow]{
	Name: "basis_rows", Noun: "bases", Key: func(r switchRow) string {
		return fmt.Sprintf("%s, seller %d, product %s", r.Month, r.Seller, r.Product)
	},
}

func (m *Master) loadSwitches(ctx context.Context, db *store.Store) error {
	rows, err := switchTable.Stored(ctx, db)
	m.switched = map[period]Basis{}
	for _, row := range rows {
		month, _ := berlin.ParseMonth(row.Month)
		m.switched[m.period(month, model.OrgID(row.Seller), row.Product)] = Basis(row.Basis)
	}
	return err
}

// SwitchBasis records an analyst's choice as a version of the imports, which can be undone.
// Without a product it applies to each that the seller has reported both ways.
func SwitchBasis(ctx context.Context, db *store.Store, month berlin.Month, choice Choice) (*importer.Report, error) {
	if choice.Basis != Issuances && choice.Basis != Reported {
		return nil, fmt.Errorf("basis %.20q: want %s or %s", choice.Basis, Issuances, Reported)
	}
	return importer.Import(ctx, db, importer.Kind{Name: "basis", Read: func(ctx context.Context, run *importer.Run) error {
		m, err := LoadMaster(ctx, db)
		if err != nil {
			return err
		}
		groups, err := m.readGroups(ctx, db, query{month: month})
		if err != nil {
			return err
		}
		writer, err := importer.Open(ctx, run, switchTable)
		if err != nil {
			return err
		}
		missing := fmt.Errorf("seller %s has not reported %s of %s both as issuances and as totals", choice.Seller, cmp.Or(choice.Product, "any product"), month)
		for p := range m.issuedPeriods(groups) {
			if m.reported[p] && p == m.period(month, choice.Seller, cmp.Or(choice.Product, p.product)) {
				if err := writer.Put(ctx, importer.Place{}, switchRow{month.String(), uint32(p.seller), p.product, string(choice.Basis)}); err != nil {
					return err
				}
				missing = nil
			}
		}
		return missing
	}}, importer.Options{})
}
