package counts

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/platform/land"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/timetable"
	"kontrollwerk/internal/revenue/usage"
)

// expansion turns a month's runs into counts for all trips.
type expansion struct {
	*schedule
	month  berlin.Month
	rules  *scheme.Scheme
	runs   []run
	routes map[routeKey]map[[2]string]float64 // metres between stations, as the counts have them
	result Month
}

type routeKey struct {
	usage.LineKey
	service *service
}

func newExpansion(month berlin.Month, rules *scheme.Scheme, s *schedule) *expansion {
	return &expansion{schedule: s, month: month, rules: rules, routes: map[routeKey]map[[2]string]float64{}, result: Month{Routes: usage.Routes{}}}
}

func (e *expansion) noteRoute(r *run, report *tripRow) {
	key := routeKey{usage.LineKey{Operator: r.operator, Line: r.line}, r.service}
	if e.routes[key] == nil {
		e.routes[key] = map[[2]string]float64{}
	}
	for i, segments := 1, e.routes[key]; i < len(report.Stops); i++ {
		segments[[2]string{report.Stops[i-1], report.Stops[i]}] = float64(report.Distances[i])
	}
}

// volume is some runs and their length.
type volume struct{ runs, metres float64 }

func (v *volume) add(other volume) { v.runs, v.metres = v.runs+other.runs, v.metres+other.metres }

func (p planned) volume(runs float64) volume {
	if p.trip == nil {
		return volume{runs: runs}
	}
	return volume{runs, runs * float64(timetable.Length(p.calls()))}
}

// cell is a line's runs of one day type that leave in some time bands.
type cell struct {
	from, until                int // minutes
	scheduled, reported, added volume
	counted                    []*run
}

func (c *cell) absorb(other *cell) {
	c.from, c.until, c.counted = min(c.from, other.from), max(c.until, other.until), append(c.counted, other.counted...)
	c.scheduled.add(other.scheduled)
	c.reported.add(other.reported)
	c.added.add(other.added)
}

// lineCells are all runs of one line.
type lineCells struct {
	usage.LineKey
	spelling string
	cells    map[usage.DayType][]*cell
	// untimed: a run has no time, so the day is not divided. unmeasured: a run has no planned
	// length, so runs count alike.
	untimed, unmeasured bool
	lacks               map[Lack]int
}

var dayTypes = []usage.DayType{usage.Weekday, usage.Saturday, usage.Sunday}

// cellOf goes by the calendar, as rides do: 25:10 on a Friday is on Saturday.
func (e *expansion) cellOf(l *lineCells, day land.Day, seconds int) *cell {
	seconds = max(0, seconds)
	cells := l.cells[usage.DayTypeOf(day+land.Day(seconds/secondsPerDay), e.rules.Holidays)]
	return cells[slices.IndexFunc(cells, func(c *cell) bool { return seconds%secondsPerDay/60 < c.until })]
}

func (e *expansion) expand() *Month {
	e.settleOperators()
	lines := map[usage.LineKey]*lineCells{}
	for i := range e.runs {
		r := &e.runs[i]
		if r.operator == 0 && r.service != nil {
			r.operator = r.service.operator
		}
		if r.operator == 0 && r.line != "" {
			r.operator = e.partners.Payee(0, r.line, e.month.Start())
		}
		key := e.lineKey(r.operator, r.line)
		if lines[key] == nil {
			lines[key] = e.newLine(key, r.line)
		}
		e.place(lines[key], r)
	}
	for _, own := range e.services {
		key := e.lineKey(own.operator, own.periods[0].Name)
		if lines[key] != nil {
			e.addSchedule(lines[key], own)
		}
		for _, period := range own.periods {
			e.result.Routes.AddTimetable(key, period)
		}
	}
	// A trip that another operator ran is not the line's own operator's.
	for _, r := range e.runs {
		if r.trip != nil && r.status == Scheduled && r.operator != r.service.operator {
			if l := lines[e.lineKey(r.service.operator, r.line)]; l != nil {
				e.cellOf(l, r.day, r.departure).scheduled.add(r.volume(-1))
			}
		}
	}
	for key, segments := range e.routes {
		if key.Operator == 0 && key.service != nil {
			key.Operator = key.service.operator
		}
		for stops, metres := range segments {
			e.result.Routes.AddSegment(e.lineKey(key.Operator, key.Line), stops[0], stops[1], metres)
		}
	}
	for _, key := range slices.SortedFunc(maps.Keys(lines), usage.LineKey.Compare) {
		l := lines[key]
		if key.Operator != 0 {
			e.result.Counts = append(e.result.Counts, l.counts()...)
		}
		for _, lack := range slices.Sorted(maps.Keys(l.lacks)) {
			e.result.Gaps = append(e.result.Gaps, Gap{lack, key.Operator, l.spelling, l.lacks[lack]})
		}
	}
	return &e.result
}

func (e *expansion) newLine(key usage.LineKey, spelling string) *lineCells {
	l := &lineCells{LineKey: key, spelling: spelling, cells: map[usage.DayType][]*cell{}, lacks: map[Lack]int{}}
	for _, days := range dayTypes {
		from := 0
		for _, until := range append(slices.Clone(e.rules.TimeBands), usage.MinutesPerDay) {
			l.cells[days], from = append(l.cells[days], &cell{from: from, until: until}), until
		}
	}
	return l
}

func (e *expansion) place(l *lineCells, r *run) {
	if l.Operator == 0 {
		l.lacks[NoOperator]++
		return
	}
	c := e.cellOf(l, r.day, r.departure)
	l.untimed = l.untimed || r.departure == Unknown
	l.unmeasured = l.unmeasured || r.volume(1).metres <= 0
	switch r.status {
	case Cancelled:
		c.scheduled.add(r.volume(-1))
		return
	case Added:
		c.added.add(r.volume(1))
	default:
		c.reported.add(r.volume(1))
	}
	if r.faulty {
		l.lacks[NoBalance]++
	}
	if r.boardings == Unknown {
		return
	}
	if c.counted = append(c.counted, r); r.personKM == Unknown {
		l.lacks[NoDistance]++
	}
	if r.service == nil {
		l.lacks[NoTimetable]++
	}
}

func (e *expansion) addSchedule(l *lineCells, own *service) {
	first, last := daysOf(e.month)
	for day := first; day <= last; day++ {
		period := own.on(day)
		for i := 0; period != nil && i < len(period.Trips); i++ {
			p := planned{own, period, &period.Trips[i]}
			if !period.Calendars[p.trip.Calendar].Has(day) {
				continue
			}
			one := p.volume(1)
			l.unmeasured = l.unmeasured || one.metres <= 0
			for _, departure := range p.trip.Departures {
				e.cellOf(l, day, departure).scheduled.add(one)
			}
		}
	}
}

// all is the runs that there were. The timetable gives them, unless more were reported.
func (c *cell) all(allReported bool) volume {
	all := c.scheduled
	if allReported || c.reported.runs > all.runs {
		all = c.reported
	}
	all.add(c.added)
	return all
}

// counts expands each day type. A band that has too few counted runs to tell its error joins
// its neighbour, so that the bands cover the day. A day type with none borrows the whole line's.
func (l *lineCells) counts() (counts []usage.Count) {
	whole := &cell{}
	for _, days := range dayTypes {
		for _, c := range l.cells[days] {
			whole.absorb(c)
		}
	}
	if len(whole.counted) == 0 {
		return nil
	}
	meanKM := meanLength(whole.counted)
	for _, days := range dayTypes {
		var merged []*cell
		var scheduled, reported float64
		for _, c := range l.cells[days] {
			scheduled, reported = scheduled+c.scheduled.runs, reported+c.reported.runs
			if last := len(merged) - 1; last >= 0 && (l.untimed || len(merged[last].counted) < 2) {
				merged[last].absorb(c)
			} else {
				merged = append(merged, c)
			}
		}
		if last := len(merged) - 1; last > 0 && len(merged[last].counted) < 2 {
			merged[last-1].absorb(merged[last])
			merged = merged[:last]
		}
		for _, c := range merged {
			all, sample := c.all(reported >= scheduled), c.counted
			if all.runs <= 0 {
				continue
			}
			if len(sample) == 0 {
				sample, l.lacks[NoCounts] = whole.counted, l.lacks[NoCounts]+int(all.runs)
			}
			count := l.estimate(all, sample, len(c.counted) == 0, cmp.Or(meanLength(sample), meanKM))
			count.Period = usage.Period{Days: days, From: c.from, Until: c.until}
			counts = append(counts, count)
		}
	}
	return counts
}

// meanLength is the kilometres of a ride on the runs whose distances are known, or 0.
func meanLength(runs []*run) float64 {
	var boardings, km float64
	for _, r := range runs {
		if r.personKM != Unknown {
			boardings, km = boardings+r.boardings, km+r.personKM
		}
	}
	if boardings == 0 {
		return 0
	}
	return km / boardings
}

// estimate is a ratio estimate: what the sample carried for each metre that it ran, times the
// metres of all runs. Its error comes from how far each run is from that ratio.
func (l *lineCells) estimate(all volume, sample []*run, borrowed bool, meanKM float64) usage.Count {
	sizeOf := func(v volume) float64 {
		if l.unmeasured {
			return v.runs
		}
		return v.metres
	}
	carried := func(r *run) usage.Totals {
		if r.personKM == Unknown {
			return usage.Totals{r.boardings, r.boardings * meanKM}
		}
		return usage.Totals{r.boardings, r.personKM}
	}
	var size float64
	var counted usage.Totals
	method := sample[0].method
	for _, r := range sample {
		size += sizeOf(r.volume(1))
		counted[usage.ByBoardings] += carried(r)[usage.ByBoardings]
		counted[usage.ByPersonKM] += carried(r)[usage.ByPersonKM]
		if r.method.Mode != method.Mode {
			method.Mode = ""
		}
	}
	factor, n := sizeOf(all)/size, float64(len(sample))
	trips := &usage.Trips{Run: int64(all.runs), Counted: int64(n), Boardings: counted[usage.ByBoardings], PersonKM: counted[usage.ByPersonKM]}
	if borrowed {
		trips = &usage.Trips{Run: int64(all.runs)}
	}
	uncounted := math.Sqrt(max(0, 1-float64(trips.Counted)/all.runs))
	for measure, total := range counted {
		if borrowed || n == 1 { // nothing tells the error, so it is taken to be as large as the estimate
			trips.AddError(usage.Measure(measure), sample[0].group, uncounted*factor*total)
			continue
		}
		for _, r := range sample {
			residual := carried(r)[measure] - total*sizeOf(r.volume(1))/size
			trips.AddError(usage.Measure(measure), r.group, uncounted*factor*math.Sqrt(n/(n-1))*residual)
		}
	}
	return usage.Count{
		Operator: l.Operator, Line: l.spelling, Method: method, Trips: trips,
		Boardings: int64(math.Round(factor * counted[usage.ByBoardings])), PersonKM: math.Round(1000*factor*counted[usage.ByPersonKM]) / 1000,
	}
}
