package husst

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/internal/platform/xmlstream"
	"kontrollwerk/schemas/model"
)

// shift follows one Schicht, whose records take their device, trip and inspection from those before.
type shift struct {
	options Options
	emit    func(Item)
	// head has what all records of the shift share, and the summary.
	head  model.ShiftRecord
	begun bool
	// early are the records before the Schichtbeginn. They wait for it, up to the size of one record.
	early      []*element
	earlyBytes int64

	trip       trip
	inspection *inspection
	unmapped   map[localNumber]uint32
	twins      twins
}

// record is the Datensatz in hand.
type record struct {
	values
	body   *element
	number int64
	at     time.Time
}

func newShift(uid string, options Options, emit func(Item)) *shift {
	head := model.ShiftRecord{Shift: strings.ToValidUTF8(uid[:min(len(uid), MaxTextBytes)], "")}
	return &shift{options: options, emit: emit, head: head, unmapped: map[localNumber]uint32{}}
}

// readers take the records that tell us something. They report whether this one did.
var readers = map[string]func(*shift, *record) bool{
	"schichtbeginn":     func(*shift, *record) bool { return true },
	"schichtabschluss":  func(*shift, *record) bool { return true },
	"dienstende":        (*shift).endDuty,
	"pruefbeginn":       (*shift).beginInspection,
	"pruefabschluss":    func(s *shift, _ *record) bool { s.endInspection(); return true },
	"fahrtverlauf":      (*shift).followTrip,
	"kontrolldaten":     (*shift).readControl,
	"transaktionsdaten": (*shift).readTransaction,
	"warenkorb":         (*shift).readBasket,
	"ebeerfassung":      (*shift).readPenalty,
}

func (s *shift) add(e *element, size int64) error {
	if err := s.account(e); err != nil {
		return err
	}
	if e.Find("Schichtbeginn") != nil {
		if err := s.begin(e); err != nil {
			return err
		}
	}
	s.early, s.earlyBytes = append(s.early, e), s.earlyBytes+size
	if s.begun || s.earlyBytes > xmlstream.MaxTreeBytes {
		s.readEarly()
	}
	return nil
}

func (s *shift) readEarly() {
	for _, e := range s.early {
		s.read(e)
	}
	s.early, s.earlyBytes = nil, 0
}

// account notes a record's number, whatever becomes of the record.
func (s *shift) account(e *element) error {
	summary := &s.head.Summary
	summary.Records++
	summary.IsClosed = summary.IsClosed || e.Find("Schichtabschluss") != nil
	if s.head.Time.IsZero() {
		s.head.Time = new(values).time(e, "Zeitpunkt")
	}
	var v values
	switch number, last := v.integer(e, "DsNr"), len(summary.Lasts)-1; {
	case v.fault != nil:
	case last >= 0 && summary.Lasts[last]+1 == number:
		summary.Lasts[last] = number
	case len(summary.Lasts) == MaxRuns:
		return fmt.Errorf("the DsNr of a shift jumps more often than the limit of %d", MaxRuns)
	default:
		summary.Firsts, summary.Lasts = append(summary.Firsts, number), append(summary.Lasts, number)
	}
	return nil //nolint:nilerr // a record without a DsNr is rejected when it is read
}

func (s *shift) begin(e *element) error {
	if s.begun {
		return errors.New("a Schicht has a second Schichtbeginn")
	}
	var v values
	start := e.Find("Schichtbeginn")
	device := start.Find("Geraet")
	mandant, number, mode := cmp.Or(v.text(device, "Mandant"), "1"), v.text(device, "Nr"), v.text(start, "Betriebsart")
	terminal := mandant + ":" + v.text(device, "Typ") + ":" + number
	if v.fault != nil || number == "" || mode == "" {
		return nil //nolint:nilerr // each record of the shift is rejected for it
	}
	s.begun, s.head.Terminal = true, terminal
	s.head.Summary.Mode, s.head.Summary.IsLive = strings.TrimPrefix(mode, "husst."), code(start, "Betriebsart") == "echtbetrieb"
	var given string
	if s.options.Operator != nil {
		given = s.options.Operator(mandant)
	}
	s.head.Operator, _ = model.ParseOrgID(cmp.Or(given, s.options.Numbers.find(localNumber{kindOperator, mandant}, 0, s.head.Time)))
	if s.head.Operator == 0 && s.head.Summary.IsLive {
		return fmt.Errorf("the Mandant %.20s %w", mandant, ErrNoOperator)
	}
	return nil
}

func (s *shift) read(e *element) {
	var r record
	var reader func(*shift, *record) bool
	for _, child := range e.Children {
		if reader = readers[strings.ToLower(child.Name)]; reader != nil {
			r.body = child
			break
		}
	}
	if reader == nil || s.begun && !s.head.Summary.IsLive {
		s.head.Summary.PassedOver++
		return
	}
	r.number, r.at = r.integer(e, "DsNr"), r.time(e, "Zeitpunkt")
	if !s.begun {
		r.fail("the shift has no Schichtbeginn with Geraet and Betriebsart")
	}
	if r.fault != nil {
		s.loseContext(r.body)
	} else if !reader(s, &r) && r.fault == nil {
		s.head.Summary.PassedOver++
	}
	if r.fault != nil {
		s.emit(Item{Place: s.place(r.number), Fault: fmt.Errorf("%s: %w", r.body.Name, r.fault)})
	}
}

// loseContext keeps the line and stop before an unreadable record from passing for those after it.
func (s *shift) loseContext(body *element) {
	if body.Is("Fahrtverlauf") {
		s.trip = trip{}
	} else if body.Is("Pruefbeginn") || body.Is("Pruefabschluss") {
		s.endInspection()
	}
}

func (s *shift) place(number int64) string {
	return "shift " + s.head.Shift + ", DsNr " + strconv.FormatInt(number, 10)
}

// newRecord starts what a Datensatz becomes.
func (s *shift) newRecord(kind model.RecordKind, r *record) *model.ShiftRecord {
	out := &model.ShiftRecord{Kind: kind, Time: r.at, Operator: s.head.Operator, Terminal: s.head.Terminal, Shift: s.head.Shift}
	out.ID = out.Identify(strconv.FormatInt(r.number, 10))
	return out
}

// send hands a record on, unless reading it has failed.
func (s *shift) send(r *record, out *model.ShiftRecord) bool {
	if r.fault == nil {
		s.emit(Item{Place: s.place(r.number), Record: out})
	}
	return true
}

func (s *shift) endDuty(*record) bool {
	s.endInspection()
	s.trip = trip{}
	return true
}

func (s *shift) end() {
	s.readEarly()
	s.endInspection()
	s.releaseTwins()
	out := s.head
	summary := &out.Summary
	if out.Time.IsZero() {
		return // it is empty, or no record has a time
	}
	for _, key := range slices.SortedFunc(maps.Keys(s.unmapped), func(a, b localNumber) int {
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.number, b.number))
	}) {
		summary.UnmappedKinds, summary.Unmapped = append(summary.UnmappedKinds, key.kind), append(summary.Unmapped, key.number)
		summary.UnmappedCounts = append(summary.UnmappedCounts, s.unmapped[key])
	}
	out.Kind = model.SummaryRecord
	out.ID = out.Identify(fmt.Sprint(summary.Firsts, summary.Lasts))
	s.emit(Item{Place: "shift " + out.Shift, Record: &out})
}
