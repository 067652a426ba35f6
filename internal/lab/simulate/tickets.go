package simulate

import (
	"fmt"
	"sync/atomic"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/lab/simulate/network"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// terms are what a ticket says.
type terms struct {
	seller  *seller
	product *product
	// town is the buyer's home, and the area of a Verbund's product.
	town                *network.Town
	key                 *signingKey
	sam                 *sam
	soldAt, from, until instant
	// holder decides name and birth date. 0 is a ticket without a name.
	holder uint32
	medium medium
}

type ticket struct {
	terms
	// number and samSequence are given at the sale.
	number, samSequence uint32
	mishaps             uint8
	irregularities
	plot    *plot
	barcode atomic.Pointer[[]byte]
}

// irregularities are all zero for an ordinary ticket.
type irregularities struct {
	unreported bool
	// offTheBooks says that the sale does not move the SAM's counter.
	offTheBooks bool
	isSpecimen  bool
	isForged    bool
	// numberOf is the ticket whose number this one takes.
	numberOf *ticket
	// misreport changes the issuance that the seller sends.
	misreport   func(*model.Issuance)
	reportDelay instant
	blockedAt   instant
}

func (t *ticket) isBlocked(at instant) bool { return t.blockedAt != 0 && at >= t.blockedAt }

func (t *ticket) isSubscription() bool { return t.medium == chipCard }

func (t *ticket) vdvID() vdv.EntitlementID {
	return vdv.EntitlementID{Number: t.number, KVP: vdv.Org(t.seller.org)}
}

func (t *ticket) vdvProduct() vdv.ProductID {
	return vdv.ProductID{Number: uint16(t.product.id.Number), PV: vdv.Org(t.product.id.PV)}
}

func (t *ticket) uicID() string { return fmt.Sprintf("%08X", t.number) }

// identities lists the one that is stored as `ticket` first.
func (t *ticket) identities() (ids []model.TicketID) {
	if t.seller.naming != onlyUIC {
		ids = append(ids, model.VDVTicket(t.seller.org, t.number))
	}
	if t.medium.isUIC() {
		ids = append(ids, model.UICTicket(model.OrgID(t.key.Provider), t.uicID()))
	}
	return ids
}

// reportedID is the identity that the seller uses.
func (t *ticket) reportedID() model.TicketID {
	ids := t.identities()
	if t.seller.naming == byUIC {
		return ids[1]
	}
	return ids[0]
}

func (t *ticket) room() model.RoomNumber {
	if t.isForOneTown() {
		return t.town.Room
	}
	return t.product.room
}

func (t *ticket) isForOneTown() bool {
	return t.product.id.PV == t.town.PV && !t.product.id.IsDeutschlandticket()
}

func (w *World) newTicket(s *seller, p *product, town *network.Town) *ticket {
	t := &ticket{terms: terms{seller: s, product: p, town: town, key: s.key, medium: s.medium}}
	if len(s.sams) > 0 {
		t.sam = pick(w, s.sams)
	}
	return t
}

// newPass is for the whole month, and was bought in the ten days before it.
func (w *World) newPass(s *seller, p *product, town *network.Town) *ticket {
	t := w.newTicket(s, p, town)
	t.holder = 1 + w.random.Uint32N(1<<31)
	t.soldAt, t.from, t.until = w.between(w.start-10*day, w.start-hour).even(), w.start, w.end+3*hour
	return t
}

// newShopPass is a Deutschlandticket as a barcode.
func (w *World) newShopPass(s *seller, town *network.Town) *ticket {
	pv := model.OrgID(nationwidePV)
	if s.naming == onlyUIC {
		pv = s.org
	}
	return w.newPass(s, w.deutschlandticket(pv, w.standardOrJob()), town)
}

func (w *World) standardOrJob() uint32 {
	if w.chance(0.2) {
		return jobTicket
	}
	return standardTicket
}

// newCard is a subscription that began up to three years ago.
func (w *World) newCard(p *product, town *network.Town) *ticket {
	t := w.newPass(w.market.local[town], p, town)
	first := w.options.Month - berlin.Month(w.random.IntN(36))
	t.medium, t.from, t.until = chipCard, instantOf(first.Start()), instantOf((first+60).Start())+3*hour
	t.soldAt += t.from - w.start
	return t
}

// newSingle is the ticket for one journey.
func (w *World) newSingle(route *network.Route, at instant) *ticket {
	home := route.Home()
	p := w.market.product(home.PV, singleTicket)
	if route.Destination() != home {
		if p = w.market.product(tariffs.OrgNRW, singleTicket); w.chance(0.3) {
			p = w.market.product(tariffs.OrgDBRegio, dayTicket)
		}
	}
	return w.sellAt(at, w.newTicket(w.market.local[home], p, home))
}

func (w *World) newLongDistance(r *rider, at instant) *ticket {
	t := w.newTicket(w.market.railway, w.market.product(longDistanceRICS, longDistanceTicket), r.route.Home())
	t.holder = r.pass.holder
	return w.sellAt(at-at%minute, t)
}

// sellAt sells a ticket that is good for the next hours.
func (w *World) sellAt(at instant, t *ticket) *ticket {
	t.soldAt = at.even()
	t.from, t.until = t.soldAt, t.soldAt+6*hour
	w.scheduleSale(t)
	return t
}

// earlierPeriod is the holder's pass for the month before.
func (w *World) earlierPeriod(t *ticket) *ticket {
	earlier := &ticket{terms: t.terms}
	earlier.from, earlier.until = instantOf((w.options.Month - 1).Start()), w.start+3*hour
	earlier.soldAt += earlier.from - w.start
	w.scheduleSale(earlier)
	return earlier
}

func (w *World) schedulePassSales() {
	scheduled := map[*ticket]bool{}
	for _, r := range w.riders {
		if t := r.pass; t != nil && !scheduled[t] {
			if w.scheduleSale(t); t.plot != nil { // only then can two riders hold it
				scheduled[t] = true
			}
		}
	}
}

func (w *World) scheduleSale(t *ticket) { w.timeline.push(t.soldAt, func() { w.sell(t) }) }

// salesGroup is a row of the monthly totals.
type salesGroup struct {
	seller  *seller
	product *product
	town    *network.Town
}

// sell gives the ticket its numbers, which therefore rise with time, and reports it.
func (w *World) sell(t *ticket) {
	if t.numberOf != nil {
		t.number = t.numberOf.number
	} else if t.number == 0 {
		t.seller.lastNumber++
		t.number = t.seller.lastNumber
	}
	if t.sam != nil {
		if t.samSequence = t.sam.counter; !t.offTheBooks {
			t.samSequence = w.count(t.sam)
		}
	}
	switch {
	case t.unreported:
	case t.soldAt < t.seller.feedFrom:
		w.totals[salesGroup{t.seller, t.product, t.town}]++
	default:
		w.send(t.soldAt+t.reportDelay+w.between(0, w.traits.slowestIssuance), message{kind: issuanceMessage, ticket: t})
	}
}

func (w *World) returnAt(at instant, t *ticket) {
	w.timeline.push(at, func() {
		w.send(at+w.between(0, 6*hour), message{kind: returnMessage, ticket: t, at: at})
	})
}
