package husst

import (
	"cmp"
	"slices"

	"kontrollwerk/schemas/model"
)

// inspection is an open Pruefbeginn. Its record is sent at its end, when its checks are known.
type inspection struct {
	record     *model.ShiftRecord
	place      string
	line, stop local
	checked    map[string]bool // a ticket that is read twice is one passenger
}

var checkModes = map[string]model.CheckMode{
	"": model.RovingCheck, "standardpruefung": model.RovingCheck, "standardprüfung": model.RovingCheck,
	"abgangskontrolle": model.DoorCheck, // meets each ride once, at its end
}

func (s *shift) beginInspection(r *record) bool {
	s.endInspection()
	open := &inspection{
		record: s.newRecord(model.InspectionRecord, r), place: s.place(r.number), checked: map[string]bool{},
		line: cmp.Or(s.lineOf(r), s.trip.line), stop: cmp.Or(s.stopAt(r, r.body.Find("Einstieg")), s.trip.stop),
	}
	out := open.record
	out.Line, out.Stop, out.CheckMode = s.use(open.line), model.StopID(s.use(open.stop)), checkModes[code(r.body, "Pruefart")]
	out.Inspection.Passengers = uint32(max(0, r.amount(r.body, "AnzahlFahrgaeste")))
	s.inspection = open
	return true
}

func (s *shift) endInspection() {
	if s.inspection != nil {
		s.emit(Item{Place: s.inspection.place, Record: s.inspection.record})
		s.inspection = nil
	}
}

// countCheck counts a passenger unless one of the keys has been seen. A nil inspection counts nothing.
func (i *inspection) countCheck(keys ...string) {
	if i == nil {
		return
	}
	if len(i.checked) >= remembered {
		clear(i.checked)
	}
	isNew := true
	for _, key := range keys {
		if key != "" {
			isNew, i.checked[key] = isNew && !i.checked[key], true
		}
	}
	if isNew {
		i.record.Inspection.Checks++
	}
}

func hasCode(e *element, codes ...string) bool {
	return slices.ContainsFunc(e.All("Typ"), func(kind *element) bool { return slices.Contains(codes, code(kind)) })
}

func (s *shift) readPenalty(r *record) bool {
	out, event, traits := s.newRecord(model.PenaltyRecord, r), r.body.Find("EBEVorgang"), r.body.Find("Merkmale")
	penalty := &out.Penalty
	penalty.IsEvasion = hasCode(event, "keinfs", "ungueltigerfs", "ungueltigfs", "teilungueltigerfs", "teilungueltigfs", "betrugsversuch")
	penalty.IsDeleted = hasCode(r.body.Find("Verfolgung"), "loeschung")
	if penalty.Case = r.text(r.body, "BezugsNr"); penalty.Case == "" {
		penalty.Case = s.head.Terminal + " " + cmp.Or(r.text(r.body, "VorgangsNr"), out.ID.String())
	}
	if demand := event.Find("Forderung"); demand != nil {
		penalty.Demanded = new(values).cents(demand) // the case counts without it
	}
	line := cmp.Or(s.lookUp(kindLine, r.text(traits, "Linie"), r.at), s.trip.line)
	// An entry made afterwards (Nacherfassung) is not of the inspection during which it was typed.
	if open := s.inspection; open != nil && !hasCode(r.body.Find("Verfolgung"), "nacherfassung") {
		penalty.Inspection, line = open.record.ID, cmp.Or(open.line, line)
		if open.line.value == "" {
			open.line, open.record.Line = line, line.value
		}
		if hasCode(event, "keinfs") && !penalty.IsDeleted {
			open.record.Inspection.Penalties++
		}
	}
	out.Line = s.use(line)
	return s.send(r, out)
}
