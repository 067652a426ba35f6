package usage

import (
	"fmt"
	"math/rand/v2"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/schemas/model"
)

// A synthetic network whose true usage is known. Its operators check at rates 1 to 50
// apart, twice as often off-peak, when fewer passengers hold the pool's ticket.
var (
	studyMonth    = berlin.MonthOf(berlin.Date(2026, 11, 1, 0, 0, 0))
	checkFactors  = [studyOperators]float64{1, 2, 5, 10, 25, 50}
	operatorSizes = [studyOperators]float64{0.30, 0.25, 0.18, 0.12, 0.09, 0.06}
	studyPeriods  = [2]Period{{AllDays, 0, 10 * 60}, {AllDays, 10 * 60, MinutesPerDay}}
)

const (
	studyOperators = 6
	studyLines     = 4 // of each operator
	baseCheckRate  = 0.002
	// controlsPerTicket is about what the network gives, and sizes a month.
	controlsPerTicket = 0.45
	studyScheme       = `pools: [{name: p, products: "*:9999", split: {by: usage}}]`
)

type scan struct {
	ticket   uint64
	operator model.OrgID
	line     string
	at       time.Duration // since the start of the month
	inPool   bool
	forged   bool
}

type syntheticMonth struct {
	scans  []scan // ticket by ticket
	counts []Count
	truth  [studyOperators]float64 // each operator's share of the boardings with the pool's tickets
}

type network struct {
	*rand.Rand
	syntheticMonth
	boardings [studyOperators][studyLines][2]int64
}

func simulate(seed uint64, controls int) syntheticMonth {
	n := network{Rand: rand.New(rand.NewPCG(seed, 5))}
	for range int(float64(controls) / controlsPerTicket) {
		n.addPassenger()
	}
	var total float64
	for _, boardings := range n.truth {
		total += boardings
	}
	for operator := range studyOperators {
		n.truth[operator] /= total
		for line := range studyLines {
			for band, period := range studyPeriods {
				n.counts = append(n.counts, Count{Operator: model.OrgID(operator + 1), Line: fmt.Sprint(line), Period: period, Boardings: n.boardings[operator][line][band]})
			}
		}
	}
	return n.syntheticMonth
}

func (n *network) anyLine() (operator, line int) {
	for left := n.Float64(); operator < studyOperators-1 && left > operatorSizes[operator]; operator++ {
		left -= operatorSizes[operator]
	}
	return operator, n.IntN(studyLines)
}

// addPassenger rides up to twice a day, mostly on one line. Some take the vehicles that
// inspectors favour, so that one ticket is seen again and again.
func (n *network) addPassenger() {
	homeOperator, homeLine := n.anyLine()
	inPool := n.Float64() < 0.65-0.07*float64(homeOperator)+0.04*float64(homeLine)
	forged, ticket, exposure := n.Float64() < 0.02, n.Uint64(), min(4, n.ExpFloat64())
	chances := [2]float64{0.08, 0.2} // of a ride in each period of a day
	if inPool {
		chances = [2]float64{0.5, 0.4}
	}
	keenness := min(2, n.ExpFloat64())
	for slot := range 60 {
		day, band := slot/2, slot%2
		if n.Float64() >= keenness*chances[band] {
			continue
		}
		operator, line := homeOperator, homeLine
		if n.Float64() < 0.25 {
			operator, line = n.anyLine()
		}
		n.boardings[operator][line][band]++
		if inPool && !forged {
			n.truth[operator]++
		}
		if n.Float64() < exposure*baseCheckRate*checkFactors[operator]*float64(1+band) {
			at := time.Duration(day*24+7+band*9)*time.Hour + time.Duration(n.IntN(7200))*time.Second
			for again := range 1 + n.IntN(4)/3 {
				n.scans = append(n.scans, scan{ticket, model.OrgID(operator + 1), fmt.Sprint(line), at + time.Duration(again)*7*time.Minute, inPool, forged})
			}
		}
	}
}

// repeated has one operator scan every ticket several times.
func (m syntheticMonth) repeated(operator model.OrgID, times int) syntheticMonth {
	var scans []scan
	for _, s := range m.scans {
		scans = append(scans, s)
		for again := 1; again < times && s.operator == operator; again++ {
			s.at += 20 * time.Second
			scans = append(scans, s)
		}
	}
	m.scans = scans
	return m
}

// selective has one operator scan only the pool's tickets. With reported, an independent
// count says how many passengers it checked.
func (m syntheticMonth) selective(operator model.OrgID, honest *Sample, reported bool) syntheticMonth {
	var scans []scan
	for _, s := range m.scans {
		if s.inPool || s.operator != operator {
			scans = append(scans, s)
		}
	}
	m.scans, m.counts = scans, nil
	for _, stratum := range honest.Strata {
		if reported {
			stratum.Checked = stratum.Rides
		}
		m.counts = append(m.counts, stratum.Count)
	}
	return m
}

// rawShares go by the number of controls alone.
func (m syntheticMonth) rawShares() (shares [studyOperators]float64) {
	var total float64
	for _, s := range m.scans {
		if s.inPool && !s.forged {
			shares[s.operator-1]++
			total++
		}
	}
	for i := range shares {
		shares[i] /= total
	}
	return shares
}
