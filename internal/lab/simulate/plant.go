package simulate

import (
	"slices"

	"kontrollwerk/internal/lab/simulate/network"
	"kontrollwerk/schemas/model"
)

// anyCheck proves a case that shows whenever the ticket is seen.
func anyCheck(*check) bool { return true }

// checksFrom proves a case by a check at or after a time, on a clock that is right.
func checksFrom(at instant) func(*check) bool {
	return func(c *check) bool { return !c.wrongClock && min(c.at, c.clock) >= at }
}

func withMedium(media ...medium) func(*ticket) bool {
	return func(t *ticket) bool { return slices.Contains(media, t.medium) }
}

var (
	anyPass      = func(*ticket) bool { return true }
	anyBarcode   = withMedium(uicStatic, uicDOSIPAS, vdvBarcode, vdvMotics)
	plainBarcode = withMedium(uicStatic, vdvBarcode)
)

// isOrdinary says that the rider has no story yet, and a pass that is reported and can be verified.
func (r *rider) isOrdinary() bool {
	t := r.pass
	return t != nil && t.plot == nil && r.quirk == noQuirk && t.seller.hasFullFeed() && !t.seller.unknownKey &&
		t.key == t.seller.key && !takesFastTrain(&r.route)
}

// recruit gives a part to ordinary riders whose pass fits. A small world may have too few.
func (w *World) recruit(perMillionControls int, fits func(*ticket) bool, play func(*rider)) {
	const attempts = 2000
	for range w.scaled(perMillionControls) {
		for range attempts {
			if r := pick(w, w.riders); r.isOrdinary() && fits(r.pass) {
				r.quirk = &quirk{}
				play(r)
				break
			}
		}
	}
}

// newcomer is a further commuter, whom the caller gives a ticket.
func (w *World) newcomer(home *network.Town) *rider {
	r := w.newRider(home)
	if takesFastTrain(&r.route) {
		r.route = home.RandomRoute(w.random, false)
	}
	r.quirk = &quirk{}
	w.commute(r)
	return r
}

// accomplice is a newcomer, anywhere that the ticket is valid, who travels on the rider's ticket.
func (w *World) accomplice(of *rider) *rider {
	var r *rider
	switch nationwide := of.pass.product.id.IsDeutschlandticket(); {
	case nationwide && w.rarely(w.traits.concentration):
		r = w.newcomer(w.hotSpot)
	case nationwide:
		r = w.newcomer(w.network.RandomTown(w.random))
	default:
		r = w.newcomer(of.route.Home())
		r.route = of.route.Home().RandomRoute(w.random, false)
	}
	r.pass = of.pass
	return r
}

// sharedUse watches the checks of a ticket that several people use. It reports whether two of them were
// checked further apart than this world's fastest vehicle goes, with its terminals' clocks as far off as they get.
func (w *World) sharedUse(p *plot) func(*check) bool {
	topSpeed := w.network.TopSpeed()
	var earlier []*check
	return func(c *check) (impossible bool) {
		for _, other := range earlier {
			if other.rider == c.rider {
				continue
			}
			p.also(impossibleTravel)
			reach := topSpeed * float64(c.at-other.at+2*w.traits.drift) / float64(hour)
			impossible = impossible || c.showsPlace() && other.showsPlace() && network.Distance(c.truePlace(), other.truePlace()) > reach
		}
		earlier = append(earlier, c)
		return impossible
	}
}

// alsoShared notes that a case's ticket may be in two places at once as well.
func (w *World) alsoShared(p *plot) {
	proves, watch := p.proves, w.sharedUse(p)
	p.proves = func(c *check) bool {
		watch(c)
		return proves(c)
	}
}

// showsPlace says that the report tells truly when and where the check was.
func (c *check) showsPlace() bool {
	return !c.wrongClock && !c.misleadingPlace && (c.terminal.hasGPS || !c.terminal.omitsStop)
}

func (c *check) truePlace() model.Coordinates {
	_, position := c.trip.Where(int((c.at - c.midnight) / second))
	return position
}

// block puts the ticket on the list from the start of a day.
func (w *World) block(t *ticket, firstDay int) {
	t.blockedAt = instantOf(w.options.Month.Start().AddDate(0, 0, firstDay))
	w.blocked = append(w.blocked, t)
}
