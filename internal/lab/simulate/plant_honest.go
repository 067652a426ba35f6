package simulate

import (
	"fmt"
	"math"

	"kontrollwerk/internal/lab/simulate/network"
)

// plantLookAlikes adds what is honest but resembles fraud.
func (w *World) plantLookAlikes() {
	w.plantPatchyFeeds()
	w.plantWrongClocks()
	w.plantMisplacedStops()
	w.plantSchoolBuses()
	w.plantPhones()
	w.plantRenewals()
	w.plantHonestEnds()
	w.plantMistakes()
}

func (w *World) plantPatchyFeeds() {
	towns, local := w.network.Towns, w.market.local
	local[towns[1]].feedFrom = instantOf((w.options.Month - 18).Start())
	local[towns[5]].feedFrom = w.days[9]
	for _, s := range w.market.sellers {
		switch {
		case s.feedFrom == never:
			w.lookAlikeBy("seller", s.org.String(), silentSeller, "monthly_totals_only").shown(w.start)
		case !s.hasFullFeed():
			w.lookAlikeBy("seller", s.org.String(), neverIssued, "sold_before_feed_began").shown(w.start)
		}
	}
	shared := []*sam{local[towns[2]].sams[0], local[towns[7]].sams[1]}
	for _, t := range w.terminals {
		if w.chance(0.12) {
			shared = append(shared, t.sam)
		}
	}
	for _, s := range shared {
		s.shared = true
		w.lookAlikeBy("sam", fmt.Sprint(s.number), counterAnomaly, "partly_seen").shown(w.start)
	}
	w.recruit(600, anyBarcode, func(r *rider) {
		t := r.pass
		t.reportDelay = w.start - t.soldAt + w.between(day, 12*day)
		w.ticketLookAlike(neverIssued, "late_issuance", func(c *check) bool { return c.at < t.soldAt+t.reportDelay }, t)
	})
}

func (w *World) plantMisplacedStops() {
	for range max(2, len(w.network.Stops)/200) {
		if stop := pick(w, w.network.Stops); stop != stop.Town.Station {
			stop.Registered = network.Move(stop.Position, 2*math.Pi*w.random.Float64(), 30+400*w.random.Float64())
		}
	}
}

// plantSchoolBuses has a crowd board the same bus every morning, all with the same product.
func (w *World) plantSchoolBuses() {
	for range w.options.Controls / 50_000 {
		var route network.Route
		var validator *terminal
		leaves := 7*3600 + w.random.IntN(1800)
		for validator == nil || !validator.isValidator() {
			route = w.network.RandomTown(w.random).RandomRoute(w.random, false)
			validator = w.crews[route[0].Line.Index][route[0].Next(leaves).Vehicle()]
		}
		route[2] = network.Leg{}
		home := route.Home()
		for range 30 + w.random.IntN(40) {
			r := w.newcomer(home)
			r.route, r.leaves, r.spread, r.onWeekdays = route, int32(leaves), 0, 0.95
			r.pass = w.newCard(w.deutschlandticket(home.PV, pupilsTicket), home)
		}
		if !validator.taken {
			validator.taken = true
			w.lookAlikeBy("terminal", validator.subject(), terminalAnomaly, "busy_door_validator").shown(w.start)
		}
	}
}

func (w *World) plantPhones() {
	w.recruit(200, withMedium(uicStatic, uicDOSIPAS, vdvBarcode), func(r *rider) {
		r.display = twoPhones
		w.ticketLookAlike(conflictingTicket, "second_phone", func(c *check) bool { return c.onSecondPhone }, r.pass)
	})
	w.recruit(150, withMedium(uicDOSIPAS, vdvMotics), func(r *rider) {
		r.phoneDrift = w.between(-2*minute, 2*minute)
		w.ticketLookAlike(moticsCopy, "phone_clock_drifts", anyCheck, r.pass)
	})
}

// plantRenewals keeps one id over several periods.
func (w *World) plantRenewals() {
	renew := func(r *rider) *ticket {
		r.pass.numberOf = w.earlierPeriod(r.pass)
		return r.pass.numberOf
	}
	w.recruit(600, anyBarcode, func(r *rider) {
		// The app still shows last month's barcode for a while.
		r.earlier, r.earlierUntil = renew(r), w.start+w.between(0, 4*day)
		w.ticketLookAlike(conflictingTicket, "renewed_with_same_id", anyCheck, r.pass, r.earlier)
	})
	w.recruit(100, anyBarcode, func(r *rider) {
		earlier := renew(r)
		w.returnAt(earlier.from+w.between(day, 10*day), earlier)
		w.ticketLookAlike(usedAfterReturn, "earlier_period_returned", anyCheck, r.pass)
	})
}

// plantHonestEnds returns and blocks tickets that are no longer used, or may still be.
func (w *World) plantHonestEnds() {
	w.recruit(600, anyBarcode, func(r *rider) {
		last := w.dayBetween(0, 14)
		r.lastDay = int8(last)
		w.returnAt(w.days[last+1]+w.between(6*hour, 20*hour), r.pass)
		w.ticketLookAlike(usedAfterReturn, "used_before_return", anyCheck, r.pass)
	})
	w.recruit(400, withMedium(chipCard), func(r *rider) {
		at := w.between(w.days[1], w.days[20])
		w.returnAt(at, r.pass)
		w.ticketLookAlike(usedAfterReturn, "subscription_runs_out", checksFrom(at), r.pass)
	})
	w.recruit(600, anyPass, func(r *rider) {
		last := w.dayBetween(0, 24)
		r.lastDay = int8(last)
		w.block(r.pass, last+w.dayBetween(2, 3))
		w.ticketLookAlike(usedAfterBlock, "blocked_only_later", anyCheck, r.pass)
	})
}

// plantMistakes has riders travel on a genuine ticket that does not cover the ride.
func (w *World) plantMistakes() {
	w.recruit(400, anyBarcode, func(r *rider) {
		t := r.pass
		t.from, t.until = instantOf((w.options.Month - 1).Start()), w.start+3*hour
		t.soldAt += t.from - w.start
		r.lastDay = int8(w.dayBetween(1, 6))
		w.ticketLookAlike(issuedAfterControl, "expired_ticket", (*check).isOutOfTime, t)
	})
	isTownPass := func(t *ticket) bool { return t.medium == vdvBarcode && t.isForOneTown() }
	w.recruit(400, isTownPass, func(r *rider) {
		for outside := false; !outside; {
			r.route = r.pass.town.RandomRoute(w.random, true)
			outside = !takesFastTrain(&r.route) && r.route.Destination().PV != 0
		}
		w.ticketLookAlike(conflictingTicket, "outside_its_area", (*check).isOutOfArea, r.pass)
	})
}
