package sales

import (
	"cmp"
	"context"
	_ "embed"
	"fmt"
	"maps"
	"slices"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// Kind is one of the two reports that a seller may owe for a month.
type Kind string

// The kinds.
const (
	Deutschlandticket Kind = "deutschlandticket"
	Other             Kind = "other"
)

func kindOf(product model.ProductID) Kind {
	if product.IsDeutschlandticket() {
		return Deutschlandticket
	}
	return Other
}

// due follows the clearing procedure of 2023.
func (k Kind) due(month berlin.Month) time.Time {
	days := 50
	if k == Deutschlandticket {
		days = 20
	}
	return month.End().AddDate(0, 0, days-1)
}

// lookBack is how many earlier months tell what to expect of a seller.
const lookBack = 3

type duty struct {
	seller model.OrgID
	kind   Kind
}

// Activity is roughly what each seller has reported in a run of months, whatever the scheme.
type Activity struct {
	cents map[duty]map[berlin.Month]model.Cents
	owing []model.OrgID // by the register
}

//go:embed activity.sql
var activitySQL string

// Activity reads what is needed to check the months from first to last.
func (m *Master) Activity(ctx context.Context, db *store.Store, first, last berlin.Month) (*Activity, error) {
	a, first := &Activity{cents: map[duty]map[berlin.Month]model.Cents{}}, first-lookBack
	for _, partner := range m.Register.Partners() {
		if partner.Reports {
			a.owing = append(a.owing, partner.ID())
		}
	}
	add := func(p period, cents model.Cents) {
		product, _ := model.ParseProductID(p.product)
		if d := (duty{p.seller, kindOf(product)}); tariffs.LiveOrg(p.seller) == p.seller && tariffs.LiveOrg(product.PV) == product.PV {
			if a.cents[d] == nil {
				a.cents[d] = map[berlin.Month]model.Cents{}
			}
			a.cents[d][p.month] += cents
		}
	}
	for _, s := range m.Subtotals {
		add(m.period(s.Month, s.Report.Seller, s.Product), s.Cents)
	}
	var month, product string
	var seller uint32
	var cents int64
	ctx = store.Bind(ctx, store.Params{"start": store.Time(first.Start()), "end": store.Time(last.End()), "months": store.Int(int(last - first + 1))})
	err := db.Scan(ctx, activitySQL, []any{&month, &seller, &product, &cents}, func() error {
		parsed, err := berlin.ParseMonth(month)
		if p := m.period(parsed, model.OrgID(seller), product); !m.reported[p] {
			add(p, model.Cents(cents))
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("add up each seller's issuances: %w", err)
	}
	return a, nil
}

func (a *Activity) duties() []duty {
	return slices.SortedFunc(maps.Keys(a.cents), func(x, y duty) int { return cmp.Or(cmp.Compare(x.seller, y.seller), cmp.Compare(x.kind, y.kind)) })
}

// earlier are the amounts of the months before, as far as they were reported, smallest first.
func (a *Activity) earlier(d duty, month berlin.Month) (amounts []model.Cents) {
	for m := month - lookBack; m < month; m++ {
		if cents, reported := a.cents[d][m]; reported {
			amounts = append(amounts, cents)
		}
	}
	slices.Sort(amounts)
	return amounts
}

// Absent is a report that is expected and has not come.
type Absent struct {
	Month  berlin.Month
	Seller model.OrgID
	Kind   Kind
	Due    time.Time
}

// Missing lists the sellers that reported a kind in one of the months before and not in this
// one, and the partners that owe a report and have none at all.
func (a *Activity) Missing(month berlin.Month) (absent []Absent) {
	listed := map[model.OrgID]bool{}
	for _, d := range a.duties() {
		if _, reported := a.cents[d][month]; reported {
			listed[d.seller] = true
		} else if a.earlier(d, month) != nil {
			absent, listed[d.seller] = append(absent, Absent{month, d.seller, d.kind, d.kind.due(month)}), true
		}
	}
	for _, seller := range a.owing {
		if !listed[seller] {
			absent = append(absent, Absent{month, seller, Deutschlandticket, Deutschlandticket.due(month)})
		}
	}
	slices.SortStableFunc(absent, func(x, y Absent) int { return cmp.Compare(x.Seller, y.Seller) })
	return absent
}

// Missing is Activity.Missing for one month.
func Missing(ctx context.Context, db *store.Store, month berlin.Month) ([]Absent, error) {
	m, err := LoadMaster(ctx, db)
	if err != nil {
		return nil, err
	}
	a, err := m.Activity(ctx, db, month, month)
	if err != nil {
		return nil, err
	}
	return a.Missing(month), nil
}

// Jump is a seller's income beside the median of its earlier months.
type Jump struct {
	Seller       model.OrgID
	Kind         Kind
	Cents, Usual model.Cents
}

// smallestJump keeps the odd ticket of a tiny seller off the checklist.
const smallestJump = 100_00

// Jumps lists the incomes that differ from the usual by more than so many per cent.
func (a *Activity) Jumps(month berlin.Month, percent int64) (jumps []Jump) {
	for _, d := range a.duties() {
		cents, reported := a.cents[d][month]
		earlier := a.earlier(d, month)
		if !reported || earlier == nil {
			continue
		}
		usual := (earlier[len(earlier)/2] + earlier[(len(earlier)-1)/2]) / 2
		if gap := max(cents-usual, usual-cents); gap >= smallestJump && 100*float64(gap) > float64(percent)*float64(max(usual, -usual)) {
			jumps = append(jumps, Jump{d.seller, d.kind, cents, usual})
		}
	}
	return jumps
}
