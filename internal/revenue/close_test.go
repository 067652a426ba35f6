package revenue

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

func correctionsText(s *Statement) string {
	var texts []string
	for _, c := range s.Corrections {
		texts = append(texts, fmt.Sprintf("%s:%s/%s=%d", c.Month, c.Pool, c.Receiver, c.Cents))
	}
	return strings.Join(texts, " ")
}

func (w world) printed(s *Statement, formats ...export.Format) string {
	w.Helper()
	var out bytes.Buffer
	for _, format := range formats {
		w.must(s.Write(&out, format))
	}
	return out.String()
}

func (w world) stored(month berlin.Month) *Statement {
	w.Helper()
	s, err := Load(w.Context(), w.db, month)
	w.must(err)
	return s
}

func TestLateInputsCorrectAClosedMonthUnderItsOwnScheme(t *testing.T) {
	w := newWorld(t)
	allFormats := []export.Format{export.JSON, export.Terminal, export.CSV, export.XLSX}
	w.issue(sale{ticket: "a", cents: 1000}, sale{ticket: "b", cents: 200, seller: 2})
	w.control(check{operator: 1, ticket: "a"})
	closed := w.printed(w.close(november, byUsage), allFormats...)

	w.control(check{operator: 2, ticket: "a"})
	w.takeBack("b", "2025-11-02")
	w.issue(sale{ticket: "c", cents: 50, product: "70:1", seller: 3}, sale{ticket: "d", cents: 7, from: "2025-12-01"})
	other := bySeller
	draft, err := Draft(t.Context(), w.db, december, w.scheme(other))
	w.must(err)
	w.equal(w.printed(draft, export.JSON), w.printed(w.stored(december), export.JSON))

	s := w.close(december, other)
	w.wantShares(s, "1=7")
	w.equal("2025-11:p/1=-700 2025-11:p/2=500 2025-11:p (late)/3=50", correctionsText(s))
	w.equal(draft.Corrections, s.Corrections)
	w.equal([]string{"controls", "sales"}, s.Revisions[0].Changed)
	w.equal("2025-11 late_sales: Issuances or returns came late.\n2025-11 late_controls: Controls came late or were judged again: 1 rides before, 2 now.\n", causesText(s))
	w.equal([]Transfer{{From: "1", To: "2", Cents: 700, Reference: "EAV-202512-2-1"}}, s.Transfers)
	w.equal("", correctionsText(w.close(january, other)))
	w.equal(closed, w.printed(w.stored(november), allFormats...))

	for month, want := range map[berlin.Month]string{
		november: "2025-11-01|1||2|116.00|70\n", december: "2025-11-01|1||-1|-58.00|70\n2025-12-01|1||1|58.00|70\n", january: "",
	} {
		report, err := SalesReport(t.Context(), w.db, month, nil)
		w.must(err)
		w.equal(want, rowsText(report))
	}
	summaries, err := List(t.Context(), w.db)
	if w.must(err); len(summaries) != 3 || summaries[1].Status != StatusClosed || summaries[1].Number != 2 {
		t.Errorf("got %+v", summaries)
	}

	w.exec("ALTER TABLE ledger_documents UPDATE body = replaceAll(body, '1200', '1300') WHERE true SETTINGS mutations_sync = 2")
	if _, err := Load(t.Context(), w.db, november); !strings.Contains(fmt.Sprint(err), "altered after its closing") {
		t.Errorf("got %v", err)
	}
}

func TestExpiredInputsTakeNoMoneyBack(t *testing.T) {
	w := newWorld(t)
	byTicket := onePool("split: {by: ticket}")
	w.issue(sale{ticket: "a", cents: 1000})
	w.control(check{operator: 1, ticket: "a"}, check{operator: 2, ticket: "b"})
	w.load(usage.Boardings(), "month,operator,line,boardings\n2025-11,1,,100\n2025-11,2,,300\n")
	w.wantShares(w.close(november, byTicket), "1=1000")

	w.exec("TRUNCATE TABLE control_rows")
	w.issue(sale{ticket: "late", cents: 400})
	s := w.close(december, byTicket)
	w.equal("2025-11:p/1=100 2025-11:p/2=300", correctionsText(s))
	w.wantWarning(s, warnControlsExpired, "2025-11")

	w.exec("TRUNCATE TABLE issuance_rows")
	s = w.close(january, byTicket)
	w.equal("", correctionsText(s))
	w.wantWarning(s, warnSalesExpired, "2025-11")
	report, err := SalesReport(t.Context(), w.db, january, nil)
	w.must(err)
	w.equal("", rowsText(report))
	w.wantShares(w.stored(november), "1=1000")
}

func TestUnallocatedMoneyIsSharedWhenItsRidesArrive(t *testing.T) {
	w := newWorld(t)
	w.issue(sale{ticket: "late", cents: 400})
	w.wantShares(w.close(november, byUsage), "unallocated=400")
	w.control(check{operator: 5, ticket: "late"})
	w.equal("2025-11:p/5=400 2025-11:p/unallocated=-400", correctionsText(w.close(december, bySeller)))
}

func TestClosingsAtOnceBookEverythingOnce(t *testing.T) {
	w := newWorld(t)
	rules := w.scheme(bySeller)
	w.close(october, bySeller)
	w.issue(sale{ticket: "late", cents: 400, from: "2025-10-01"})

	months := []berlin.Month{november, november, november, december, december}
	statements, errs := make([]*Statement, len(months)), make([]error, len(months))
	var closings sync.WaitGroup
	for i, month := range months {
		closings.Go(func() { statements[i], errs[i] = Close(t.Context(), w.db, month, rules) })
	}
	closings.Wait()
	won, corrections := map[berlin.Month]int{}, ""
	for i, err := range errs {
		if err == nil {
			won[months[i]]++
			corrections += correctionsText(statements[i])
		} else if !errors.Is(err, ErrClosed) {
			t.Error(err)
		}
	}
	w.equal(map[berlin.Month]int{november: 1, december: 1}, won)
	w.equal("2025-10:p/1=400", corrections)
}

func TestClosingThatDiesBeforeItsClaimLeavesNoTrace(t *testing.T) {
	w := newWorld(t)
	w.close(october, bySeller)
	w.issue(sale{ticket: "late", cents: 400, from: "2025-10-01"})
	dying, err := Request{Period: MonthOf(november), Scheme: w.scheme(bySeller)}.prepare(t.Context(), w.db, false)
	w.must(err)
	entry, err := dying.write(t.Context(), time.Now())
	w.must(err)
	if _, err := Load(t.Context(), w.db, november); !errors.Is(err, ErrNoStatement) {
		t.Errorf("got %v", err)
	}
	w.equal("2025-10:p/1=400", correctionsText(w.close(december, bySeller)))
	if won, err := dying.ledger.append(t.Context(), entry); won || err != nil {
		t.Errorf("a closing that had missed another one: won %v, error %v", won, err)
	}
}

func TestAnOrgSeesNothingOfAnother(t *testing.T) {
	w := newWorld(t)
	w.issue(sale{ticket: "a", cents: 1000, seller: 4711}, sale{ticket: "b", cents: 200, seller: 98765})
	w.control(check{operator: 4711, ticket: "a"}, check{operator: 4711, ticket: "b"}, check{operator: 98765, line: "secret", ticket: "a"})
	w.load(usage.Boardings(), "month,operator,line,boardings\n2025-11,4711,,500\n2025-11,98765,secret,100\n")
	whole := w.settle(november, onePool("split: {by: usage, operators: [4711, 98765]}"))
	own := whole.ForPartner(4711)
	w.wantShares(own, "4711=1000")
	w.equal(model.Cents(1000), own.Cents)
	if text := w.printed(own, export.JSON); strings.Contains(text, "98765") || strings.Contains(text, "secret") {
		t.Error(text)
	}
	w.wantShares(whole, "4711=1000 98765=200")
}
