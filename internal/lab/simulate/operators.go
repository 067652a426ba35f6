package simulate

import (
	"fmt"
	"math"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/lab/simulate/network"
	"kontrollwerk/pipeline/eventwriter"
	"kontrollwerk/schemas/model"
)

// practice is how an operator checks tickets.
type practice struct {
	// inspectors is the number of hand terminals for each vehicle without a validator.
	inspectors float64
	// tapRate is the share of riders who use the door validator, on the lines that have one.
	tapRate float64
}

var practices = map[model.OrgID]practice{
	901: {0.3, 0.45}, 902: {0.25, 0}, 903: {0.5, 0}, 904: {0.2, 0}, 905: {0.06, 0}, 906: {0.6, 0},
	907: {0.3, 0.3}, 908: {0.2, 0.85}, 909: {0.4, 0}, 910: {0.5, 0.6}, 911: {0.4, 0}, 912: {0.15, 0},
	network.ImportedOperator: {0.4, 0.3},
	network.RegionalExpress:  {0.9, 0}, network.RegionalRail: {0.5, 0}, network.LongDistance: {1, 0},
}

type operator struct {
	practice
	org        model.OrgID
	inspectors []*terminal
	terminals  []*terminal
	// unguarded are the vehicles without a validator.
	unguarded []vehicle
	messages  uint32
}

type vehicle struct{ line, number int }

// dialect is how a terminal reports a barcode.
type dialect uint8

const (
	scanOnly      dialect = iota
	recordOnly            // a TXESTBER with the payload
	scanAndRecord         // a scan, and a TXESTBER that names ticket and product
)

// VDV's terminal types.
const inspectionTerminal, validatorTerminal = 3, 6

type terminal struct {
	operator *operator
	id       vdv.Terminal
	name     string
	sam      *sam

	dialect dialect
	// damage is what the scanner's driver does to each payload, or nil.
	damage func([]byte) []byte
	// cardFields sends card records as fields in place of TLV bytes.
	cardFields bool
	hasGPS     bool
	// These leave a field out of their reports.
	omitsStop, omitsTrip, omitsDecision bool
	// offline terminals upload at night.
	offline bool
	// keepsFirstPlace names the stop at which the check began, however long it takes.
	keepsFirstPlace bool
	drift           instant
	// listDelay is how long a new block list takes to reach the terminal.
	listDelay instant

	shiftStart, shiftEnd instant
	busyUntil            instant
	// checkBegan is the start of the current walk through a vehicle, and firstScan the clock's time of its first scan.
	checkBegan, firstScan instant

	misconduct
}

func (t *terminal) isValidator() bool { return t.id.Type == validatorTerminal }

func (t *terminal) subject() string { return fmt.Sprintf("%d/%s", t.operator.org, t.name) }

func (w *World) equipOperators() {
	byOrg := map[model.OrgID]*operator{}
	w.crews = make([][]*terminal, len(w.network.Lines))
	for _, line := range w.network.Lines {
		o := byOrg[line.Operator]
		if o == nil {
			o = &operator{practice: practices[line.Operator], org: line.Operator}
			o.practice.inspectors = min(1, o.practice.inspectors*w.traits.checkRate)
			byOrg[o.org], w.operators = o, append(w.operators, o)
		}
		w.crews[line.Index] = make([]*terminal, line.Fleet)
		for number := range line.Fleet {
			if o.tapRate > 0 && line.Index%2 == 0 {
				w.crews[line.Index][number] = w.newTerminal(o, validatorTerminal)
			} else {
				o.unguarded = append(o.unguarded, vehicle{line.Index, number})
			}
		}
	}
	for _, o := range w.operators {
		for range int(math.Ceil(o.practice.inspectors * float64(len(o.unguarded)))) {
			t := w.newTerminal(o, inspectionTerminal)
			t.keepsFirstPlace = w.chance(w.traits.keepFirstPlace)
			o.inspectors = append(o.inspectors, t)
		}
	}
}

func (w *World) newTerminal(o *operator, kind uint8) *terminal {
	t := &terminal{
		operator: o, id: vdv.Terminal{Type: kind, Number: uint16(len(o.terminals) + 1), Org: vdv.Org(o.org)},
		sam:        &sam{number: uint32(5_000_000 + len(w.terminals)), counter: w.random.Uint32N(200_000)},
		dialect:    pick(w, []dialect{scanOnly, scanOnly, scanOnly, scanOnly, scanOnly, scanOnly, recordOnly, recordOnly, recordOnly, scanAndRecord}),
		cardFields: w.chance(0.25), hasGPS: w.chance(w.traits.withGPS), offline: w.chance(w.traits.offline),
		drift: w.between(-2*second, 2*second), listDelay: w.between(0, w.traits.slowestList), shiftEnd: never,
		omitsStop: w.rarely(w.traits.withoutStop), omitsTrip: w.rarely(w.traits.withoutTrip), omitsDecision: w.rarely(w.traits.withoutDecision),
	}
	t.name = eventwriter.TerminalName(t.id)
	if w.chance(w.traits.drifting) {
		t.drift = w.between(-w.traits.drift, w.traits.drift)
	}
	if w.chance(0.08) {
		t.damage = pick(w, transportDamage)
	}
	o.terminals, w.terminals = append(o.terminals, t), append(w.terminals, t)
	return t
}

// assignCrews puts each inspector who works today aboard one vehicle for a shift.
func (w *World) assignCrews(today int) {
	const workingDays = 5.0 / 7
	for _, o := range w.operators {
		w.random.Shuffle(len(o.unguarded), func(i, j int) { o.unguarded[i], o.unguarded[j] = o.unguarded[j], o.unguarded[i] })
		for i, v := range o.unguarded {
			w.crews[v.line][v.number] = nil
			if i < len(o.inspectors) && w.chance(workingDays) {
				t := o.inspectors[i]
				t.shiftStart = w.days[today] + w.between(5*hour, 14*hour)
				t.shiftEnd = t.shiftStart + 8*hour
				w.crews[v.line][v.number] = t
			}
		}
	}
}
