package simulate

import (
	"cmp"
	"fmt"
	"slices"

	"kontrollwerk/internal/lab/ticketgen"
)

func (w *World) plantSellerFraud() {
	w.plantIssuingSAMs()
	w.plantHiddenSales()
	w.plantSilentSellers()
	w.plantRevokedKeys()
}

// implicate notes that a seller with a feed has a few tickets in use that it did not report. A
// finding on it is right, but that handful is no evidence in the totals.
func (w *World) implicate(s *seller, key *signingKey) {
	if !s.implicated {
		s.implicated = true
		w.sellerFraud(s, key, unreportedSales, "a_few_tickets")
	}
}

func (w *World) sellerFraud(s *seller, key *signingKey, rule, variant string) *plot {
	p := w.fraudBy("seller", s.org.String(), rule, variant)
	if key != nil {
		p.Aliases = []string{key.name()}
	}
	return p
}

// plantHiddenSales has half of the sellers that report only totals keep part of their sales to themselves.
func (w *World) plantHiddenSales() {
	candidates := slices.DeleteFunc(slices.Clone(w.market.sellers), func(s *seller) bool { return s.feedFrom != never })
	hides := map[*seller]float64{}
	for i, index := range w.random.Perm(len(candidates)) {
		s := candidates[index]
		if i >= len(candidates)/2 {
			w.lookAlikeBy("seller", s.org.String(), unreportedSales, "honest_totals").shown(w.start)
			continue
		}
		percent := w.traits.leastHiddenPercent + w.random.IntN(31)
		hides[s] = float64(percent) / 100
		s.plot = w.sellerFraud(s, s.key, unreportedSales, fmt.Sprintf("hides_%d_percent", percent))
	}
	for _, r := range w.riders {
		if t := r.pass; t != nil && hides[t.seller] > 0 {
			t.unreported = w.chance(hides[t.seller])
		}
	}
}

func (w *World) plantSilentSellers() {
	for i, s := range []shop{
		{org: 941, medium: uicStatic, algorithm: ticketgen.DSA2048, share: 1200},
		{org: 9942, medium: uicStatic, algorithm: ticketgen.DSA1024, share: 500, naming: onlyUIC},
		{org: 943, medium: vdvBarcode, share: 250},
		{org: 944, medium: uicDOSIPAS, algorithm: ticketgen.ECDSAP256, share: 100},
	} {
		silent := w.openShop(s)
		silent.feedFrom = never
		silent.plot = w.sellerFraud(silent, silent.key, silentSeller, []string{"large", "medium", "small", "tiny"}[i])
		silent.plot.also(unreportedSales)
		w.recruit(s.share, anyBarcode, func(r *rider) {
			r.pass = w.newShopPass(silent, r.route.Home())
			r.pass.unreported = true
		})
	}
}

// plantRevokedKeys has sellers sign part of their tickets with a second key, which is then revoked.
func (w *World) plantRevokedKeys() {
	for _, s := range w.market.sellers {
		if s.key == nil || !s.hasFullFeed() || s.unknownKey || s == w.market.railway {
			continue
		}
		key := w.market.newKey(s.key.Algorithm, s.key.Provider, 2, true)
		key.revokedAt, key.plot = w.days[w.dayBetween(5, 22)]+12*hour, w.fraudBy("key", key.name(), revokedKey, "revoked_in_the_month")
		w.recruit(30+w.random.IntN(200), func(t *ticket) bool { return t.seller == s }, func(r *rider) { r.pass.key = key })
	}
}

// plantIssuingSAMs misuses the SAMs of the online shops.
func (w *World) plantIssuingSAMs() {
	misuses := []func(*sam, []*rider){w.withholdSales, w.cloneSAM}
	for _, s := range w.market.sellers {
		if s.key != nil || !s.hasFullFeed() || s.unknownKey || !slices.Contains(w.market.shops, s) {
			continue
		}
		module := pick(w, s.sams)
		var holders []*rider
		for _, r := range w.riders {
			if r.isOrdinary() && r.pass.sam == module {
				holders = append(holders, r)
			}
		}
		slices.SortStableFunc(holders, func(a, b *rider) int { return cmp.Compare(a.pass.soldAt, b.pass.soldAt) })
		// The first and last sales stay, so that a gap has two ends.
		if count := min(10+w.random.IntN(30), len(holders)/5); count > 0 {
			first := 1 + w.random.IntN(len(holders)-count-1)
			misuses[0](module, holders[first:first+count])
		}
		slices.Reverse(misuses)
	}
}

func (w *World) withholdSales(module *sam, holders []*rider) {
	p := w.fraudBy("sam", fmt.Sprint(module.number), counterAnomaly, "sales_withheld")
	for _, r := range holders {
		w.hideSale(r, "gap_in_sam_counter")
		p.shown(r.pass.soldAt)
	}
}

func (w *World) cloneSAM(module *sam, holders []*rider) {
	p := w.fraudBy("sam", fmt.Sprint(module.number), counterAnomaly, "issuing_sam_cloned")
	for _, r := range holders {
		r.pass.offTheBooks = true
		sale := w.hideSale(r, "cloned_sam")
		proves := sale.proves
		sale.proves = func(c *check) bool {
			p.shown(c.at)
			return proves(c)
		}
	}
}
