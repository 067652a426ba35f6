package simulate

import (
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/schemas/model"
)

func (w *World) plantTicketFraud() {
	w.plantNeverIssued()
	w.plantSharing()
	w.plantClonedCards()
	w.plantConflicts()
	w.plantUseAfterEnd()
	w.plantLatePurchases()
	w.plantForgeries()
	w.plantSpecimens()
	w.plantCopies()
}

// hideSale keeps the rider's pass out of its seller's feed. The rider stops in the fourth
// week, since a sale that is missing for only a few days may just be late.
func (w *World) hideSale(r *rider, variant string) *plot {
	t := r.pass
	t.unreported, r.lastDay = true, int8(len(w.days)-8)
	w.implicate(t.seller, t.key)
	return w.ticketFraud(neverIssued, variant, func(c *check) bool { return !c.wrongClock }, t)
}

func (w *World) plantNeverIssued() {
	w.recruit(40, withMedium(uicStatic, uicDOSIPAS), func(r *rider) { w.hideSale(r, "sale_withheld") })
	w.recruit(30, withMedium(uicStatic), func(r *rider) {
		r.pass.number = r.pass.seller.lastNumber + 20_000_000 + w.random.Uint32N(5_000_000)
		w.hideSale(r, "leaked_key")
	})
	isRecentCard := func(t *ticket) bool { return t.medium == chipCard && t.from > w.start-365*day }
	w.recruit(30, isRecentCard, func(r *rider) {
		r.pass.offTheBooks = true
		w.hideSale(r, "card_without_sale")
	})
}

func (w *World) plantSharing() {
	isCopyable := func(t *ticket) bool { return plainBarcode(t) && t.product.id.IsDeutschlandticket() }
	share := func(variant string, copies func() int) func(*rider) {
		return func(r *rider) {
			w.commute(r)
			p := w.ticketFraud(impossibleTravel, variant, nil, r.pass)
			p.proves = w.sharedUse(p)
			for range copies() {
				w.accomplice(r)
			}
		}
	}
	w.recruit(250, isCopyable, share("shared_with_one", func() int { return 1 }))
	w.recruit(70, isCopyable, share("copies_sold", func() int { return 3 + w.random.IntN(w.traits.mostCopies-2) }))
}

func (w *World) plantClonedCards() {
	// A case shows once both states of the card were checked.
	plant := func(r *rider, variant string, from instant, isCopy func(*check) bool) *plot {
		seen := map[bool]bool{}
		return w.ticketFraud(clonedCard, variant, func(c *check) bool {
			if !c.wrongClock && c.at >= from {
				seen[isCopy(c)] = true
			}
			return len(seen) == 2
		}, r.pass)
	}
	w.recruit(90, withMedium(chipCard), func(r *rider) {
		w.commute(r)
		clone, first := w.accomplice(r), w.dayBetween(0, 15)
		clone.firstDay = int8(first)
		w.timeline.push(w.days[first], func() { clone.cardCounter = r.cardCounter })
		w.alsoShared(plant(r, "clone", w.days[first], func(c *check) bool { return c.rider == clone }))
	})
	w.recruit(50, withMedium(chipCard), func(r *rider) {
		w.commute(r)
		image, restored := r.cardCounter, w.days[w.dayBetween(8, 20)]
		w.timeline.push(restored, func() { r.cardCounter = image })
		plant(r, "image_restored", w.start, func(c *check) bool { return c.at >= restored })
	})
}

func (w *World) plantConflicts() {
	w.recruit(50, withMedium(uicStatic), func(r *rider) {
		twin := &ticket{terms: r.pass.terms, irregularities: irregularities{unreported: true, numberOf: r.pass}}
		twin.holder, twin.soldAt = twin.holder+1, twin.soldAt+w.between(minute, 50*minute).even()
		w.commute(r)
		w.accomplice(r).pass = twin
		w.implicate(twin.seller, twin.key)
		seen := map[*ticket]bool{}
		w.alsoShared(w.ticketFraud(conflictingTicket, "one_id_two_holders", func(c *check) bool {
			seen[c.ticket] = true
			return len(seen) == 2
		}, r.pass, twin))
	})
	isStandard := func(t *ticket) bool { return anyBarcode(t) && t.product.id.Number == standardTicket }
	misreport := func(variant string, change func(*model.Issuance)) {
		w.recruit(20, isStandard, func(r *rider) {
			r.pass.misreport = change
			w.ticketFraud(conflictingTicket, variant, anyCheck, r.pass)
		})
	}
	jobPrice := w.deutschlandticket(nationwidePV, jobTicket).price
	misreport("reported_as_cheaper_product", func(i *model.Issuance) { i.Product.Number, i.Price.Value = jobTicket, jobPrice })
	misreport("reported_at_lower_price", func(i *model.Issuance) { i.Price.Value /= 2 })
	misreport("reported_with_shorter_validity", func(i *model.Issuance) { i.ValidUntil = i.ValidFrom.AddDate(0, 0, 7) })
}

func (w *World) plantUseAfterEnd() {
	w.recruit(70, anyBarcode, func(r *rider) {
		at, variant := w.between(w.start, w.days[14]), "returned_in_the_month"
		if w.chance(0.4) {
			at, variant = w.between(r.pass.soldAt+minute, w.start-minute), "returned_before_its_start"
		}
		w.returnAt(at, r.pass)
		w.ticketFraud(usedAfterReturn, variant, checksFrom(at), r.pass)
	})
	isOldCard := func(t *ticket) bool { return t.medium == chipCard && t.from < w.start-70*day }
	w.recruit(30, isOldCard, func(r *rider) {
		w.returnAt(w.between(w.start-55*day, w.start-day), r.pass)
		w.ticketFraud(usedAfterReturn, "subscription_ended", checksFrom(w.start+3*hour), r.pass)
	})
	w.recruit(1200, anyPass, func(r *rider) {
		w.block(r.pass, w.dayBetween(0, 18))
		w.ticketFraud(usedAfterBlock, "payment_failed", checksFrom(r.pass.blockedAt), r.pass)
		r.whenRefused = func(*check) {
			if w.chance(0.5) { // the inspector keeps the ticket
				r.lastDay = -1
			}
		}
	})
}

func (w *World) plantLatePurchases() {
	for range w.scaled(70) {
		home := w.network.RandomTown(w.random)
		for home.PV == 0 {
			home = w.network.RandomTown(w.random)
		}
		r := w.newcomer(home)
		r.route, r.dodges = home.RandomRoute(w.random, false), true
	}
	w.recruit(70, withMedium(uicStatic), func(r *rider) {
		w.commute(r)
		expired, fresh := w.earlierPeriod(r.pass), r.pass
		r.pass, r.earlier, r.earlierUntil = nil, expired, never
		variant := "new_ticket_after_refusal"
		if w.chance(0.5) {
			variant, fresh.numberOf = "renewed_after_refusal", expired
		}
		refusalIsKnown := false
		p := w.ticketFraud(issuedAfterControl, variant, func(c *check) bool { return refusalIsKnown && c.ticket == fresh }, fresh, expired)
		r.whenRefused = func(c *check) {
			w.buyAfterRefusal(c, fresh)
			// Under the same id the issuance alone shows it. A new id is tied to the holder only by a scan.
			if refusalIsKnown = !c.wrongClock && !c.terminal.withholds(c); refusalIsKnown && fresh.numberOf != nil {
				p.shown(fresh.soldAt)
			}
		}
	})
}

// buyInSight has a rider without a ticket buy one while the inspector works through the vehicle.
func (w *World) buyInSight(c *check) {
	if c.terminal.isValidator() {
		return
	}
	t := w.newSingle(&c.rider.route, c.began+w.within(w.traits.dodgerBuys))
	c.ticket, c.at = t, t.soldAt+w.within(w.traits.dodgerIsScanned)
	w.ticketFraud(issuedAfterControl, "bought_after_check_began", func(c *check) bool {
		return !c.wrongClock && c.terminal.firstScan < min(t.soldAt, c.clock)
	}, t)
	w.queueUp(c)
}

// buyAfterRefusal has the rider buy a pass that counts from this morning, and show that.
func (w *World) buyAfterRefusal(refused *check, fresh *ticket) {
	r := refused.rider
	r.whenRefused = nil
	fresh.soldAt, fresh.from = (refused.at + w.within(w.traits.buysAfterRefusal)).even(), refused.midnight
	r.pass, r.earlierUntil = fresh, fresh.soldAt
	w.scheduleSale(fresh)
	w.queueUp(&check{
		terminal: refused.terminal, rider: r, ticket: fresh, trip: refused.trip, midnight: refused.midnight,
		at: fresh.soldAt + w.between(20*second, 90*second), began: refused.began, alights: refused.alights,
	})
}

func (w *World) plantForgeries() {
	forge := func(t *ticket, variant string) {
		t.isForged, t.unreported, t.offTheBooks = true, true, true
		p := w.ticketFraud(forged, variant, anyCheck, t)
		if t.key == nil {
			p.Aliases = []string{"vdv:" + publishedPKI().CA.Certificate.CA.String()}
			return
		}
		p.Aliases = []string{t.key.name()}
		own := ticketgen.NewKey(t.key.Algorithm, 9999, "FORGE")
		own.Provider, own.ID = t.key.Provider, t.key.ID
		t.key = &signingKey{Key: own, revokedAt: never}
	}
	w.recruit(25, withMedium(uicStatic), func(r *rider) {
		for forge(r.pass, "made_up"); w.chance(0.4); {
			w.accomplice(r)
		}
	})
	w.recruit(20, withMedium(vdvBarcode), func(r *rider) { forge(r.pass, "altered") })
	w.recruit(25, withMedium(uicStatic), func(victim *rider) {
		fake := &ticket{terms: victim.pass.terms, irregularities: irregularities{numberOf: victim.pass}}
		fake.holder, fake.soldAt = fake.holder+1, fake.soldAt+minute
		w.accomplice(victim).pass = fake
		forge(fake, "under_another_holders_number")
		w.ticketLookAlike(conflictingTicket, "number_used_by_a_forgery", anyCheck, victim.pass)
	})
}

func (w *World) plantSpecimens() {
	plant := func(r *rider, variant string) {
		t := r.pass
		t.isSpecimen, t.unreported = true, true
		w.ticketFraud(specimen, variant, anyCheck, t).also(neverIssued)
	}
	const testOrg = 0x8000 + 926
	testSAM := newIssuingSAM(testPKI, 926, 92_690, 0)
	testSeller := &seller{org: testOrg, medium: vdvBarcode, sams: []*sam{newIssuingSAM(publishedPKI, testOrg, 92_691, 0)}}
	w.recruit(25, withMedium(uicStatic), func(r *rider) { plant(r, "specimen_flag") })
	w.recruit(15, withMedium(vdvBarcode), func(r *rider) {
		r.pass.sam = testSAM
		plant(r, "test_pki")
	})
	w.recruit(15, withMedium(vdvBarcode), func(r *rider) {
		r.pass.seller, r.pass.sam = testSeller, testSeller.sams[0]
		plant(r, "test_org")
	})
}

func (w *World) plantCopies() {
	plant := func(variant string, how display) func(*rider) {
		return func(r *rider) {
			copier, first := w.accomplice(r), w.dayBetween(1, 15)
			copier.display, copier.firstDay, copier.screenshotAt = how, int8(first), w.days[first]+w.between(-8*hour, 5*hour)
			w.alsoShared(w.ticketFraud(moticsCopy, variant, func(c *check) bool {
				stampIsLost := c.ticket.medium == vdvMotics && c.terminal.dialect == recordOnly
				return c.rider == copier && (how == withoutContainer || !c.wrongClock && !stampIsLost)
			}, r.pass))
		}
	}
	w.recruit(30, withMedium(vdvMotics), plant("without_container", withoutContainer))
	w.recruit(45, withMedium(vdvMotics, uicDOSIPAS), plant("screenshot", screenshot))
}
