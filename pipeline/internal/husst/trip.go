package husst

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/schemas/model"
)

// positionLasts is how long a vehicle's reported position stands for that of a control.
const positionLasts = 2 * time.Minute

// local is a line or a stop: what it is mapped to, or else what was written.
type local struct {
	value    string
	unmapped localNumber // zero if it is mapped or absent
}

// trip is where the vehicle is, by the last Fahrtverlauf.
type trip struct {
	id         string
	start      time.Time
	line, stop local
	position   model.Coordinates
	seenAt     time.Time
}

// number is empty for 0, which a device writes where the schema wants a trip and it knows none.
func (t *trip) number() string {
	if t.id == "0" {
		return ""
	}
	return t.id
}

func (s *shift) lookUp(kind, number string, at time.Time) local {
	if number == "" || number == "0" {
		return local{}
	}
	key := localNumber{kind, number}
	if value := s.options.Numbers.find(key, s.head.Operator, at); value != "" {
		return local{value: value}
	}
	return local{number, key}
}

// use counts an unmapped number that goes into a record.
func (s *shift) use(l local) string {
	if l.unmapped.kind != "" && (len(s.unmapped) < remembered || s.unmapped[l.unmapped] > 0) {
		s.unmapped[l.unmapped]++
	}
	return l.value
}

// stopAt reads a Transaktionsort.
func (s *shift) stopAt(r *record, place *element) local {
	if place.Find("Haltestelle") != nil {
		return s.lookUp(kindStopNumber, r.text(place, "Haltestelle"), r.at)
	}
	stop, external := s.lookUp(kindStop, r.text(place, "Ortspunkt", "ID_Ortspunkt"), r.at), r.text(place, "Ortspunkt", "ReferenzExtern")
	switch isMapped := stop.value != "" && stop.unmapped.kind == ""; {
	case !isMapped && strings.HasPrefix(strings.ToLower(external), "de:"):
		return local{value: external}
	case stop.value == "":
		return s.lookUp(kindStopNumber, external, r.at)
	}
	return stop
}

// lineOf prefers the number's meaning, and then the name that 3.x may give beside the number.
func (s *shift) lineOf(r *record) local {
	number, name := r.text(r.body, "LinieID"), r.text(r.body, "Linie")
	if _, err := strconv.Atoi(name); err == nil && number == "" {
		number, name = name, ""
	}
	line := s.lookUp(kindLine, number, r.at)
	if name != "" && (line.value == "" || line.unmapped.kind != "") {
		return local{value: name}
	}
	return line
}

func (s *shift) followTrip(r *record) bool {
	e, action := r.body, code(r.body, "Aktion")
	id, line := cmp.Or(r.text(e, "FahrtID"), r.text(e, "FahrtNr")), s.lineOf(r)
	isOtherTrip := id != "" && id != s.trip.id || line.value != "" && s.trip.line.value != "" && line != s.trip.line
	if isOtherTrip || s.trip.start.IsZero() || strings.HasPrefix(action, "fahrtbeginn") {
		s.trip = trip{id: id, start: r.at}
	}
	s.trip.line, s.trip.position, s.trip.seenAt = cmp.Or(line, s.trip.line), positionOf(e.Find("Geo")), r.at
	if number := cmp.Or(r.text(e, "OrtNr"), r.text(e, "OpNr")); number != "" {
		s.trip.stop = local{}
		if cmp.Or(r.text(e, "OrtTyp"), r.text(e, "OpTyp"), "1") == "1" { // 2 is a depot
			s.trip.stop = s.lookUp(kindStopNumber, number, r.at)
		}
		if s.inspection != nil {
			s.inspection.stop = s.trip.stop
		}
	}
	if counters := e.Find("ZaehldatenListe").All("Zaehldaten"); len(counters) > 0 {
		s.readCounts(r, counters)
	}
	if action == "fahrtende" {
		s.trip = trip{}
	}
	return true
}

// positionOf takes decimal degrees in Europe, since 2.24 names no unit. 3.x has one number for
// both coordinates, which is of no use.
func positionOf(geo *element) model.Coordinates {
	lat, _ := strconv.ParseFloat(strings.Replace(geo.Text("Breite"), ",", ".", 1), 64)
	lon, _ := strconv.ParseFloat(strings.Replace(geo.Text("Laenge"), ",", ".", 1), 64)
	if lat > 34 && lat < 72 && lon > 0 && lon < 34 {
		return model.Coordinates{Lat: lat, Lon: lon}
	}
	return model.Coordinates{}
}

// readCounts adds up a vehicle's counters, one for each door or carriage.
func (s *shift) readCounts(r *record, counters []*element) {
	out := s.newRecord(model.CountRecord, r)
	out.Line, out.Trip, out.Stop = s.use(s.trip.line), s.trip.number(), model.StopID(s.use(s.trip.stop))
	count := &out.Count
	*count = model.StopCount{
		TripStart: s.trip.start, Vehicle: r.text(r.body, "FahrzeugNr"), On: -1, Off: -1,
		Odometer: max(r.amount(r.body, "TachoStand"), r.amount(r.body, "Tacho")),
	}
	add := func(sum *int64, more int64) {
		if more >= 0 {
			*sum = max(*sum, 0) + more
		}
	}
	for _, counter := range counters {
		add(&count.On, r.amount(counter, "Einsteiger"))
		add(&count.Off, r.amount(counter, "Aussteiger"))
		count.Faulty = count.Faulty || r.amount(counter, "Fehler") > 0
	}
	s.send(r, out)
}
