package simulate

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"
	"time"

	"kontrollwerk/internal/lab/simulate/network"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/timetable"
	"kontrollwerk/schemas/model"
)

func newWorld(t testing.TB, options Options) *World {
	t.Helper()
	w, err := New(options)
	if err != nil {
		t.Fatal(err)
	}
	return w
}

// history is a month without the signing.
type history struct {
	*World
	controls int
	// checks are in their true order.
	checks []*check
	issued map[*ticket]bool
}

func liveThrough(t *testing.T, options Options) history {
	t.Helper()
	h := history{World: newWorld(t, options), issued: map[*ticket]bool{}}
	_ = h.live(func(until instant) error {
		for h.outbox.due(until) {
			switch m := h.outbox.pop(); {
			case m.repeat || m.broken || m.kind == returnMessage:
			case m.kind == issuanceMessage:
				h.issued[m.ticket] = true
			default:
				if h.controls++; m.kind != misreadScan && m.kind != ticketRecord {
					h.checks = append(h.checks, m.check)
				}
			}
		}
		return nil
	})
	slices.SortStableFunc(h.checks, func(a, b *check) int { return cmp.Compare(a.at, b.at) })
	return h
}

func digest(t *testing.T, options Options) string {
	t.Helper()
	w, hash := newWorld(t, options), sha256.New()
	if _, err := w.Run(t.Context(), func(m *Message) error {
		hash.Write(m.AppendJSON(nil))
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	for label := range w.Labels() {
		fmt.Fprintln(hash, label)
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}

func TestSeedAloneDecidesTheBytes(t *testing.T) {
	options := Options{Seed: 5, Controls: 3000}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	first := digest(t, options)
	runtime.GOMAXPROCS(5)
	if digest(t, options) != first {
		t.Error("the same seed gave other bytes on more cores")
	}
	if options.Seed++; digest(t, options) == first {
		t.Error("another seed gave the same bytes")
	}
}

// The months include both clock changes and a February.
func TestHonestMonthObeysItsOwnLaws(t *testing.T) {
	for seed, text := range []string{"2026-11", "2026-10", "2026-03", "2027-02"} {
		t.Run(text, func(t *testing.T) {
			month, _ := berlin.ParseMonth(text)
			const controls = 50_000
			h := liveThrough(t, Options{Seed: uint64(seed), Controls: controls, Month: month, NoFraud: true})
			if miss := math.Abs(float64(h.controls)/controls - 1); miss > 0.1 {
				t.Errorf("%d controls, want about %d", h.controls, controls)
			}
			for label := range h.Labels() {
				if label.Fraud && label.Rule != terminalAnomaly {
					t.Fatalf("fraud in an honest month: %+v", label)
				}
			}
			checkMovement(t, h)
			checkCounters(t, h)
			checkSales(t, h)
		})
	}
}

func TestVariedWorldsDifferAndObeyTheSameLaws(t *testing.T) {
	var scanned []instant
	for seed := range uint64(6) {
		h := liveThrough(t, Options{Seed: seed, Controls: 10_000, NoFraud: true, Varied: true})
		checkMovement(t, h)
		checkCounters(t, h)
		checkSales(t, h)
		scanned = append(scanned, h.traits.dodgerIsScanned.most)
		liveThrough(t, Options{Seed: seed, Controls: MinControls, Varied: true})
	}
	if slices.Max(scanned) < 3*slices.Min(scanned) {
		t.Errorf("dodgers are scanned within %v ms of buying: the worlds are alike", scanned)
	}
}

func TestRidersTravelOnAnImportedTimetable(t *testing.T) {
	line := &timetable.Line{Name: "X1", Patterns: [][]timetable.Call{nil}, Trips: []timetable.Trip{{Departures: make([]int, 54)}}}
	for i := range int32(5) {
		line.Stops = append(line.Stops, timetable.Stop{ID: fmt.Sprint("de:05914:", i), Lat: 51.36 + float64(i)/100, Lon: 7.46})
		line.Patterns[0] = append(line.Patterns[0], timetable.Call{Stop: i, Seconds: 180 * i})
	}
	h := liveThrough(t, Options{Seed: 1, Controls: 10_000, NoFraud: true, Timetable: []*timetable.Line{line}})
	checkMovement(t, h)
	stops := map[model.StopID]bool{}
	for _, c := range h.checks {
		if c.trip.Line.Name == "X1" {
			if stops[c.stop.ID] = true; c.trip.Time(4)-c.trip.Time(0) != 720 {
				t.Fatalf("a trip takes %d s, and 720 in the timetable", c.trip.Time(4)-c.trip.Time(0))
			}
		}
	}
	if len(stops) != 5 || !stops["de:05914:2"] {
		t.Errorf("checks at the stops %v", stops)
	}
	if _, err := New(Options{Controls: MinControls, Timetable: []*timetable.Line{{Name: "empty"}}}); err == nil {
		t.Error("a timetable without trips gave a world")
	}
}

func checkMovement(t *testing.T, h history) {
	t.Helper()
	fastestLine := 190 * h.traits.railSpeed // km/h
	tooFast := func(before, c *check) bool {
		return before != nil && network.Distance(before.truePlace(), c.truePlace()) > 0.1+fastestLine*float64(c.at-before.at)/float64(hour)
	}
	byTicket, byTerminal := map[*ticket]*check{}, map[*terminal]*check{}
	for _, c := range h.checks {
		if tooFast(byTicket[c.ticket], c) {
			t.Fatalf("%s outran the trains at %s", c.ticket.reportedID(), c.at.time())
		}
		if before := byTerminal[c.terminal]; tooFast(before, c) || before != nil && c.at-before.at < second {
			t.Fatalf("terminal %s moved or scanned too fast at %s", c.terminal.name, c.at.time())
		}
		byTicket[c.ticket], byTerminal[c.terminal] = c, c
	}
}

func checkCounters(t *testing.T, h history) {
	t.Helper()
	cards, sams := map[*ticket]uint16{}, map[*sam]uint32{}
	for _, c := range h.checks {
		if c.ticket.medium != chipCard {
			continue
		}
		if c.counter <= cards[c.ticket] {
			t.Fatalf("%s: counter %d follows %d", c.ticket.reportedID(), c.counter, cards[c.ticket])
		}
		module := c.terminal.sam
		if last, seen := sams[module]; seen && (c.samSequence <= last || c.samSequence > last+1 && !module.shared) {
			t.Fatalf("SAM %d: counter %d follows %d", module.number, c.samSequence, last)
		}
		cards[c.ticket], sams[module] = c.counter, c.samSequence
	}
}

func checkSales(t *testing.T, h history) {
	t.Helper()
	inTotals := map[salesGroup]map[*ticket]bool{}
	for _, c := range h.checks {
		shown := c.ticket
		if shown.soldAt >= c.at || shown.isBlocked(c.at) {
			t.Fatalf("%s was used at %s, before its sale or after its block", shown.reportedID(), c.at.time())
		}
		if h.issued[shown] {
			continue
		}
		group := salesGroup{shown.seller, shown.product, shown.town}
		if inTotals[group] == nil {
			inTotals[group] = map[*ticket]bool{}
		}
		if inTotals[group][shown] = true; len(inTotals[group]) > h.totals[group] {
			t.Fatalf("%s is in neither feed nor totals", shown.reportedID())
		}
	}
}

func TestMillionControlsHoldEnoughCasesPerRule(t *testing.T) {
	testenv.Slow(t, "simulates a month")
	h := liveThrough(t, Options{Seed: 11, Controls: 1_000_000})
	cases := map[string]int{}
	seen := map[string]bool{}
	for _, c := range h.checks {
		if c.ticket.plot != nil {
			seen[string(c.ticket.identities()[0])] = true
		}
	}
	for label := range h.Labels() {
		if !label.Fraud || !label.Evidence {
			continue
		}
		cases[label.Rule]++
		if label.SubjectKind == "ticket" && !seen[label.Subject] {
			t.Errorf("evidence without a control: %+v", label)
		}
	}
	for rule, least := range map[string]int{
		neverIssued: 20, impossibleTravel: 20, clonedCard: 20, conflictingTicket: 20, usedAfterReturn: 20, usedAfterBlock: 20,
		issuedAfterControl: 20, forged: 20, specimen: 20, moticsCopy: 20, blockedAccepted: 20, counterAnomaly: 20, terminalAnomaly: 20,
		silentSeller: 4, unreportedSales: 4, revokedKey: 4,
	} {
		if cases[rule] < least {
			t.Errorf("%s: %d cases with evidence, want %d or more", rule, cases[rule], least)
		}
	}

	checked, boarded := map[model.OrgID]float64{}, map[model.OrgID]float64{}
	for _, c := range h.checks {
		checked[c.terminal.operator.org]++
	}
	for _, line := range h.network.Lines {
		for _, count := range h.boardings[line.Index] {
			boarded[line.Operator] += float64(count)
		}
	}
	lowest, highest := 1.0, 0.0
	for org, count := range checked {
		lowest, highest = min(lowest, count/boarded[org]), max(highest, count/boarded[org])
	}
	t.Logf("check rates %.3f to %.3f, cases %v", lowest, highest, cases)
	if highest < 20*lowest || highest > 1 {
		t.Errorf("check rates from %.3f to %.3f, want them far apart", lowest, highest)
	}
}

func TestSmallestWorldsRun(t *testing.T) {
	for seed := range uint64(40) {
		if h := liveThrough(t, Options{Seed: seed, Controls: MinControls}); h.controls < MinControls/2 || h.controls > 3*MinControls {
			t.Errorf("seed %d: %d controls", seed, h.controls)
		}
	}
}

func TestRunStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	summary, err := newWorld(t, Options{Controls: 20_000}).Run(ctx, func(*Message) error {
		cancel()
		return nil
	})
	if !errors.Is(err, context.Canceled) || summary.Controls > 2000 {
		t.Errorf("got %v after %d controls", err, summary.Controls)
	}
}

func BenchmarkMonth(b *testing.B) {
	for b.Loop() {
		started := time.Now()
		summary, err := newWorld(b, Options{Controls: 200_000}).Run(b.Context(), func(*Message) error { return nil })
		if err != nil {
			b.Fatal(err)
		}
		b.ReportMetric(float64(summary.Messages)/time.Since(started).Seconds(), "messages/s")
	}
}
