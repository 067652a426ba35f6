package usage

import (
	"encoding/binary"
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
	"github.com/google/uuid"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/schemas/model"
)

var fullStudy = flag.Bool("study", false, "run the estimator's study at the size that the docs report")

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var studyRules = must(scheme.Parse("study", studyScheme))

// inMemory is the product's tally without the store, which makes hundreds of runs quick.
func (m syntheticMonth) inMemory() *Sample {
	tally := newTally(studyMonth, studyRules, Network{Counts: m.counts}, nil)
	var controls []control
	for i, s := range m.scans {
		next := control{line: tally.line(s.operator, s.line), at: s.at.Milliseconds(), ticketKind: ticketKind{pool: scheme.NoPool}, vehicle: uint8(i * 37), grade: valid}
		if s.inPool {
			next.pool = 0
		}
		if s.forged {
			next.grade = forged
		}
		if controls = append(controls, next); i+1 == len(m.scans) || m.scans[i+1].ticket != s.ticket {
			tally.addTicket([]TicketHash{TicketHash(s.ticket)}, controls)
			controls = controls[:0]
		}
	}
	return tally.sample()
}

// throughStore stores the controls, and reads them back in several chunks.
func (m syntheticMonth) throughStore(t *testing.T) *Sample {
	db, ctx := storetest.Open(t), t.Context()
	columns := []string{"event_id", "type", "time", "operator", "line", "ticket", "product", "signature", "verdict", "write_id"}
	var id uuid.UUID
	var number uint64
	for scans := range slices.Chunk(m.scans, 200_000) {
		err := db.Insert(ctx, "control_rows", columns, func(batch driver.Batch) error {
			for _, s := range scans {
				product, signature, verdict := "70:1", "valid", "valid"
				if s.inPool {
					product = "70:9999"
				}
				if s.forged {
					signature, verdict = "invalid", "invalid"
				}
				number++
				binary.BigEndian.PutUint64(id[:], number)
				if err := batch.Append(id, "scan", studyMonth.Start().Add(s.at), uint32(s.operator), s.line, fmt.Sprint("uic:1:", s.ticket), product, signature, verdict, number); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	must(derive.Refresh(ctx, db, derive.TicketControls))
	return must(must(Survey(ctx, db, studyMonth, studyRules)).sample(ctx, Network{Counts: m.counts}, nil, uint64(len(m.scans)/3)))
}

func estimates(sample *Sample) []Estimate {
	return sample.Estimates("p", func(model.OrgID) bool { return true })
}

func sameBoardings(a, b *Sample) bool {
	return slices.EqualFunc(estimates(a), estimates(b), func(a, b Estimate) bool {
		return a.Weight.Cmp(b.Weight) == 0 && a.Rides == b.Rides && a.Tickets == b.Tickets
	})
}

func TestStudyOfAccuracy(t *testing.T) {
	controls, tolerance := 30_000, 0.03
	if *fullStudy {
		controls, tolerance = 1_000_000, 0.01
	}
	month := simulate(1, controls)
	sample := month.throughStore(t)
	if !sameBoardings(sample, month.inMemory()) {
		t.Error("the store and the tally in memory disagree")
	}
	const keenest = studyOperators
	fivefold := month.repeated(keenest, 5)
	if !sameBoardings(sample, fivefold.inMemory()) {
		t.Error("scanning every ticket five times moved a share")
	}
	selective, reported := month.selective(keenest, sample, false).inMemory(), month.selective(keenest, sample, true).inMemory()
	if !sameBoardings(sample, reported) {
		t.Error("selective scanning moved a share in spite of an independent count")
	}

	t.Logf("%d controls. Shares in %%:", len(month.scans))
	t.Log("operator  rate   rides  truth  estimate  margin    raw  raw, fivefold  selective")
	raw, rawFivefold := month.rawShares(), fivefold.rawShares()
	for i, e := range estimates(sample) {
		t.Logf("%8d %5.0f %7d %6.2f %9.2f %7.2f %6.2f %14.2f %10.2f", e.Operator, checkFactors[i], e.Rides,
			100*month.truth[i], 100*e.Share, 100*e.Deviations.Margin(), 100*raw[i], 100*rawFivefold[i], 100*estimates(selective)[i].Share)
		if math.Abs(e.Share-month.truth[i]) > tolerance {
			t.Errorf("operator %d is more than %v from the truth", e.Operator, tolerance)
		}
	}
}

func TestStudyOfCoverage(t *testing.T) {
	runs, controls := 60, 6_000
	if *fullStudy {
		runs, controls = 400, 20_000
	}
	var covered [studyOperators]float64
	var all, worstError float64
	for run := range runs {
		month := simulate(uint64(100+run), controls)
		for _, e := range estimates(month.inMemory()) {
			off := math.Abs(e.Share - month.truth[e.Operator-1])
			if worstError = max(worstError, off); off <= e.Deviations.Margin() {
				covered[e.Operator-1] += 100 / float64(runs)
				all += 100 / float64(runs*studyOperators)
			}
		}
	}
	t.Logf("%d months of about %d controls: intervals cover %.1f %%, by operator %.1f. The worst error is %.1f points.", runs, controls, all, covered, 100*worstError)
	if all < 90 || all > 99 || *fullStudy && (slices.Min(covered[:]) < 90 || slices.Max(covered[:]) > 99) {
		t.Error("want 90 to 99 %")
	}
}

// One commuter who is seen 200 times is far less evidence than 200 passengers.
func TestIntervalAllowsForOneTicketRidingOften(t *testing.T) {
	margin := func(commuter bool) float64 {
		month := syntheticMonth{counts: []Count{{Operator: 1, Period: Always, Boardings: 1e6}, {Operator: 2, Period: Always, Boardings: 1e6}}}
		for i := range 800 {
			s := scan{ticket: uint64(i) * 0x9E3779B97F4A7C15, operator: model.OrgID(1 + i/400), at: time.Duration(i%400) * time.Hour, inPool: i/200%2 == 0}
			if commuter && i < 200 {
				s.ticket = 1
			}
			month.scans = append(month.scans, s)
		}
		return estimates(month.inMemory())[0].Deviations.Margin()
	}
	if many, one := margin(false), margin(true); one < 5*many || many == 0 {
		t.Errorf("margins: %v for many passengers, %v for one commuter", many, one)
	}
}
