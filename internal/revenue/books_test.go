package revenue

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/bookings"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
	"kontrollwerk/tariffs"
)

const (
	reportHeader = "report;month;seller;product;postcode;count;gross\n"
	halves       = "{by: key, shares: {1: 1, 2: 1}}"
)

var byHalves = onePool("split: " + halves)

// reopened also forgets the closed statements.
func (w world) reopened(t testing.TB) world {
	w = w.emptied(t)
	var claims []string
	w.must(w.db.QueryRow(w.Context(), "SELECT groupArray(name) FROM system.tables WHERE database = currentDatabase() AND startsWith(name, '_claim_')").Scan(&claims))
	for _, claim := range claims {
		w.exec("DROP TABLE " + claim)
	}
	w.exec("TRUNCATE TABLE statement_draft_rows")
	return w
}

func (w world) save(name, content string) string {
	path := filepath.Join(w.TempDir(), name)
	w.must(os.WriteFile(path, []byte(content), 0o600))
	return path
}

// hand imports a report with the flag replace, add or none.
func (w world) hand(flag, content string) (*importer.Report, error) {
	in := sales.Intake{Add: flag == "add"}
	return importer.Import(w.Context(), w.db, in.Files(), importer.Options{Paths: []string{w.save("report.csv", content)}, Replace: flag == "replace"})
}

func (w world) report(flag, rows string) uint32 {
	w.Helper()
	report, err := w.hand(flag, reportHeader+rows)
	w.must(err)
	return report.Version
}

func (w world) undo(version uint32) {
	w.Helper()
	_, err := importer.Undo(w.Context(), w.db, version, false)
	w.must(err)
}

func (w world) request(period Period, text string) Request {
	return Request{Period: period, Scheme: w.scheme(text)}
}

func (w world) draft(month berlin.Month, text string) *Statement {
	w.Helper()
	s, err := Draft(w.Context(), w.db, month, w.scheme(text))
	w.must(err)
	return s
}

// closeFinally also verifies, as close does.
func (w world) closeFinally(first, last berlin.Month, text string) *Statement {
	w.Helper()
	s, err := w.request(Period{first, last, true}, text).Close(w.Context(), w.db)
	w.must(err)
	w.verify(s)
	return s
}

func (w world) verify(s *Statement) {
	w.Helper()
	_, err := Verify(strings.NewReader(w.printed(s, export.JSON)))
	w.must(err)
}

func (w world) wantIs(err, want error) {
	w.Helper()
	if !errors.Is(err, want) {
		w.Errorf("got %v, want %v", err, want)
	}
}

func causesText(s *Statement) (text string) {
	for _, revision := range s.Revisions {
		for _, cause := range revision.Causes {
			text += fmt.Sprintf("%s %s: %s\n", revision.Month, cause.Kind, cause.Text)
		}
	}
	return text
}

func TestBooks(t *testing.T) {
	w := newWorld(t)
	for name, test := range map[string]func(world){
		"a corrected report replaces its products":   correctedReport,
		"a closed month keeps its basis":             keptBasis,
		"control totals and unread rows":             controlTotals,
		"subtotals, lacking columns, misspelt names": untidyTables,
		"long tickets":                   longTickets,
		"the checklist":                  checklist,
		"a closing is held to its draft": previewedClosing,
		"the final account":              finalAccount,
		"allocations and bookings":       allocations,
		"VAT":                            vatRates,
		"partners":                       partnersAndReports,
		"a mended rule corrects a month of format 1": mendedRule,
	} {
		t.Run(name, func(t *testing.T) { test(w.reopened(t)) })
	}
}

func correctedReport(w world) {
	const late = "2025-11;2025-10;1;70:9999;44135;2;116\n"
	w.report("", "2025-10;2025-10;1;70:9999;44135;1000;58000\n")
	w.close(october, byHalves)
	w.report("", "2025-11;2025-11;1;70:9999;44135;1000;58000\n"+late)
	w.report("", "2025-11;2025-11;1;70:1;;5000;18000\n")
	corrected := "2025-11;2025-11;1;70:9999;45127;900;52200\n" + late
	_, err := w.hand("", reportHeader+corrected)
	w.wantIs(err, sales.ErrWouldMix)
	version := w.report("replace", corrected)
	w.equal(version, w.report("replace", corrected))

	s := w.close(november, byHalves)
	w.wantShares(s, "1=3510000 2=3510000")
	w.equal("2025-10:p/1=5800 2025-10:p/2=5800", correctionsText(s))
	w.equal("2025-10 report: Report 2025-11 of seller 1, report.csv (version 4): 0 tickets and 0.00 EUR before, 2 and 116.00 EUR now.\n", causesText(s))
	w.equal("2025-10|1|70:9999|total|1000|58000.00|1002|58116.00\n", rowsText(s.basisTable()))
	explanation, err := s.Explain("2", "")
	w.must(err)
	w.equal("2025-10|p|58116.00|key|2|1.00|50.00%|29058.00\n", rowsText(explanation.Part.monthSplitsTable()))

	w.undo(version)
	s = w.draft(december, byHalves)
	w.equal("2025-11:p/1=290000 2025-11:p/2=290000", correctionsText(s))
	w.equal("2025-11 report: Report 2025-11 of seller 1, report.csv (version 4) undone: 5900 tickets and 70200.00 EUR before, 6000 and 76000.00 EUR now.\n", causesText(s))
	w.report("add", "2025-11;2025-11;1;70:1;;1;2\n")
	w.equal(model.Cents(7600200), w.settle(november, byHalves).Cents)
}

func keptBasis(w world) {
	w.issue(sale{ticket: "a", cents: 5800}, sale{ticket: "b", cents: 5800})
	w.close(november, bySeller)
	w.report("", "2025-12;2025-11;1;70:9999;;1;58\n")
	w.report("", ";2025-11;1;70:9999;;5;290\n")
	w.equal("2025-11:p/1=5800", correctionsText(w.close(december, bySeller)))
	w.wantWarning(w.draft(january, bySeller), warnOverlap, "aggregate basis --month 2025-11 --seller 1 --use totals")

	_, err := sales.SwitchBasis(w.Context(), w.db, november, sales.Choice{Seller: 1, Basis: sales.Reported})
	w.must(err)
	s := w.close(january, bySeller)
	w.equal("2025-11:p/1=17400", correctionsText(s))
	w.equal("basis", s.Corrections[0].Cause)
}

func controlTotals(w world) {
	const byChannel = "Monat;KVP;Produkt;Vertriebsweg;Anzahl;Bruttoeinnahmen\n2025-11;1;70:1;Fahrer;100;360,00\n2025-11;1;70:1;App;2000;7200,00\n"
	_, err := w.hand("", byChannel+"Summe;;;;2100;7560,01\n")
	w.wantIs(err, sales.ErrControlTotal)
	_, err = w.hand("", byChannel+"2025-11;1;70:1;Automat;viele;5,00\n")
	w.must(err)
	w.wantWarning(w.close(november, bySeller), warnUnreadRows, "line 4: column Anzahl")
	w.wantWarning(w.draft(december, bySeller), warnUnreadRows, "line 4")

	_, err = w.hand("replace", byChannel+"2025-11;1;70:1;Automat;2;5,00\nSumme;;;;2102;7565,00\n")
	w.must(err)
	s := w.draft(december, "block_closing: unread_rows\n"+bySeller)
	w.equal("2025-11:p/1=500", correctionsText(s))
	w.equal(0, len(keep(s.Checklist, func(c Check) bool { return c.Blocks })))
	tables, err := ReportTables(w.Context(), w.db, november)
	w.must(err)
	if text := rowsText(tables[0]); !strings.Contains(text, "1|2025-11|1|2|0|7560.00|||replaced by 2|") || !strings.Contains(text, "2|2025-11|1|3|0|7565.00|7565.00|1|stands|") {
		w.Error(text)
	}
}

func longTickets(w world) {
	w.issue(
		sale{ticket: "mid-month subscription", seller: 1, product: "70:1", cents: 10000, monthly: true, from: "2025-10-15", until: "2026-01-15 03:00"},
		sale{ticket: "semester", seller: 2, product: "70:9996", cents: 20880, from: "2025-10-01", until: "2026-04-01 03:00"},
		sale{ticket: "annual", seller: 3, product: "70:2", cents: 120000, from: "2025-10-01", until: "2026-10-01 03:00"})
	w.takeBack("annual", "2025-12-31 12:00")
	_, err := w.hand("", "first_day;gültig bis;seller;product;count;gross\n01.10.2025;30.09.2026;4;70:2;10;12000\n")
	w.must(err)
	const rules = "pools: [{name: dt, products: '*:9996', price: official, split: {by: seller}}, {name: p, spread: true, split: {by: seller}}]"
	for month, want := range map[berlin.Month]string{october: "dt/2=20880 1=10000 3=10000 4=100000", december: "1=10000 3=10000 4=100000", january: "4=100000"} {
		w.wantShares(w.settle(month, rules), want)
	}
}

func checklist(w world) {
	w.load(register.Partners(), "name;org_ids;reports\nQuiet;7;yes\n")
	w.report("", ";2025-09;1;70:1;;1;1000\n;2025-10;1;70:1;;1;1200\n;2025-10;2;70:9999;;1;58\n;2025-10;3;70:1;;1;1000\n"+
		";2025-11;1;70:1;;1;110\n;2025-11;3;70:1;;1;1290\n;2025-11;3;70:9999;;10000;580\n")
	w.issue(sale{ticket: "a", seller: 4, product: "70:1", cents: 300, from: "2025-10-05"}, sale{ticket: "b", seller: 5, cents: 5800, monthly: true, from: "2025-09-01", until: "2027-01-01"})
	w.load(bookings.Bookings(), "month;receiver;amount;reason\n2025-08;1;5;late\n")
	rules := "block_closing: [jump]\n" + bySeller
	w.equal(`implausible|no|Seller 3: 10000 tickets of 70:9999 cannot bring 580.00 EUR. At the official price they bring 580000.00 EUR.
missing_report|no|Seller 2 has not reported its Deutschlandtickets of 2025-11. The report is due on 20 Dec 2025.
missing_report|no|Seller 4 has not reported its other tickets of 2025-11. The report is due on 19 Jan 2026.
missing_report|no|Seller 7 (Quiet) has not reported its Deutschlandtickets of 2025-11. The report is due on 20 Dec 2025.
jump|yes|Seller 1 reports 110.00 EUR for other tickets, against 1100.00 EUR in the months before.
unclosed_sales|no|No statement holds these amounts of earlier months: 2025-09 (1000.00 EUR in sales totals), 2025-10 (2258.00 EUR in sales totals), `+
		"2025-10 (3.00 EUR in single issuances), 2025-08 (5.00 EUR in manual bookings). Close those months, or take them into a final account.\n", rowsText(w.draft(november, rules).checklistTable()))
	_, err := Close(w.Context(), w.db, november, w.scheme(rules))
	w.wantIs(err, ErrBlocked)
	w.equal(5, len(w.close(november, "jump_percent: 95\n"+rules).Checklist))
	_, err = Close(w.Context(), w.db, berlin.MonthOf(time.Now())+1, w.scheme(bySeller))
	w.wantIs(err, ErrNotBegun)
}

func previewedClosing(w world) {
	stale := func() bool {
		s, err := Stale(w.Context(), w.db, MonthOf(november))
		w.must(err)
		return s.Stale
	}
	r := w.request(MonthOf(november), bySeller)
	w.issue(sale{ticket: "a", cents: 1})
	r.Previewed = w.draft(november, bySeller).Preview
	w.equal(false, stale())
	w.issue(sale{ticket: "b", cents: 1})
	w.equal(true, stale())
	_, err := r.Close(w.Context(), w.db)
	w.wantIs(err, ErrChanged)

	r.Previewed = w.draft(november, bySeller).Preview
	w.loadPostcodes() // which moves nothing
	_, err = r.Close(w.Context(), w.db)
	w.must(err)
}

func finalAccount(w world) {
	w.report("", ";2025-10;1;70:1;;1;100\n;2025-11;1;70:1;;1;200\n;2025-12;2;70:1;;1;400\n")
	advance := w.printed(w.close(october, byHalves), export.JSON)
	w.close(december, byHalves)
	w.report("", "2025-12;2025-10;1;70:1;;1;20\n")
	const final = "pools:\n- {name: p, valid_until: 2025-11-30, split: {by: key, shares: {1: 3, 2: 1}}}\n- {name: p, valid_from: 2025-12, split: {by: key, shares: {1: 1, 3: 3}}}"

	// 1 is entitled to 90 + 150 + 100 and had 50 + 200. It has taken in 20 + 200 that were not booked.
	s := w.closeFinally(october, december, final)
	w.equal("1|340.00|250.00|90.00\n2|80.00|250.00|-170.00\n3|300.00|0.00|300.00\n", rowsText(s.dueTable()))
	w.equal("1|3|130.00|EAV-202510-202512-3-1\n2|3|170.00|EAV-202510-202512-3-2\n", rowsText(s.transfersTable()))
	w.equal("report, final_scheme", s.Adjustments[0].Cause)
	w.equal(advance, w.printed(w.stored(october), export.JSON))
	w.wantShares(w.stored(november), "1=15000 2=5000")
	for _, period := range []Period{MonthOf(november), {october, december, true}, {december, january, true}} {
		_, err := w.request(period, final).Close(w.Context(), w.db)
		w.wantIs(err, ErrClosed)
	}

	w.report("", "2026-01;2025-11;1;70:1;;1;4\n")
	w.equal("2025-11:p/1=300 2025-11:p/2=100", correctionsText(w.close(january, byHalves)))
	w.equal([]Share{{Receiver: "1"}, {Receiver: "2"}, {Receiver: "3"}}, w.closeFinally(Year(2025).First, december, final).Due)
	months, err := List(w.Context(), w.db)
	w.must(err)
	w.equal(13, len(months))
}

func allocations(w world) {
	w.loadPostcodes()
	w.report("", ";2025-11;1;70:9999;44135;10;580\n;2025-11;2;70:9999;60311;5;290\n")
	rules := onePool("split: {by: postcode, hold_back: {percent: 10}, then: {NW: " + halves + "}}")
	w.wantShares(w.close(november, rules), "1=26100 2=26100 HE=26100 balance=8700")

	w.load(bookings.Allocations(), "Monat;Betrag\n11/2025;700,00\n")
	w.load(bookings.Bookings(), "month;payer;receiver;amount;reason\n2025-12;;1;10;survey costs\n2025-12;1;2;3;lost keys\n")
	s := w.close(december, rules)
	w.wantShares(s, "manual bookings/1=700 manual bookings/2=300 manual bookings/office=-1000")
	w.equal("2025-11:p/1=8900 2025-11:p/2=8900 2025-11:p/HE=-26100 2025-11:p/balance=-8700", correctionsText(s))
	w.equal("allocation", s.Corrections[0].Cause)
	// The office passes on to the clearing the 170 euros that were sold beyond the allocation.
	w.equal(Balance{Party: "office", Entitlement: -1000, TakingsCorrection: -17000, Cents: 16000}, s.Balances[4])
	w.equal([]Transfer{{From: "1", To: "office", Cents: 23000}, {From: "office", To: "2", Cents: 6000}}, w.settle(november, rules).Transfers)
	w.wantShares(w.settle(november, bySeller), "1=46667 2=23333")
}

func vatRates(w world) {
	w.load(tariffs.Products.Importer(), "product;name;vat_rate\n70:1;Single;7\n")
	_, err := w.hand("", "month;seller;product;count;gross;USt-Satz\n2025-11;1;70:1;1;107;\n2025-11;2;70:1;1;119;19 %\n2025-11;2;70:2;1;50;\n")
	w.must(err)
	w.equal("2025-11|1|7.00%|107.00|7.00|100.00\n2025-11|2||50.00||\n2025-11|2|19.00%|119.00|19.00|100.00\n", rowsText(w.close(november, bySeller).vatTable()))
	w.equal("2025-11|1||25.00||\n2025-11|1|19.00%|59.50|9.50|50.00\n2025-11|1|7.00%|53.50|3.50|50.00\n", rowsText(w.settle(november, byHalves).ForPartner(1).vatTable()))
}

func partnersAndReports(w world) {
	w.load(register.Partners(), "name;org_ids\nNordbahn;1|5001\nSüdbus;2\n")
	w.issue(sale{ticket: "a", seller: 5001, cents: 5800}, sale{ticket: "b", product: "70:3", seller: 2, cents: 900, monthly: true, until: "2027-01-01"})
	_, err := w.hand("", "month;seller;product;room;count;gross\n2025-11;nordbahn;70:9999;;2;116\n2025-11;Südbus;70:1;110580;10;30\n2025-11;2;102:1;;1;4\n")
	w.must(err)
	s := w.close(november, onePool("split: {by: key, shares: {5001: 1, Nordbahn: 1, x: 2}, then: {x: {by: seller, operators: [5001]}}}"))
	w.equal([]Share{{"p", "1", "Nordbahn", 15900}}, s.Shares)
	w.equal("2|Südbus|1|Nordbahn|43.00|EAV-202511-1-1\n", rowsText(s.named(s.transfersTable())[0]))
	w.equal(s.Shares, s.ForPartner(5001).Shares)

	sold, err := SalesOfPV(w.Context(), w.db, november, 70)
	w.must(err)
	w.equal(sales.PVSale{Month: november, PV: 70, Product: model.ProductID{PV: 70, Number: 1}, Room: 110580, PriceLevel: "A", Seller: 2, Amount: sales.Amount{Tickets: 10, Cents: 3000}}, sold[0])
	w.equal(3, len(sold))
	_, err = OtherTicketsReport(w.Context(), w.db, november, w.scheme("ticket_groups: {1: '70:1'}\n"+bySeller))
	w.wantIs(err, ErrNoGroup)
	other, err := OtherTicketsReport(w.Context(), w.db, november, w.scheme("ticket_groups: {1: '70:1', 2: '102:*'}\n"+bySeller))
	w.must(err)
	var incomes []string
	for _, row := range other.Rows {
		incomes = append(incomes, row[5].String())
	}
	w.equal("30.00 0.00 0.00 9.00 0.00 4.00 0.00 0.00", strings.Join(incomes, " "))
}

// mendedRule stores November as format 1 did, which let a semester ticket count for one month.
func mendedRule(w world) {
	w.issue(sale{ticket: "a", product: "70:9996", cents: 20880, until: "2026-05-01 03:00"})
	rules := onePool("price: official, split: {by: seller}")
	document := func(format string, args ...any) string {
		var compact bytes.Buffer
		w.must(json.Compact(&compact, fmt.Appendf(nil, format, args...)))
		id, err := writeDocument(w.Context(), w.db, json.RawMessage(compact.Bytes()))
		w.must(err)
		return id
	}
	const shares, held = `"shares": [{"pool": "p", "receiver": "1", "cents": 3480}], "inputs": {"fingerprint": "x", "sales": "x"}`, `"held": {"issuances": 1}`
	won, err := (&ledger{db: w.db}).append(w.Context(), entry{
		Summary: Summary{Month: november, Status: StatusClosed, Number: 1, ID: document(`{"month": "2025-11", "status": "closed", %s,
			"sales": [{"pool": "p", "seller": 1, "product": "70:9996", "source": "issuance", "tickets": 1, "cents": 3480}]}`, shares)},
		Positions: map[berlin.Month]string{november: document(`{"month": "2025-11", "scheme": %q, "takings": {"1": 3480}, %s, %s}`, rules, shares, held)},
		Reported:  map[berlin.Month]string{november: document(`{%s}`, held)},
	})
	w.must(err)
	w.equal(true, won)

	s := w.close(december, rules)
	w.equal("2025-11:p/1=17400", correctionsText(s))
	w.equal("2025-11 mended_rule: A rule was mended: an earlier release settled the same inputs otherwise.\n", causesText(s))
	w.equal("", correctionsText(w.close(january, rules)))
}
