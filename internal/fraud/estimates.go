package fraud

import (
	"context"
	"maps"
	"slices"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/fraud/recapture"
	"kontrollwerk/schemas/model"
)

type capture struct {
	Seller  uint32 `ch:"seller"`
	Key     string `ch:"signing_key"`
	Product string `ch:"product"`
	Days    uint32 `ch:"days"`
	Tickets uint64 `ch:"tickets"`
	Matched uint64 `ch:"matched"`
}

type report struct {
	Seller  uint32 `ch:"seller"`
	Product string `ch:"product"`
	Tickets int64  `ch:"tickets"`
}

// passes are the month-long passes of a seller or a key.
type passes struct {
	kind         SubjectKind
	subject      string
	sellers, pvs map[uint32]bool
	counts       recapture.Counts
	matched      uint64 // of those seen, the ones with an issuance
	reported     *int64

	estimate recapture.Estimate
	flagged  bool
}

func (a *analysis) fillEstimates(ctx context.Context, step derive.Step) error {
	var captures []capture
	var reports []report
	seen, reported, month := a.sql.fact("captures"), a.sql.fact("reported_passes"), step.Unit.Date()
	if err := step.DB.Select(step.Bind(ctx, seen), &captures, seen.SQL); err != nil || len(captures) == 0 {
		return err
	}
	if err := step.DB.Select(step.Bind(ctx, reported), &reports, reported.SQL); err != nil {
		return err
	}
	sellers, keys := groupPasses(captures, reportedPasses(reports, captures))
	all := slices.Concat(slices.Collect(maps.Values(sellers)), slices.Collect(maps.Values(keys)))
	for _, p := range all {
		p.judge(sellers, month.AddDate(0, 1, -1).Day(), a.settings)
	}
	columns := []string{"day", "subject_kind", "subject", "sellers", "pvs", "seen", "estimated", "lower_bound", "reported", "method", "flagged", "accused"}
	return step.DB.Insert(ctx, step.Into, columns, func(batch driver.Batch) error {
		for _, p := range all {
			orgs := slices.Sorted(maps.Keys(p.sellers))
			// A key is a case of its own only if none of its sellers accounts for it.
			accused := p.flagged && (p.kind == SubjectSeller || !slices.ContainsFunc(orgs, func(org uint32) bool { return sellers[org].flagged }))
			err := batch.Append(month, string(p.kind), p.subject, orgs, slices.Sorted(maps.Keys(p.pvs)), p.counts.Seen(),
				p.estimate.Likely, p.estimate.AtLeast, p.reported, string(p.estimate.Method), p.flagged, accused)
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// reportedSales is a seller's reported passes, and the PVs whose they are.
type reportedSales struct {
	tickets int64
	pvs     []uint32
}

// reportedPasses sums each seller's reports of the products that are month-long passes.
func reportedPasses(reports []report, captures []capture) map[uint32]reportedSales {
	isPass := map[string]bool{}
	for _, c := range captures {
		isPass[c.Product] = true
	}
	reported := map[uint32]reportedSales{}
	for _, r := range reports {
		sum := reported[r.Seller] // a report of other products alone says that no pass was sold
		if product, _ := model.ParseProductID(r.Product); isPass[r.Product] || product.IsDeutschlandticket() {
			sum = reportedSales{sum.tickets + r.Tickets, append(sum.pvs, uint32(product.PV))}
		}
		reported[r.Seller] = sum
	}
	return reported
}

// groupPasses leaves a seller without a report out of its key's figures: it is silent, or not due yet.
func groupPasses(captures []capture, reported map[uint32]reportedSales) (sellers map[uint32]*passes, keys map[string]*passes) {
	sellers, keys = map[uint32]*passes{}, map[string]*passes{}
	for _, c := range captures {
		if sellers[c.Seller] == nil {
			sellers[c.Seller] = newPasses(SubjectSeller, model.OrgID(c.Seller).String())
		}
		sellers[c.Seller].add(c, reported)
		if _, reports := reported[c.Seller]; c.Key == "" || !reports {
			continue
		}
		if keys[c.Key] == nil {
			keys[c.Key] = newPasses(SubjectKey, c.Key)
		}
		keys[c.Key].add(c, reported)
	}
	return sellers, keys
}

func newPasses(kind SubjectKind, subject string) *passes {
	return &passes{kind: kind, subject: subject, sellers: map[uint32]bool{}, pvs: map[uint32]bool{}}
}

func (p *passes) add(c capture, reported map[uint32]reportedSales) {
	if sum, reports := reported[c.Seller]; reports && !p.sellers[c.Seller] {
		if p.reported == nil {
			p.reported = new(int64)
		}
		*p.reported += sum.tickets
		// The figure tells of these PVs too, so none of them alone may see it.
		for _, pv := range sum.pvs {
			p.pvs[pv] = true
		}
	}
	product, _ := model.ParseProductID(c.Product) // stored products are well formed
	p.sellers[c.Seller], p.pvs[uint32(product.PV)] = true, true
	p.counts[c.Days] += c.Tickets
	p.matched += c.Matched
}

func (p *passes) judge(sellers map[uint32]*passes, days int, settings Settings) {
	var peers []recapture.Group
	for org, peer := range sellers {
		if !p.sellers[org] && peer.reported != nil && *peer.reported > 0 {
			peers = append(peers, recapture.Group{Counts: peer.counts, Reported: uint64(*peer.reported)})
		}
	}
	p.estimate = recapture.Circulation(p.counts, peers, days, settings.SalesErrors)
	if p.reported != nil {
		p.estimate = p.estimate.WithMatches(p.counts.Seen(), p.matched, uint64(max(*p.reported, 0)))
		p.flagged = settings.Exceeds(p.estimate, *p.reported)
	}
}

// Exceeds reports whether more passes circulate than a report allows for.
func (s Settings) Exceeds(circulation recapture.Estimate, reported int64) bool {
	excess := int64(circulation.AtLeast) - max(reported, 0)
	return excess >= s.SalesTickets && float64(excess) > s.SalesTolerance*float64(reported)
}
