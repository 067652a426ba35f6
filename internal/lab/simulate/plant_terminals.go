package simulate

import (
	"fmt"
	"slices"

	"kontrollwerk/internal/lab/simulate/network"
)

// misconduct is what is wrong with a terminal. It is zero for most.
type misconduct struct {
	// taken says that the terminal has its story.
	taken bool

	clockFault period
	clockError instant
	// skips picks the tickets that the terminal leaves unscanned.
	skips func(*ticket) bool
	// lost is a time whose records are never sent.
	lost        period
	ignoresList *plot
	// watch sees each check that the terminal reports.
	watch func(*check)
}

type period struct{ from, until instant }

func (p period) covers(at instant) bool { return p.from <= at && at < p.until }

func (m *misconduct) overlooks(c *check) bool { return m.skips != nil && m.skips(c.ticket) }

func (m *misconduct) withholds(c *check) bool { return m.lost.covers(c.at) }

func (m *misconduct) observe(c *check, slowestList instant) {
	if m.watch != nil {
		m.watch(c)
	}
	if c.accepted && !c.terminal.omitsDecision && c.ticket.isBlocked(c.at-slowestList) && !c.wrongClock {
		m.ignoresList.shown(c.at)
	}
}

// misuse gives a part to this many of each hundred terminals, and to at least one.
func (w *World) misuse(percent float64, fits func(*terminal) bool, play func(*terminal)) {
	wanted := max(1, int(percent*float64(len(w.terminals))/100))
	for _, index := range w.random.Perm(len(w.terminals)) {
		if t := w.terminals[index]; wanted > 0 && !t.taken && fits(t) {
			t.taken = true
			play(t)
			wanted--
		}
	}
}

func anyTerminal(*terminal) bool { return true }

func isHandheld(t *terminal) bool { return !t.isValidator() }

func (w *World) terminalFraud(t *terminal, rule, variant string) *plot {
	return w.fraudBy("terminal", t.subject(), rule, variant)
}

// plantWrongClocks belongs to every month: such a terminal deserves a finding, its passengers do not.
func (w *World) plantWrongClocks() {
	faults := []struct {
		variant     string
		least, most instant
	}{
		{"clock_on_summer_time", hour, hour},
		{"clock_behind", -3 * hour, -20 * minute},
		{"clock_years_off", 365 * day, 3 * 365 * day},
		{"clock_ahead", 20 * minute, 3 * hour},
		{"clock_a_day_behind", -day, -day},
		{"clock_reset", -16 * 365 * day, -15 * 365 * day},
	}
	for _, fault := range faults {
		w.misuse(0.5, anyTerminal, func(t *terminal) {
			first := w.dayBetween(0, 15)
			t.clockFault = period{w.days[first], w.days[first] + instant(w.dayBetween(5, 25))*day}
			t.clockError = w.between(fault.least, fault.most)
			p := w.terminalFraud(t, terminalAnomaly, fault.variant)
			t.watch = func(c *check) {
				// A phone's time stamp is a second clock, and no ticket lasts for years.
				hasStamp := c.ticket.medium == uicDOSIPAS || c.ticket.medium == vdvMotics && t.dialect != recordOnly
				if c.wrongClock && (hasStamp || max(t.clockError, -t.clockError) > 100*day) {
					p.shown(c.at)
				}
			}
		})
	}
}

func (w *World) plantTerminalFraud() {
	w.plantIgnoredLists()
	w.plantSelectiveScanning()
	w.misuse(2, isHandheld, func(t *terminal) {
		w.inventScans(t, "scans_too_fast", w.dayBetween(1, 3), w.between(200, 700), w.dayBetween(40, 150))
	})
	w.misuse(2, isHandheld, func(t *terminal) {
		w.inventScans(t, "replays_tickets", w.dayBetween(4, 12), w.between(4*second, 12*second), w.dayBetween(15, 60))
	})
	seesAll := func(t *terminal) bool { return !t.sam.shared }
	w.misuse(4, seesAll, w.rollBackSAM)
	w.misuse(4, seesAll, w.loseRecords)
}

func (w *World) plantIgnoredLists() {
	const careless = 910
	for _, o := range w.operators {
		if o.org != careless {
			continue
		}
		p := w.fraudBy("operator", o.org.String(), blockedAccepted, "operator_has_no_list")
		for _, t := range o.terminals {
			t.taken, t.ignoresList = true, p
			p.Aliases = append(p.Aliases, t.subject())
		}
	}
	w.misuse(8, anyTerminal, func(t *terminal) { t.ignoresList = w.terminalFraud(t, blockedAccepted, "list_never_updated") })
}

// plantSelectiveScanning has inspectors scan mainly the tickets that pay their operator.
func (w *World) plantSelectiveScanning() {
	plant := func(variant string, wantsDeutschlandticket bool) {
		w.misuse(1, func(t *terminal) bool {
			return isHandheld(t) && len(t.operator.inspectors) > 2 && t.operator.org != network.LongDistance
		}, func(t *terminal) {
			p, skipped := w.terminalFraud(t, terminalAnomaly, variant), 0
			diligence := 0.2 * w.random.Float64()
			t.skips = func(shown *ticket) bool {
				skips := shown.product.id.IsDeutschlandticket() != wantsDeutschlandticket && !w.chance(diligence)
				if skips {
					skipped++
				}
				return skips
			}
			const noticeable = 30
			t.watch = func(c *check) {
				if skipped >= noticeable {
					p.shown(c.at)
				}
			}
		})
	}
	plant("scans_only_deutschlandtickets", true)
	plant("skips_deutschlandtickets", false)
}

// inventScans has a terminal keep barcodes that it has seen, and feed them in again after the
// shift on some days.
func (w *World) inventScans(t *terminal, variant string, sessions int, pace instant, size int) {
	p := w.terminalFraud(t, terminalAnomaly, variant)
	var kept []*check
	t.watch = func(c *check) {
		isNew := !slices.ContainsFunc(kept, func(k *check) bool { return k.ticket == c.ticket })
		if len(kept) < size && isNew && c.rider.quirk == noQuirk && c.ticket == c.rider.pass && plainBarcode(c.ticket) && c.ticket.plot == nil {
			kept = append(kept, c)
		}
	}
	const firstDay, worthwhile = 10, 10
	for _, offset := range w.random.Perm(len(w.days) - firstDay)[:sessions] {
		midnight := w.days[firstDay+offset]
		at := midnight + w.between(22*hour+40*minute, 23*hour+20*minute)
		w.timeline.push(at, func() {
			if len(kept) < worthwhile {
				return
			}
			for _, seen := range kept {
				at += w.between(pace*3/4, pace*5/4)
				c := &check{terminal: t, rider: seen.rider, ticket: seen.ticket, trip: kept[0].trip, stop: kept[0].stop, midnight: midnight, at: at, clock: at + t.drift, accepted: true}
				w.report(c)
				w.befall(c, wasReplayed)
				p.shown(at)
			}
		})
	}
}

// rollBackSAM sets a SAM's counter back, as the restored image of a cloned one would.
func (w *World) rollBackSAM(t *terminal) {
	p, first := w.fraudBy("sam", fmt.Sprint(t.sam.number), counterAnomaly, "counter_set_back"), t.sam.counter
	p.Aliases = []string{t.subject()}
	var highest uint32
	w.timeline.push(w.days[w.dayBetween(6, 22)], func() {
		t.sam.counter -= min(t.sam.counter-first, uint32(w.dayBetween(3, 80)))
	})
	t.watch = func(c *check) {
		if c.ticket.medium == chipCard && c.samSequence <= highest {
			p.shown(c.at)
		}
		highest = max(highest, c.samSequence)
	}
}

// loseRecords keeps some days' records from being sent.
func (w *World) loseRecords(t *terminal) {
	p, from := w.fraudBy("sam", fmt.Sprint(t.sam.number), counterAnomaly, "records_withheld"), w.days[w.dayBetween(5, 18)]
	p.Aliases = []string{t.subject()}
	t.lost = period{from, from + instant(w.dayBetween(2, 6))*day}
	var last uint32
	t.watch = func(c *check) {
		if c.ticket.medium != chipCard {
			return
		}
		if last != 0 && c.samSequence > last+1 {
			p.shown(c.at)
		}
		last = c.samSequence
	}
}
