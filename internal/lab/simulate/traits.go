package simulate

import (
	"math"
	"math/rand/v2"
)

// span is a range of durations.
type span struct{ least, most instant }

func (w *World) within(s span) instant { return w.between(s.least, s.most) }

// traits are how the people and the devices of one world behave.
type traits struct {
	// Riders.
	commuters, cards float64
	// popularity scales how many shop tickets have each medium.
	popularity [chipCard]float64
	// buysAhead is how long before boarding an honest rider buys a single ticket.
	buysAhead span
	railSpeed float64

	// Checks.
	checkRate float64
	scanPace  span

	// Terminals: the shares that have a habit.
	withGPS, offline, keepFirstPlace, drifting float64
	withoutStop, withoutTrip, withoutDecision  float64
	badFixes                                   float64
	drift, slowestList                         instant
	slowestUpload, slowestIssuance             instant

	// Fraud.
	amount float64
	// concentration is the share of accomplices who live in one town.
	concentration float64
	mostCopies    int
	// dodgerBuys counts from the start of the check, and dodgerIsScanned from the purchase.
	dodgerBuys, dodgerIsScanned, buysAfterRefusal span
	leastHiddenPercent                            int
}

// standardTraits are those of every world that is not varied.
var standardTraits = traits{
	commuters: 0.4, cards: 0.22, popularity: [...]float64{1, 1, 1, 1}, buysAhead: span{2 * minute, 20 * minute}, railSpeed: 1,
	checkRate: 1, scanPace: span{5 * second, 16 * second},
	withGPS: 0.4, offline: 0.3, keepFirstPlace: 0.4, drifting: 0.1, badFixes: 0.001,
	drift: 90 * second, slowestList: 20 * hour, slowestUpload: 30 * second, slowestIssuance: 10 * minute,
	amount: 1, mostCopies: 10, leastHiddenPercent: 20,
	dodgerBuys: span{20 * second, 100 * second}, dodgerIsScanned: span{10 * second, 50 * second}, buysAfterRefusal: span{2 * minute, 6 * minute},
}

// drawTraits draws from ranges that span what seems possible in German public transport. They
// are our guesses: no survey lies behind them.
func drawTraits(seed uint64) traits {
	random := rand.New(rand.NewPCG(seed, 0x7261697473))
	even := func(least, most float64) float64 { return least + (most-least)*random.Float64() }
	// Each doubling is as likely as any other.
	scale := func(least, most float64) float64 { return least * math.Pow(most/least, random.Float64()) }
	duration := func(least, most instant) instant { return instant(scale(float64(least), float64(most))) }
	from := func(least, most instant) span {
		start := duration(least, most)
		return span{start, instant(float64(start) * even(2, 6))}
	}
	t := traits{
		commuters: even(0.2, 0.7), cards: even(0, 0.5), railSpeed: even(0.7, 1.25),
		buysAhead: span{duration(15*second, 3*minute), duration(10*minute, hour)},
		checkRate: scale(0.3, 3), scanPace: from(3*second, 12*second),
		withGPS: even(0, 1), offline: even(0, 0.8), keepFirstPlace: even(0, 0.8), drifting: even(0, 0.3),
		withoutStop: even(0, 0.5), withoutTrip: even(0, 0.6), withoutDecision: even(0, 0.4), badFixes: scale(0.0001, 0.005),
		drift: duration(10*second, 3*minute), slowestList: duration(hour, day), slowestUpload: duration(2*second, 15*minute), slowestIssuance: duration(minute, 2*day),
		amount: scale(1, 5), concentration: even(0, 1), mostCopies: int(scale(4, 40)), leastHiddenPercent: int(even(10, 40)),
		dodgerBuys: from(10*second, 90*second), dodgerIsScanned: from(10*second, 2*minute), buysAfterRefusal: from(minute, 20*minute),
	}
	// Static UIC barcodes exist everywhere. Each other medium is missing from one world in five.
	for m := range t.popularity {
		if t.popularity[m] = scale(0.3, 3); medium(m) != uicStatic && random.IntN(5) == 0 {
			t.popularity[m] = 0
		}
	}
	return t
}

// rarely is chance for a habit that some worlds lack: it draws nothing there.
func (w *World) rarely(probability float64) bool { return probability > 0 && w.chance(probability) }
