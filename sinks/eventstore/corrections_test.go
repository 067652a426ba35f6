package eventstore

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/store/audit"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/internal/store/undo"
	"kontrollwerk/schemas/model"
)

var seeds = flag.Uint64("seeds", 1, "how many seeded histories of loads, corrections and undos to try")

// report is event number `event` with a value that a test can see. Events 0, 3, 6 and so on are
// controls, 1, 4, 7 are issuances, and the others returns, which have only their revision.
type report struct{ event, revision, value int }

func (r report) entry() Entry {
	ticket, meta := model.VDVTicket(1, uint32(r.event)), model.Report{Revision: uint64(r.revision)}
	entry := scan(r.event)
	switch r.event % 3 {
	case 0:
		entry.Event.Control.Trip, entry.Event.Control.Report, entry.Judgement.Ticket = fmt.Sprint(r.value), meta, ticket
		entry.Judgement.Tickets = []model.TicketID{ticket}
	case 1:
		i := &model.Issuance{Ticket: ticket, Time: noon, ValidFrom: noon, ValidUntil: noon, Price: model.Some(model.Cents(r.value)), Report: meta}
		i.ID, entry.Event = i.Identify(), model.Event{Issuance: i}
	default:
		returned := &model.Return{Ticket: ticket, Time: noon, Report: meta}
		returned.ID, entry.Event = returned.Identify(), model.Event{Return: returned}
	}
	return entry
}

const storedReports = `SELECT concat(n, '/', revision, '/', value) FROM (
	SELECT ticket, revision, trip AS value FROM controls
	UNION ALL SELECT ticket, revision, toString(price_cents) FROM issuances
	UNION ALL SELECT ticket, revision, '0' FROM return_rows FINAL
) ORDER BY toUInt32(splitByChar(':', ticket)[3]) AS n`

type file struct {
	name    string
	correct bool
	reports []report
}

func (s testSink) load(f file) []Entry {
	s.t.Helper()
	stream := NewStream("in/"+f.name, 0, f.name)
	stream.File = &File{Correct: f.correct}
	batch := Batch{Spans: []Span{{Stream: stream, First: 1, Next: uint64(1 + len(f.reports))}}}
	for i, r := range f.reports {
		batch.Entries = append(batch.Entries, r.entry())
		batch.Entries[i].Stream, batch.Entries[i].Position = stream, uint64(1+i)
	}
	if err := s.Write(s.t.Context(), &batch); err != nil {
		s.t.Fatal(err)
	}
	return batch.Entries
}

func (s testSink) undo(name string) undo.Report {
	s.t.Helper()
	report, err := undo.Withdraw(s.t.Context(), s.db, name, undo.Options{By: audit.Actor{Name: "ana"}})
	if err != nil {
		s.t.Fatal(err)
	}
	return report
}

// standing is the rule as the manual has it: the reports of an event that may be its row after
// the files were loaded in this order. There are several where they are in conflict.
func standing(files []file) map[int][]report {
	best, floor, corrected := map[int][]report{}, map[int]int{}, map[int]bool{}
	for _, f := range files {
		for _, r := range f.reports {
			switch e := r.event; {
			case f.correct:
				best[e], floor[e], corrected[e] = []report{r}, max(floor[e], r.revision), true
			case best[e] == nil || r.revision > floor[e]:
				best[e], floor[e], corrected[e] = []report{r}, r.revision, false
			case r.revision == floor[e] && !corrected[e] && !slices.Contains(best[e], r):
				best[e] = append(best[e], r)
			}
		}
	}
	return best
}

func history(files []file, event int) (text string) {
	for _, f := range files {
		text += fmt.Sprint(file{f.name, f.correct, slices.DeleteFunc(slices.Clone(f.reports), func(r report) bool { return r.event != event })})
	}
	return text
}

func (s testSink) expectStanding(files []file) {
	s.t.Helper()
	var got strings.Builder
	if err := s.db.WriteQuery(s.t.Context(), &got, "tsv", storedReports); err != nil {
		s.t.Fatal(err)
	}
	want, rows := standing(files), strings.Fields(got.String())
	controls, conflicts := 0, 0
	for _, row := range rows {
		var r report
		if _, err := fmt.Sscanf(row, "%d/%d/%d", &r.event, &r.revision, &r.value); err != nil || !slices.Contains(want[r.event], r) {
			s.t.Fatalf("stored %s, want one of %v, after %s (%v)", row, want[r.event], history(files, r.event), err)
		}
		if r.event%3 == 0 {
			controls++
		}
		conflicts += min(len(want[r.event])-1, 1)
	}
	accounts, err := Reconcile(s.t.Context(), s.db, time.Unix(0, 0))
	var stored uint64
	for _, a := range accounts {
		if stored += a.Stored; !a.Balanced() {
			s.t.Errorf("not balanced: %+v", a)
		}
	}
	if err != nil || len(rows) != len(want) || stored != uint64(len(want)) {
		s.t.Errorf("%d rows and %d stored by the receipts, want %d (%v)", len(rows), stored, len(want), err)
	}
	s.expect("SELECT (SELECT uniqExact(event_id) FROM conflicts), (SELECT count() FROM payload_rows), (SELECT sum(stored) FROM deliveries)",
		fmt.Sprint(conflicts, controls, len(want)))
	if s.t.Failed() {
		s.t.FailNow()
	}
}

func TestAfterAnyUndoTheStoreIsAsIfTheFileHadNeverCome(t *testing.T) {
	testenv.Slow(t, "takes several seconds")
	for seed := range *seeds {
		t.Log("seed", seed)
		s, random := openSink(t), rand.New(rand.NewPCG(seed, 15))
		var files []file
		for step := range 14 {
			if step%4 == 3 || step == 13 {
				name := files[random.IntN(len(files))].name
				s.undo(name)
				files = slices.DeleteFunc(files, func(f file) bool { return f.name == name })
				s.expectStanding(files)
				continue
			}
			f := file{name: fmt.Sprint("f", step)}
			for _, event := range random.Perm(1200)[:800] {
				f.reports = append(f.reports, report{event, max(random.IntN(5)-1, 0), random.IntN(3) * min(2-event%3, 1)})
			}
			if len(files) > 0 && random.IntN(4) == 0 {
				f = files[random.IntN(len(files))] // the same file again
			}
			f.correct = random.IntN(3) == 0
			files = append(files, f)
			s.load(f)
		}
	}
}

func TestTheSameReportWinsInAnyOrderOfArrival(t *testing.T) {
	s, random := openSink(t), rand.New(rand.NewPCG(3, 4))
	reports := []report{{0, 0, 1}, {0, 1, 2}, {0, model.MaxRevision, 3}, {0, 1 << 32, 4}}
	files := make([]file, len(reports))
	var want []string
	for event := range 90 {
		for i, at := range random.Perm(len(reports)) {
			into := &files[i-random.IntN(min(i, 1)+1)] // some share a batch
			into.reports = append(into.reports, report{event, reports[at].revision, reports[at].value * min(2-event%3, 1)})
		}
		want = append(want, fmt.Sprintf("%d/%d/%d", event, model.MaxRevision, 3*min(2-event%3, 1)))
	}
	for i, f := range files {
		f.name = fmt.Sprint(i)
		s.load(f)
	}
	s.expect(storedReports, strings.Join(want, " "))
	s.expect("SELECT count() FROM conflicts", "0")
	s.expect("SELECT DISTINCT action FROM audit_log", "events_revised")

	t.Run("also when writers do not see each other", func(t *testing.T) {
		low := report{3, 2, 9}.entry()
		low.Judgement.MasterVersion = 99
		s.exec("CREATE TABLE aside ENGINE = MergeTree ORDER BY () AS SELECT * FROM control_rows")
		s.exec("TRUNCATE TABLE control_rows")
		s.write(NewStream("topic", 0, "a"), 0, low)
		s.exec("INSERT INTO control_rows SELECT * FROM aside")
		s.expect(storedReports, strings.Join(want, " "))
	})
}

func flags(entries []Entry) (text string) {
	for _, e := range entries {
		text += cmp.Or(map[[2]bool]string{{true, false}: "r", {false, true}: "c"}[[2]bool{e.Replaced, e.Conflict}], "-")
	}
	return text
}

func TestACorrectionAndItsUndo(t *testing.T) {
	t.Run("embedded", func(t *testing.T) { correctAndUndo(t, openSink(t)) })
	if testing.Short() {
		return
	}
	t.Run("native protocol with the documented grants", func(t *testing.T) {
		correctAndUndo(t, sinkOn(t, storetest.OpenWith(t, storetest.StartServer(t).As(storetest.Documented, storetest.Native))))
	})
	t.Run("oldest version", func(t *testing.T) { correctAndUndo(t, sinkOn(t, storetest.OpenWith(t, storetest.StartOldest(t)))) })
}

func correctAndUndo(t *testing.T, s testSink) {
	wrong := file{name: "wrong.csv", reports: []report{{0, 0, 5}, {1, 0, 5800}, {4, 7, 5800}, {7, 0, 6300}}}
	right := file{name: "right.csv", reports: []report{{0, 0, 6}, {1, 0, 6300}, {4, 0, 6300}, {7, 0, 6300}, {10, 0, 6300}}}
	s.load(wrong)
	if got := flags(s.load(right)); got != "cc---" {
		t.Errorf("without --correct: %s", got)
	}
	s.expect("SELECT kind, day, field, arraySort([kept, other]) FROM conflicts ORDER BY kind", "control 2026-11-03 trip ['5','6'] issuance 2026-11-03 price_cents ['5800','6300']")
	s.undo("right.csv")
	right.correct = true
	if got := flags(s.load(right)); got != "rrr--" {
		t.Errorf("with --correct: %s", got)
	}
	if got := flags(s.load(wrong)) + flags(s.load(right)); got != "---------" {
		t.Errorf("both again: %s", got)
	}
	s.expectStanding([]file{wrong, right})

	// A replay reaches the earlier version too.
	for _, kept := range []bool{false, true} {
		page := s.controls(Filter{Kept: kept})
		for i := range page {
			page[i].Judgement = model.Judgement{Ticket: "vdv:1:0", MasterVersion: 8}
		}
		if err := s.Replace(t.Context(), page); err != nil {
			t.Fatal(err)
		}
	}
	s.expect("SELECT trip, master_version FROM controls", "6 8")
	if got := s.undo("somewhere/right.csv"); got.Removed != 1 || got.Restored != 3 || got.Kept != 1 {
		t.Errorf("got %+v", got)
	}
	s.expectStanding([]file{wrong})
	if sources, err := undo.Sources(t.Context(), s.db); err != nil || len(sources) != 1 || sources[0].Entries != 4 {
		t.Errorf("sources %+v, error %v", sources, err)
	}
	s.expect("SELECT trip, master_version FROM controls", "5 8")
	s.expect("SELECT (SELECT count() FROM control_reports) + (SELECT count() FROM issuance_reports), (SELECT groupArray(name) FROM event_files)", "0 ['wrong.csv']")
	s.expect("SELECT action, subject FROM audit_log ORDER BY time", "events_undone right.csv events_corrected right.csv events_corrected right.csv events_undone right.csv")
	s.expect(`SELECT action, file, kind, events, removed FROM event_changes WHERE changed_at > (SELECT min(changed_at) FROM event_changes) ORDER BY changed_at, kind`,
		"correct right.csv control 1 0 correct right.csv issuance 2 0 undo right.csv control 1 0 undo right.csv issuance 3 1")
}

func TestARowOfTheFirstReleaseIsInConflictOnlyByItsValues(t *testing.T) {
	s, stream := openSink(t), NewStream("topic", 0, "a")
	s.write(stream, 0, report{0, 0, 5}.entry(), report{1, 0, 5800}.entry())
	s.exec("ALTER TABLE control_rows UPDATE report = 0 WHERE true")
	s.exec("ALTER TABLE issuance_rows UPDATE report = 0 WHERE true")
	resent := report{0, 0, 5}.entry()
	resent.Event.Control.Header = model.Some(model.MessageHeader{Sender: 901, Repeat: 1})
	batch := Batch{Entries: []Entry{resent, report{1, 0, 5800}.entry(), report{0, 0, 6}.entry(), report{1, 0, 6300}.entry()}}
	for i := range batch.Entries {
		batch.Entries[i].Stream, batch.Entries[i].Position = stream, uint64(2+i)
	}
	if err := s.Write(t.Context(), &batch); err != nil || flags(batch.Entries) != "--cc" {
		t.Errorf("got %s, error %v", flags(batch.Entries), err)
	}
	s.expect("SELECT field FROM conflicts ORDER BY field", "price_cents trip")
}
