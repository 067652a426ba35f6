package simulate

import (
	"math"

	"kontrollwerk/internal/lab/simulate/network"
	"kontrollwerk/schemas/model"
)

// check is a meeting of a ticket and a terminal.
type check struct {
	terminal *terminal
	rider    *rider
	ticket   *ticket
	trip     network.Trip
	midnight instant
	// at is the true time. began is when the inspector set out, and alights when the rider leaves.
	at, began, alights instant

	// The rest is what the terminal records.
	clock           instant
	stop            *network.Stop
	position        model.Optional[model.Coordinates]
	accepted        bool
	counter         uint16
	samSequence     uint32
	onSecondPhone   bool
	wrongClock      bool
	misleadingPlace bool
}

// meet gives the check that a boarding leads to, or nil. An inspector walks through the
// vehicle once on each trip, starting after some stop.
func (w *World) meet(b *boarding) *check {
	line := b.trip.Line
	t := w.crews[line.Index][b.trip.Vehicle()]
	if t == nil {
		return nil
	}
	at := b.time(b.fromStep)
	began := at
	if t.isValidator() {
		if !w.chance(t.operator.tapRate) {
			return nil
		}
		at += w.between(0, 5*second)
	} else {
		step := int(mix(uint64(t.shiftStart)+uint64(b.trip.Number())) % uint64(len(line.Stops)-1))
		began = b.time(step) + 20*second
		const longestWalk = 25 * minute
		stillWalking := line.IsRail && t.keepsFirstPlace && at < began+longestWalk
		if began < t.shiftStart || began > t.shiftEnd || b.toStep <= step || b.fromStep > step && !stillWalking {
			return nil
		}
		if b.fromStep > step {
			at += minute // to find a seat
		}
		at = max(at, began) + w.between(0, 10*second)
	}
	return &check{terminal: t, rider: b.rider, trip: b.trip, midnight: b.midnight, at: at, began: began, alights: b.time(b.toStep)}
}

// mix is SplitMix64's finaliser.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xBF58476D1CE4E5B9
	x = (x ^ x>>27) * 0x94D049BB133111EB
	return x ^ x>>31
}

// queueUp lets the rider wait for the terminal. Whoever alights first goes unchecked.
func (w *World) queueUp(c *check) {
	w.timeline.push(c.at, func() {
		t := c.terminal
		if c.at = max(c.at, t.busyUntil); c.at >= c.alights {
			return
		}
		if t.busyUntil = c.at + w.within(w.traits.scanPace); t.isValidator() {
			t.busyUntil = c.at + w.between(1200, 3500)
		}
		w.timeline.push(c.at, func() { w.inspect(c) })
	})
}

func (w *World) inspect(c *check) {
	t := c.terminal
	if t.overlooks(c) {
		return
	}
	w.readClockAndPlace(c)
	if t.checkBegan != c.began {
		t.checkBegan, t.firstScan = c.began, c.clock
	}
	if c.ticket.medium == chipCard {
		// A card also meets terminals that do not report to us.
		c.rider.cardCounter += 1 + uint16(w.random.ExpFloat64()/2)
		c.counter, c.samSequence = c.rider.cardCounter, w.count(t.sam)
	}
	c.onSecondPhone = c.rider.display == twoPhones && c.midnight/day%2 == 0
	c.accepted = c.isAccepted()
	if !t.withholds(c) {
		w.report(c)
		w.noteEvidence(c)
	}
	if refused := c.rider.whenRefused; refused != nil && !c.accepted && !t.isValidator() {
		refused(c)
	}
}

func (w *World) readClockAndPlace(c *check) {
	t := c.terminal
	c.clock = c.at + t.drift
	if c.wrongClock = t.clockFault.covers(c.at); c.wrongClock {
		c.clock += t.clockError
		w.befall(c, metWrongClock)
	}
	stop, position := c.trip.Where(int((c.at - c.midnight) / second))
	if c.stop = stop; t.keepsFirstPlace || t.isValidator() {
		c.stop, _ = c.trip.Where(int((c.began - c.midnight) / second))
	}
	if c.trip.Line.IsRail && c.stop != stop {
		c.misleadingPlace = true
		w.befall(c, metStalePlace)
	}
	badFix := t.hasGPS && w.chance(w.traits.badFixes)
	if badFix {
		position = network.Move(position, 2*math.Pi*w.random.Float64(), 20+400*w.random.Float64())
	}
	if t.hasGPS {
		c.position = model.Some(position)
	}
	if badFix || c.stop.Registered != c.stop.Position {
		c.misleadingPlace = true
		w.befall(c, metBadCoordinates)
	}
}

// isAccepted is the terminal's own decision.
func (c *check) isAccepted() bool {
	t := c.ticket
	listed := t.isBlocked(c.at-c.terminal.listDelay) && c.terminal.ignoresList == nil
	return !listed && !c.isOutOfTime() && !c.isOutOfArea() && !c.lacksContainer() && !t.isForged && !t.isSpecimen
}

func (c *check) isOutOfTime() bool { return c.clock < c.ticket.from || c.clock > c.ticket.until }

func (c *check) isOutOfArea() bool { return c.ticket.isForOneTown() && c.stop.Town != c.ticket.town }

func (c *check) lacksContainer() bool {
	return c.ticket.medium == vdvMotics && c.rider.display == withoutContainer
}

// intendedVerdict is what a judge who has the world's master data should say of the message.
func (m *message) intendedVerdict() model.Verdict {
	c := m.check
	t := c.ticket
	showsContent := m.kind == scanMessage || m.kind == payloadRecord
	sealed := t.seller.unknownKey && !t.medium.isUIC()
	switch {
	case m.kind == misreadScan, showsContent && sealed:
		return model.Undecided
	case t.isBlocked(c.clock), t.isSpecimen && (showsContent || t.vdvID().KVP.IsTest()):
		return model.Invalid
	case m.kind == cardRecord:
		return model.Valid
	case !showsContent:
		return model.Undecided
	case t.isForged, c.isOutOfTime(), c.lacksContainer(), t.key != nil && c.clock >= t.key.revokedAt,
		c.isOutOfArea() && c.stop.Town.PV == t.town.PV: // another Verbund's zones cannot be compared
		return model.Invalid
	case t.seller.unknownKey:
		return model.Undecided
	}
	return model.Valid
}

// noteEvidence tells each case that a reported check bears on.
func (w *World) noteEvidence(c *check) {
	t := c.ticket
	if p := t.plot; p != nil && p.proves(c) {
		p.shown(c.at)
	}
	if t.unreported {
		t.seller.plot.shown(c.at)
	}
	if t.key != nil && c.at >= t.key.revokedAt && !c.wrongClock {
		t.key.plot.shown(c.at)
	}
	if rail := c.rider.route[1].Line; takesFastTrain(&c.rider.route) && c.trip.Line != rail {
		w.befall(c, tookFastTrain)
	}
	if !c.terminal.isValidator() && t.soldAt > c.began {
		w.befall(c, joinedLate)
	}
	c.terminal.observe(c, w.traits.slowestList)
}
