package simulate

import (
	"cmp"
	"slices"
	"time"

	"kontrollwerk/internal/lab/simulate/network"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

type rider struct {
	// pass is nil for someone who buys single tickets.
	pass  *ticket
	route network.Route
	// onWeekdays and atWeekends are the chances of travelling on such a day.
	onWeekdays, atWeekends float32
	// leaves is a commuter's second of the day, give or take spread. Others have 0.
	leaves, spread    int32
	firstDay, lastDay int8
	// cardCounter is that of the card in this rider's pocket.
	cardCounter uint16
	*quirk
}

// quirk is what sets a rider apart. Most share the zero value.
type quirk struct {
	// earlier is the ticket that the rider shows before earlierUntil.
	earlier      *ticket
	earlierUntil instant
	display      display
	// screenshotAt is when the picture of a dynamic barcode was taken.
	screenshotAt instant
	phoneDrift   instant
	// dodges buys a ticket only on seeing an inspector.
	dodges bool
	// whenRefused is called when an inspector turns the ticket down.
	whenRefused func(*check)
}

var noQuirk = &quirk{}

// display is how a rider shows a dynamic barcode.
type display uint8

const (
	liveApp display = iota
	twoPhones
	screenshot
	withoutContainer
)

func (r *rider) shows(at instant) *ticket {
	if at < r.earlierUntil {
		return r.earlier
	}
	return r.pass
}

// populate adds as many riders as it takes to cause the wanted number of controls. A first
// group travels on trial, to show how often this world checks a rider.
func (w *World) populate() {
	w.addRiders(min(w.options.Controls/10, 30_000))
	controls := 0
	for today := range w.days {
		w.assignCrews(today)
		for _, r := range w.riders {
			w.travel(r, today, func(b *boarding) {
				if c := w.meet(b); c != nil {
					controls++
				}
			})
		}
	}
	const eventsPerCheck = 1.06 // some terminals send two
	wanted := float64(w.options.Controls) * float64(len(w.riders)) / (eventsPerCheck * float64(max(controls, 1)))
	w.addRiders(int(wanted) - len(w.riders))
}

func (w *World) addRiders(count int) {
	for range count {
		r := w.newRider(w.network.RandomTown(w.random))
		w.choosePass(r)
	}
}

// newRider is a commuter or an occasional rider, as yet without a pass.
func (w *World) newRider(home *network.Town) *rider {
	r := &rider{
		route: home.RandomRoute(w.random, w.chance(0.2)), lastDay: int8(len(w.days) - 1),
		cardCounter: uint16(1 + w.random.IntN(400)), quirk: noQuirk,
	}
	if w.chance(w.traits.commuters) {
		w.commute(r)
	} else {
		r.onWeekdays = float32(min(0.9, 0.18*w.random.ExpFloat64()))
		r.atWeekends = r.onWeekdays
	}
	w.riders = append(w.riders, r)
	return r
}

func (w *World) commute(r *rider) {
	r.onWeekdays, r.atWeekends = float32(0.5+0.45*w.random.Float64()), 0.15
	r.leaves, r.spread = int32(6*3600+w.random.IntN(3600)+w.random.IntN(2*3600)), 15*60
}

func (w *World) choosePass(r *rider) {
	home, destination := r.route.Home(), r.route.Destination()
	inNRW := home.PV != 0 && destination.PV != 0 && !takesFastTrain(&r.route)
	verbundPV := home.PV
	if destination != home {
		verbundPV = tariffs.OrgNRW
	}
	switch draw := w.random.Float64(); {
	case inNRW && r.leaves == 0 && draw < 0.12:
		r.onWeekdays, r.atWeekends = r.onWeekdays/2, r.atWeekends/2
	case inNRW && draw > 0.94:
		r.pass = w.newPass(w.market.local[home], w.market.product(verbundPV, monthlyPass), home)
	case inNRW && draw > 0.86:
		r.pass = w.newCard(w.market.product(verbundPV, monthlyPass), home)
	case home.PV != 0 && draw > 0.86-w.traits.cards:
		r.pass = w.newCard(w.deutschlandticket(home.PV, w.standardOrJob()), home)
	default:
		r.pass = w.newShopPass(pick(w, w.market.shops), home)
	}
	if takesFastTrain(&r.route) { // few pay for it daily
		r.onWeekdays, r.atWeekends = r.onWeekdays/4, r.atWeekends/4
	}
}

func takesFastTrain(route *network.Route) bool {
	return route[1].Line != nil && route[1].Line.Operator == network.LongDistance
}

// boarding is a rider's time in one vehicle.
type boarding struct {
	rider            *rider
	trip             network.Trip
	fromStep, toStep int
	// midnight is the time from which the timetable counts.
	midnight instant
	// startsJourney marks the first leg, out or back.
	startsJourney bool
}

func (b *boarding) time(step int) instant { return b.midnight + instant(b.trip.Time(step))*second }

// travel decides whether the rider goes out today, and reports each boarding there and back.
func (w *World) travel(r *rider, today int, board func(*boarding)) {
	likelihood, leaves := r.onWeekdays, int(r.leaves)
	if weekday := (w.firstWeekday + time.Weekday(today)) % 7; weekday == time.Saturday || weekday == time.Sunday {
		likelihood, leaves = r.atWeekends, 0
	}
	if today < int(r.firstDay) || today > int(r.lastDay) || w.random.Float32() >= likelihood {
		return
	}
	stays := 8*3600 + w.random.IntN(5400)
	if leaves == 0 {
		leaves, stays = 8*3600+w.random.IntN(10*3600), 1800+w.random.IntN(4*3600)
	} else {
		leaves += w.random.IntN(2*int(r.spread)+1) - int(r.spread)
	}
	arrives := w.journey(r, r.route, today, leaves, board)
	w.journey(r, r.route.Back(), today, arrives+stays, board)
}

func (w *World) journey(r *rider, route network.Route, today, now int, board func(*boarding)) (arrives int) {
	const changeSeconds, lastBoarding = 180, 23 * 3600
	b := &w.boarding
	*b = boarding{rider: r, midnight: w.days[today], startsJourney: true}
	for _, leg := range route {
		if leg.Line == nil || now > lastBoarding {
			continue
		}
		b.trip = leg.Next(now)
		b.fromStep, b.toStep = b.trip.Step(int(leg.From)), b.trip.Step(int(leg.To))
		board(b)
		now, b.startsJourney = b.trip.Time(b.toStep)+changeSeconds, false
	}
	return now
}

// planDay puts the rider's purchases and checks of one day on the timeline.
func (w *World) planDay(r *rider, today int) {
	var single *ticket
	w.travel(r, today, func(b *boarding) {
		boards := b.time(b.fromStep)
		t := r.shows(boards)
		switch {
		case r.dodges:
		case b.trip.Line.Operator == network.LongDistance:
			t = w.newLongDistance(r, boards-w.between(5*minute, 3*hour))
		case t == nil && b.startsJourney:
			single = w.newSingle(&r.route, boards-w.within(w.traits.buysAhead))
		}
		t = cmp.Or(t, single)
		w.boardings[b.trip.Line.Index][usageColumn(t)]++
		if c := w.meet(b); c != nil && r.dodges {
			w.buyInSight(c)
		} else if c != nil {
			c.ticket = t
			w.queueUp(c)
		}
	})
}

// usageTariffs are the columns of the true usage. The first counts riders without a ticket.
var usageTariffs = [...]model.Tariff{
	"none", model.TariffDeutschlandticket, model.TariffVRR, model.TariffVRS, model.TariffAVV, model.TariffWT, model.TariffNRW, model.TariffDB, "",
}

func usageColumn(t *ticket) int {
	if t == nil {
		return 0
	}
	return slices.Index(usageTariffs[:], tariffs.TariffOf(t.product.id))
}
