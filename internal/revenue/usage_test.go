package revenue

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"kontrollwerk/internal/revenue/usage"
)

// byUsage shares Deutschlandtickets by usage. Other products are in no pool.
var byUsage = onePool(`products: ["*:9999"], split: {by: usage}`)

func TestUsage(t *testing.T) {
	w := newWorld(t)
	for name, test := range map[string]func(world){
		"controls collapse into rides":           collapsing,
		"strata are weighted and borrow":         weighting,
		"strata go by day type and time band":    periods,
		"each ticket follows its rides":          followingTickets,
		"an issuance gives a card ride its pool": poolFromIssuance,
	} {
		t.Run(name, func(t *testing.T) { test(w.emptied(t)) })
	}
}

// ridesText gives operator/line/period=all rides/the pool's/undecided.
func ridesText(s *Statement) (texts []string) {
	for _, stratum := range s.Strata {
		pool := stratum.Of("p")
		texts = append(texts, fmt.Sprintf("%d/%s=%d/%d/%d", stratum.Operator, stratum.name().Text, stratum.Rides, pool.Rides, pool.Undecided))
	}
	return texts
}

func collapsing(w world) {
	forged := func(c check) check { c.verdict, c.signature = "invalid", "invalid"; return c }
	w.control(
		// A gap of exactly 30 minutes continues a ride, also over midnight.
		check{operator: 1, line: "A", ticket: "a", time: "2025-11-03 23:20"}, check{operator: 1, line: "A", ticket: "a", time: "2025-11-03 23:50"},
		check{operator: 1, line: "A", ticket: "a", time: "2025-11-04 00:20"}, check{operator: 1, line: "A", ticket: "a", time: "2025-11-04 00:50:01"},
		// A ride belongs to the month in which it began.
		check{operator: 2, ticket: "b", time: "2025-10-31 23:50"}, check{operator: 2, ticket: "b", time: "2025-11-01 00:10"},
		check{operator: 2, ticket: "b", time: "2025-11-30 23:59:59"}, check{operator: 2, ticket: "b", time: "2025-12-01 05:00"},
		// The record of a scan may lack the line and name the other identity.
		check{operator: 3, line: "A", ticket: "vdv:1:1", other: "uic:1:x"}, check{operator: 3, ticket: "uic:1:x", record: true, verdict: "undecided"},
		check{operator: 3, line: "A", ticket: "uic:1:alone", record: true, verdict: "undecided"},
		// It does not make an invalid or forged barcode count.
		check{operator: 4, line: "A", ticket: "c", verdict: "invalid"}, check{operator: 4, line: "A", ticket: "c", record: true, verdict: "undecided"},
		forged(check{operator: 4, line: "A", ticket: "d"}), check{operator: 4, line: "A", ticket: "d", record: true, verdict: "undecided"},
		// A forgery neither spoils nor joins the holder's rides.
		check{operator: 5, line: "A", ticket: "e", verdict: "undecided"}, forged(check{operator: 5, line: "A", ticket: "e", time: "2025-11-03 08:20"}),
		check{operator: 5, line: "A", ticket: "e", time: "2025-11-03 08:40"},
		// A change of line is a new ride.
		check{operator: 6, line: "A", ticket: "f"}, check{operator: 6, line: "B", ticket: "f", time: "2025-11-03 08:05"},
		check{operator: 6, line: "A", ticket: "f", time: "2025-11-03 08:10"})
	s := w.settle(november, byUsage)
	w.equal([]string{"1/A=2/2/0", "2/no line=1/1/0", "3/A=2/2/1", "4/A=2/0/0", "5/A=3/2/1", "6/A=1/1/0", "6/B=1/1/0"}, ridesText(s))
	w.equal(Unweighted, s.Weighting)
	w.equal("1/A=1/1/0", ridesText(w.settle(november, "ride_gap: 31\n"+byUsage))[0])
}

func weighting(w world) {
	w.issue(sale{ticket: "sold", cents: 100000})
	w.control(slices.Concat(
		riders(6, check{operator: 1, line: "A"}), riders(2, check{operator: 1, line: "A", product: "70:1"}), riders(2, check{operator: 1, line: "B", product: "70:1"}),
		riders(4, check{operator: 2, line: "A"}), riders(1, check{operator: 2, line: "A", verdict: "invalid"}))...)
	w.load(usage.Boardings(), "month,operator,line,boardings,checked\n2025-11,1,A,400,\n2025-11,1,B,500,\n2025-11,1,C,500,\n2025-11,2,A,1000,10\n2025-11,3,A,70,\n")

	// Operator 1: 400×6/8 + 500×0/2 + 500×6/10 = 600. Operator 2: 1000×4/10 = 400.
	s := w.settle(november, byUsage)
	w.wantShares(s, "1=60000 2=40000")
	w.equal(Weighted, s.Weighting)
	w.wantWarning(s, warnBorrowed, "C (0 rides)")
	w.wantWarning(s, warnFewRides, "A (8 rides), B (2 rides)")
	w.wantWarning(s, warnNoRides, "Operator 3")
	evidence := s.Pools[0].Parts[0].Usage
	if interval, _ := s.IntervalOf(s.Shares[0]); evidence.Rides != 6 || evidence.Tickets != 6 || evidence.Low > 0.55 || evidence.High < 0.65 ||
		interval.Low > 55000 || interval.High < 65000 {
		w.Errorf("got %+v and %+v", evidence, interval)
	}

	// Line B borrows 6/10 too: 900 against 400.
	w.wantShares(w.settle(november, "min_rides: 3\n"+byUsage), "1=69231 2=30769")
	w.wantShares(w.settle(november, onePool(`products: ["*:9999"], split: {by: usage, operators: [2, 3]}`)), "2=100000")

	w.control(riders(250, check{operator: 4, line: "X"})...)
	s = w.settle(november, byUsage)
	w.wantShares(s, "1=48000 2=32000 4=20000")
	w.equal(Partial, s.Weighting)
	w.wantWarning(s, warnUncounted, "Operator 4")
}

func periods(w world) {
	warnings := w.load(usage.Boardings(), `Monat;VU;Linie;Tagesart;von;bis;Einsteiger
11/2025;1;A;Mo-Fr;06:00;09:00;1.000
11/2025;1;A;Mo-Fr;08:00;10:00;5
11/2025;1;A;Mo-Fr;22:00;27:00;100
11/2025;1;A;Sa-So;;;1
`)
	if len(warnings) != 1 || !strings.Contains(warnings[0], "3: duplicate") {
		w.Errorf("got %q", warnings)
	}
	w.load(usage.Boardings(), "month,operator,line,day_type,boardings\n2025-11,1,A,saturday,300\n2025-11,1,A,sunday,200\n")
	for i, time := range []string{"03 06:00", "03 08:59:59", "03 09:00", "04 02:59", "04 23:00", "05 22:00", "01 12:00", "08 07:00", "09 07:00"} {
		w.control(check{operator: 1, line: "A", ticket: fmt.Sprint(i), time: "2025-11-" + time})
	}
	// 1 November 2025 is a Saturday, and a holiday in NW.
	w.equal([]string{"1/A=1/1/0", "1/A saturday=1/1/0", "1/A sunday=2/2/0", "1/A weekday 06:00-09:00=2/2/0", "1/A weekday 22:00-03:00=3/3/0"},
		ridesText(w.settle(november, "holidays: NW\n"+byUsage)))
	w.equal("1/A saturday=2/2/0", ridesText(w.settle(november, byUsage))[1])
}

func followingTickets(w world) {
	w.loadPostcodes()
	w.issue(
		sale{ticket: "both", cents: 7000, postcode: "44135"}, sale{ticket: "uic:1:x", cents: 500, postcode: "60311", seller: 2},
		sale{ticket: "copied", cents: 800, postcode: "44135"})
	w.control(
		check{operator: 1, ticket: "both"}, check{operator: 1, ticket: "both", time: "2025-11-04 08:00"}, check{operator: 2, ticket: "both", time: "2025-11-05 08:00"},
		check{operator: 2, ticket: "vdv:2:1", other: "vdv:2:2 uic:1:x"},
		check{operator: 2, ticket: "copied", verdict: "invalid", signature: "invalid"},
		check{operator: 1, ticket: "forged", other: "uic:1:x", verdict: "invalid", signature: "invalid"})
	w.load(usage.Boardings(), "month,operator,line,boardings\n2025-11,1,,900\n2025-11,2,,300\n")
	// A ride weighs 300 with operator 1 and 100 with operator 2. Usage is 600 to 200.
	s := w.settle(november, onePool("split: {by: ticket}"))
	w.wantShares(s, "1=6600 2=1700")
	w.equal([]string{"Tickets worth 75.00 EUR were seen and follow their own rides. The other 8.00 EUR follow usage."}, s.Pools[0].Notes)
	w.wantShares(w.settle(november, onePool("split: {by: postcode, then: {NW: {by: ticket}, HE: {by: ticket, operators: [1]}}}")), "1=7100 2=1200")
	w.wantShares(w.settle(november, onePool("split: {by: ticket, then: {2: {by: postcode}}}")), "1=6600 HE=500 NW=1200")

	explanation, err := s.Explain("2", "")
	w.must(err)
	events, err := explanation.Events(w.Context(), w.db, 0, 2)
	w.must(err)
	if issuances, controls := rowsText(events[0]), rowsText(events[1]); strings.Count(issuances, "\n") != 2 || !strings.Contains(issuances, "|p|both|70:9999|1|44135|2025-11-01|70.00") ||
		strings.Count(controls, "|valid\n") != 2 || !strings.Contains(controls, "|p|2025-11-05 08:00:00|2||both|") {
		w.Errorf("got\n%s\n%s", issuances, controls)
	}
}

func poolFromIssuance(w world) {
	w.issue(sale{ticket: "a", product: "70:1", level: "A", cents: 100}, sale{ticket: "b", product: "70:1", level: "B", cents: 300},
		sale{ticket: "c", product: "70:1", level: "B", cents: 999, from: "2025-10-20", until: "2025-11-20"})
	w.control(check{operator: 1, ticket: "a", product: "70:1"}, check{operator: 2, ticket: "b", product: "70:1"}, check{operator: 3, ticket: "c", product: "70:1"})
	w.wantShares(w.settle(november, "pools: [{name: far, price_levels: B, split: {by: usage}}, {name: p, tariffs: VRR, split: {by: usage}}]"), "far/2=150 far/3=150 1=100")
}
