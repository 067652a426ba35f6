package counts

import (
	"cmp"
	"fmt"
	"slices"

	"kontrollwerk/internal/platform/land"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/timetable"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/schemas/model"
)

// service is an agency's line through all its timetable periods.
type service struct {
	periods []*timetable.Line // by precedence
	// operator is first set only if the user or the register names it. votes are the trips
	// that each operator has reported.
	operator model.OrgID
	votes    map[model.OrgID]int
	stations map[string]bool
}

func (s *service) on(day land.Day) *timetable.Line {
	for _, period := range s.periods {
		if period.From <= day && day <= period.Until {
			return period
		}
	}
	return nil
}

// planned is a run's place in the timetable. It may have a service but no trip.
type planned struct {
	service *service
	period  *timetable.Line
	trip    *timetable.Trip
}

func (p planned) calls() []timetable.Call { return p.period.Patterns[p.trip.Pattern] }

// schedule finds counted trips in the timetables.
type schedule struct {
	partners *register.Register
	services []*service
	byName   map[string][]*service // also by route id
	byTrip   map[string][]planned
	lines    map[usage.LineKey]usage.LineKey // by their spellings
	measured map[measuredKey][]float32
}

func newSchedule(periods []*timetable.Line, partners *register.Register) *schedule {
	s := &schedule{
		partners: partners, byName: map[string][]*service{}, byTrip: map[string][]planned{},
		lines: map[usage.LineKey]usage.LineKey{}, measured: map[measuredKey][]float32{},
	}
	known := map[[2]string]*service{}
	for _, period := range periods {
		key := [2]string{period.AgencyLabel(), period.Name}
		if known[key] == nil {
			known[key] = &service{votes: map[model.OrgID]int{}, stations: map[string]bool{}}
			s.services = append(s.services, known[key])
		}
		own := known[key]
		named, _ := partners.Find(period.AgencyName)
		own.periods, own.operator = append(own.periods, period), cmp.Or(own.operator, partners.ID(period.Operator), named)
		for _, name := range append([]string{period.Name}, period.Routes...) {
			if name = s.lineKey(0, name).Line; !slices.Contains(s.byName[name], own) {
				s.byName[name] = append(s.byName[name], own)
			}
		}
		for _, stop := range period.Stops {
			own.stations[timetable.StationOf(stop.ID)], own.stations[timetable.StationOf(stop.Station)] = true, true
		}
		for i := range period.Trips {
			s.byTrip[period.Trips[i].ID] = append(s.byTrip[period.Trips[i].ID], planned{own, period, &period.Trips[i]})
		}
	}
	return s
}

func (s *schedule) lineKey(operator model.OrgID, line string) usage.LineKey {
	spelling := usage.LineKey{Operator: operator, Line: line}
	if _, known := s.lines[spelling]; !known {
		s.lines[spelling] = usage.KeyOf(s.partners, operator, line)
	}
	return s.lines[spelling]
}

// plan finds the run's trip by its id, or else only its line, and takes what the run lacks from there.
func (s *schedule) plan(r *run, id, firstStop string) {
	named := slices.Concat(s.byName[s.lineKey(0, r.line).Line], s.byName[s.lineKey(0, s.lineKey(r.operator, r.line).Line).Line])
	fits := func(own *service) bool {
		return (r.line == "" || slices.Contains(named, own)) && (r.operator == 0 || own.operator == 0 || own.operator == r.operator)
	}
	var running, resting []planned
	for _, p := range s.byTrip[id] {
		switch day := r.serviceDay(p.trip); {
		case !fits(p.service) || p.service.on(day) != p.period:
		case p.period.Calendars[p.trip.Calendar].Has(day):
			running = append(running, p)
		default:
			resting = append(resting, p)
		}
	}
	if len(running) == 0 && len(resting) == 1 {
		running, r.status = resting, cmp.Or(r.status, Added)
	}
	callsAtFirstStop := func(own *service) bool { return own.stations[timetable.StationOf(firstStop)] || firstStop == "" }
	if len(running) > 1 {
		running = slices.DeleteFunc(running, func(p planned) bool { return !callsAtFirstStop(p.service) })
	}
	if len(running) == 1 {
		if r.planned = running[0]; len(r.trip.Departures) == 1 {
			r.day, r.departure = r.serviceDay(r.trip), r.trip.Departures[0]
		}
	} else {
		for _, own := range named {
			if !fits(own) || own.on(r.day) == nil || own.operator == 0 && !callsAtFirstStop(own) || own == r.service {
				continue
			}
			if r.service != nil {
				r.planned = planned{}
				return
			}
			r.planned = planned{service: own, period: own.on(r.day)}
		}
	}
	if r.service != nil {
		if r.line = r.period.Name; r.operator != 0 {
			r.service.votes[r.operator]++
		}
	}
}

// serviceDay is the day before the run's, if the run is dated by the calendar and the timetable
// has its trip after midnight.
func (r *run) serviceDay(trip *timetable.Trip) land.Day {
	if r.byCalendar && r.departure != Unknown && trip.Departures[0]-r.departure > secondsPerDay/2 {
		return r.day - 1
	}
	return r.day
}

// settleOperators gives each service that the user has not named the operator that reported
// most of its trips, or else the one whose org id is the agency's code.
func (s *schedule) settleOperators() {
	for _, own := range s.services {
		if own.operator != 0 {
			continue
		}
		for operator, votes := range own.votes {
			if lead := own.votes[own.operator]; votes > lead || votes == lead && operator < own.operator {
				own.operator = operator
			}
		}
		if own.operator == 0 {
			own.operator, _ = s.partners.Find(own.periods[0].Agency)
		}
	}
}

type measuredKey struct {
	period  *timetable.Line
	pattern int
	visits  string
}

// distances are the timetable's metres between a report's stops, all Unknown if it does not have them.
func (s *schedule) distances(p planned, report *tripRow) []float32 {
	if p.period == nil {
		return report.Distances
	}
	key, patterns := measuredKey{p.period, Unknown, fmt.Sprint(report.Sequences, report.Stops)}, p.period.Patterns
	if p.trip != nil {
		key.pattern, patterns = p.trip.Pattern, [][]timetable.Call{p.calls()}
	}
	if _, known := s.measured[key]; !known {
		var best []timetable.Call
		var places []int
		for _, calls := range patterns {
			found := align(p, calls, report)
			if found != nil && (places == nil || found[len(found)-1]-found[0] < places[len(places)-1]-places[0]) {
				best, places = calls, found
			}
		}
		s.measured[key] = nil
		for i, place := range places {
			s.measured[key] = append(s.measured[key], float32(timetable.Length(best[places[max(0, i-1)]:place+1])))
		}
	}
	if s.measured[key] == nil {
		return report.Distances
	}
	return s.measured[key]
}

// align finds the call of each visit: by sequence number and stop, else by stop, else, where
// the trip is known and has as many stops under other ids, by position.
func align(p planned, calls []timetable.Call, report *tripRow) []int {
	sameStop := func(visit int, call timetable.Call) bool {
		station, stop := timetable.StationOf(report.Stops[visit]), p.period.Stops[call.Stop]
		return station != "" && (station == timetable.StationOf(stop.ID) || station == timetable.StationOf(stop.Station))
	}
	by := func(same func(visit int, call timetable.Call) bool) (places []int) {
		for at, call := range calls {
			if len(places) < len(report.Stops) && same(len(places), call) {
				places = append(places, at)
			}
		}
		if len(places) < len(report.Stops) {
			return nil
		}
		return places
	}
	places := by(func(visit int, call timetable.Call) bool {
		return report.Sequences[visit] == call.Sequence && (report.Stops[visit] == "" && p.trip != nil || sameStop(visit, call))
	})
	if places == nil {
		places = by(sameStop)
	}
	if places == nil && p.trip != nil && len(calls) == len(report.Stops) {
		places = by(func(int, timetable.Call) bool { return true })
	}
	return places
}
