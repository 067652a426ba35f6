package eventstore

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/rs/zerolog"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/internal/store/vault"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/eventstore/internal/eventrow"
)

var noon = time.Date(2026, 11, 3, 11, 0, 0, 0, time.UTC)

type testSink struct {
	*Sink
	t *testing.T
}

func openSink(t *testing.T) testSink { return sinkOn(t, storetest.Open(t)) }

func sinkOn(t *testing.T, db *store.Store) testSink {
	sink, err := New(db, vault.Ephemeral(), Settings{PayloadRetentionDays: 90}, zerolog.Nop())
	if err != nil {
		t.Fatal(err)
	}
	return testSink{sink, t}
}

type content string

func (c content) Standalone() []byte { return []byte(c) }

// write delivers the entries at the positions from first on, and returns their outcomes.
func (s testSink) write(stream *Stream, first int, entries ...Entry) (outcomes []Outcome) {
	s.t.Helper()
	batch := Batch{Entries: append([]Entry{}, entries...), Spans: []Span{{Stream: stream, First: uint64(first), Next: uint64(first + len(entries))}}}
	for i := range batch.Entries {
		batch.Entries[i].Stream, batch.Entries[i].Position = stream, uint64(first+i)
	}
	if err := s.Write(s.t.Context(), &batch); err != nil {
		s.t.Fatal(err)
	}
	for _, entry := range batch.Entries {
		outcomes = append(outcomes, entry.Outcome)
	}
	return outcomes
}

func (s testSink) expect(query, want string) {
	s.t.Helper()
	var got strings.Builder
	if err := s.db.WriteQuery(s.t.Context(), &got, "tsv", query); err != nil || strings.Join(strings.Fields(got.String()), " ") != want {
		s.t.Errorf("%s\n got %q, %v\nwant %q", query, got.String(), err, want)
	}
}

func (s testSink) exec(statement string) {
	s.t.Helper()
	if err := s.db.Exec(s.t.Context(), statement+" SETTINGS mutations_sync = 2"); err != nil {
		s.t.Fatal(err)
	}
}

func scan(number int) Entry {
	c := model.Control{Type: model.TypeScan, Time: noon.Add(time.Duration(number) * time.Hour), Terminal: "T", Payload: fmt.Append(nil, "Mustermann ", number)}
	c.ID = c.Identify(c.Payload)
	return Entry{Event: model.Event{Control: c}, Original: content(c.Payload)}
}

func broken(value string) Entry {
	return Entry{Original: content(value), RejectCode: "malformed", RejectReason: "broken"}
}

func TestEveryColumnIsWrittenAndReportsComeBack(t *testing.T) {
	s := openSink(t)
	sam := model.Some(model.SAMAction{SAM: 8, Sequence: 9})
	control := model.Control{
		ID: model.EventID{1}, Type: model.TypeTXEBER, Time: noon.Add(time.Millisecond), Operator: 901, Terminal: "T", Ticket: "vdv:1:2",
		Product: model.ProductID{PV: 70, Number: 9999}, Stop: "de:1:2", Line: "U1", Trip: "7", Position: model.Some(model.Coordinates{Lat: 51.5, Lon: 7.25}),
		Class: 2, Accepted: model.Some(false), TransactionType: model.Some[uint8](27), Header: model.Some(model.MessageHeader{Sender: 3, Sequence: 4, Repeat: 5}),
		Counter: model.Some[uint16](6), ApplicationCounter: model.Some[uint16](7), TerminalSAM: sam, Place: model.CardPlace{Type: 10, Number: 11, Org: 12},
	}
	judgement := model.Judgement{
		Ticket: control.Ticket, Tickets: []model.TicketID{"vdv:1:2", "uic:80:A"}, Product: control.Product, Price: model.Some[model.Cents](0),
		Entitlements: []model.Entitlement{{Ticket: "vdv:1:2", ValidFrom: noon}, {Product: model.ProductID{PV: 1, Number: 2}, Role: model.RoleAddOn}},
		IssuedAt:     time.Date(18, 1, 1, 0, 0, 0, 0, time.UTC), Rooms: []model.RoomNumber{1, 2}, IssuingSAM: sam,
		Checks: model.Checks{Time: model.Failed, Key: model.Passed}, Verdict: model.Invalid, Reasons: []model.Reason{"expired"},
	}
	s.write(NewStream("topic", 0, "a"), 0, Entry{Event: model.Event{Control: control}, Judgement: judgement}, scan(1))
	s.expect(`SELECT time, tickets, products, entitlements.valid_from, price_cents, valid_from, toYear(issued_at), rooms, issuing_sam, check_time, check_key, verdict, reasons
		FROM controls WHERE type = 'TXEBER'`,
		`2026-11-03 12:00:00.001 ['vdv:1:2','uic:80:A'] ['70:9999','','1:2'] ['2026-11-03 12:00:00',NULL] 0 \N 1900 [1,2] 8 failed passed invalid ['expired']`)
	s.expect("SELECT count(), countIf(sealed LIKE '%Mustermann%') FROM payload_rows", "1 0")
	var got []model.Control
	err := s.ReadControls(t.Context(), Filter{}, func(page []StoredControl) error {
		for _, stored := range page {
			got = append(got, stored.Control)
		}
		return nil
	})
	if diff := cmp.Diff([]model.Control{control, scan(1).Event.Control}, got); err != nil || diff != "" {
		t.Errorf("%v\n%s", err, diff)
	}
}

func TestRedeliveryKeepsRetentionAndTheBetterRow(t *testing.T) {
	s, stream := openSink(t), NewStream("topic", 0, "a")
	report := func(master uint32, line string) Entry {
		entry := scan(1)
		entry.Event.Control.Line, entry.Judgement.MasterVersion = line, master
		return entry
	}
	const row = "SELECT master_version, concat('line:', line), toYear(stored_at) FROM controls"
	s.write(stream, 0, report(2, ""))
	s.exec("ALTER TABLE control_rows UPDATE stored_at = '2020-01-01 00:00:00' WHERE 1")
	s.exec("ALTER TABLE payload_rows DELETE WHERE 1")
	for i, step := range []struct {
		entry Entry
		want  string
	}{
		{report(1, ""), "2 line: 2020"},
		{report(2, "U1"), "2 line:U1 2020"},
		{report(3, ""), "2 line:U1 2020"},
		{report(3, "U1"), "3 line:U1 2020"},
	} {
		if got := s.write(stream, 1+i, step.entry); got[0] != Duplicate {
			t.Errorf("step %d: outcome %v", i, got)
		}
		s.expect(row, step.want)
	}
	s.expect("SELECT count() FROM payload_rows", "0")
	err := s.ReadControls(t.Context(), Filter{}, func(page []StoredControl) error {
		page[0].Judgement.MasterVersion = 9
		return s.Replace(t.Context(), page)
	})
	if err != nil {
		t.Fatal(err)
	}
	s.expect(row, "3 line:U1 2020")
}

func (s testSink) accounts() string {
	s.t.Helper()
	accounts, err := Reconcile(s.t.Context(), s.db, time.Unix(0, 0))
	if err != nil || len(accounts) != 1 {
		s.t.Fatal(accounts, err)
	}
	a := accounts[0]
	return fmt.Sprint(a.Received, a.Stored, a.Duplicate, a.Rejected, a.Missing, a.Unread, a.Examples)
}

const totals = "SELECT received, stored, duplicate, rejected FROM deliveries"

func TestOverlappingDeliveriesCountEachPositionOnce(t *testing.T) {
	s, stream := openSink(t), NewStream("topic", 0, "a")
	var log []Entry // 20 events that come twice, and 20 rejects
	for i := range 20 {
		log = append(log, scan(i), broken("x"), scan(i/2))
	}
	random := rand.New(rand.NewPCG(1, 2))
	for read := 0; read < len(log); {
		first := max(read-random.IntN(15), 0)
		next := min(first+1+random.IntN(20), len(log))
		s.write(stream, first, log[first:next]...)
		read = max(read, next)
	}
	s.expect(totals, "60 20 20 20")
	s.expect("SELECT (SELECT count() FROM controls), (SELECT count() FROM rejects), (SELECT count() FROM reject_payload_rows)", "20 20 20")
	if got, want := s.accounts(), "60 20 20 20 0 0 []"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestReconcileFindsLostRowsAndGaps(t *testing.T) {
	s, stream := openSink(t), NewStream("topic", 0, "a")
	s.write(stream, 0, scan(0), scan(1))
	s.write(stream, 5, scan(2))
	lost := scan(1).Event.Control.ID.String()
	s.exec("ALTER TABLE control_rows DELETE WHERE event_id = '" + lost + "'")
	if got, want := s.accounts(), "3 2 0 0 1 3 [{1 "+lost+"}]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestACrashBeforeTheReceiptLosesNoCount(t *testing.T) {
	s, stream := openSink(t), NewStream("topic", 0, "a")
	s.write(stream, 0, scan(0), scan(0))
	s.exec("ALTER TABLE receipt_rows DELETE WHERE 1")
	if got := s.write(stream, 0, scan(0), scan(0)); got[0] != Duplicate || got[1] != Duplicate {
		t.Errorf("outcomes %v", got)
	}
	s.expect(totals, "2 1 1 0")
}

func TestARejectThatIsReadLaterIsResolved(t *testing.T) {
	s, stream := openSink(t), NewStream("topic", 0, "a")
	s.write(stream, 0, broken("Mustermann 1"), broken("Mustermann 2"))
	for range 2 {
		s.write(stream, 0, scan(1))
		s.expect("SELECT position FROM rejects", "1")
		s.expect(totals, "2 1 0 1")
	}
	if got, want := s.accounts(), "2 1 0 1 0 0 []"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestLookingForAnIssuanceDoesNotReadItsWholeMonth(t *testing.T) {
	s, stream := openSink(t), NewStream("topic", 0, "a")
	const others = 200000
	insert := fmt.Sprintf(`INSERT INTO issuance_rows (event_id, ticket, valid_from)
		SELECT generateUUIDv4(), concat('vdv:901:', number), toDateTime(%d) FROM numbers(%d)`, noon.Unix(), others)
	if err := s.db.Exec(t.Context(), insert); err != nil {
		t.Fatal(err)
	}
	issuance := &model.Issuance{Ticket: "uic:80:it's, 100%", Time: noon, ValidFrom: noon, ValidUntil: noon}
	issuance.ID = issuance.Identify()
	entry := Entry{Event: model.Event{Issuance: issuance}}
	if first, second := s.write(stream, 0, entry), s.write(stream, 1, entry); first[0] != Stored || second[0] != Duplicate {
		t.Errorf("outcomes %v, then %v", first, second)
	}
	query := "SELECT event_id\n" + eventrow.From([]*eventrow.Row{new(eventrow.Of(&entry.Event, nil, 0))})
	s.expect(fmt.Sprintf("SELECT count() FROM (%s\n) SETTINGS max_rows_to_read = %d", query, others/10), "1")
}
