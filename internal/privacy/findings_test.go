package privacy_test

import (
	"slices"
	"testing"

	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/privacy"
	"kontrollwerk/internal/web/reports/derived"
	"kontrollwerk/schemas/model"
)

func (w *world) findFraud() { must(fraud.Update(w.Context(), w.db, fraud.DefaultSettings())) }

func specimen(number uint32) string {
	ticket := deutschlandticket(number)
	ticket.Specimen = true
	return barcode(issuer, ticket)
}

func TestFindingsAreErasedAndExpire(t *testing.T) {
	w := newWorld(t)
	forger := *ticketgen.NewKey(ticketgen.ECDSAP256, 9902, "00001")
	forger.Provider = issuer.Provider
	w.ingest(subscription(erased), scan(specimen(47110815), 902, 3), scan(barcode(&forger, deutschlandticket(47110815)), 902, 4), scan(specimen(471108159), 903, 3),
		scan(specimen(7), 903, 4))
	w.findFraud()
	must(derived.Job(w.db).Run(t.Context()))
	for _, finding := range must(fraud.List(t.Context(), w.db, fraud.Filter{Limit: 10})) {
		must(fraud.SetStatus(t.Context(), w.db, finding.ID, fraud.Mark{Status: fraud.Confirmed, By: "analyst", Note: "like " + erased}))
	}
	var event string
	w.check(w.db.QueryRow(t.Context(), "SELECT toString(event_id) FROM controls WHERE operator = 902 LIMIT 1").Scan(&event))
	w.expect("SELECT count() FROM findings", "4")

	found := w.erase(erased)
	if tables := w.tablesNaming(found.Identities...); len(tables) > 0 || found.Findings != 2 {
		t.Errorf("%d findings were erased, and these tables name the ticket: %v", found.Findings, tables)
	}
	if tables := w.tablesNaming(model.TicketID(event)); !slices.Equal(tables, []string{"receipt_rows", "removed_events"}) {
		t.Errorf("these tables name one of its controls: %v", tables)
	}
	w.expect("SELECT count() FROM ticket_number_rows", "4") // two identities of each other ticket
	w.expect("SELECT status, note, count() FROM all_findings GROUP BY ALL", "confirmed like erased 2")

	retention := privacy.Retention{FindingDays: 10}
	if early, due := w.expire(retention, 10), w.expire(retention, 11); early != "" || due != "deleted 2 findings" {
		t.Errorf("on the last day %q, and then %q", early, due)
	}
	w.expect("SELECT (SELECT count() FROM finding_rows), (SELECT count() FROM finding_marks)", "0 0")
	// Of the three tickets, only the one with newer evidence comes back.
	w.ingest(scan(specimen(471108159), 903, 5))
	w.findFraud()
	w.expect("SELECT ticket, status FROM all_findings", neighbour+" open")
}
