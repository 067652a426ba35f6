package web

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/web/access"
)

func TestSearchTakesWhatAPassengerReadsOut(t *testing.T) {
	s := newSite(t)
	const paper = "uic:1080:AB12-cd34"
	s.ingest(
		ourPV.control(100027, ourOperator, "2026-11-02T08:00:00"), theirPV.control(100027, theirOperator, "2026-11-03T08:00:00"),
		ourPV.sale(555, 100), ourPV.control(1100027, ourOperator, "2026-11-02T09:00:00"),
		strings.Replace(ourPV.sale(1, 100), ourPV.ticket(1), paper, 1))
	s.count()
	analyst, pv, operator := s.token(access.Analyst, 0), s.token(access.PV, 21701), s.token(access.Operator, 28902)
	both := []string{theirPV.ticket(100027), ourPV.ticket(100027)}
	for _, c := range []struct {
		token, typed string
		want         []string
	}{
		{analyst, "100027", both},
		{analyst, " 100\u00a0027 ", both},
		{analyst, "00100.027", both},
		{analyst, "VDV 21801 100 027", both[1:]},
		{analyst, "21801-100027", both[1:]},
		{analyst, "vdv:28802:100027", both[:1]},
		{analyst, "555", []string{ourPV.ticket(555)}},
		{analyst, "ab 12 CD 34", []string{paper}},
		{analyst, "UIC:1080:ab12cd34", []string{paper}},
		{analyst, "10002", nil},
		{analyst, "1%' OR 1 --", nil},
		{pv, "100027", both[1:]},
		{operator, "100027", both[:1]},
		{operator, "555", nil},
	} {
		var got []string
		for _, item := range s.list(c.token, "/tickets?q="+url.QueryEscape(c.typed)).Items {
			got = append(got, item.Ticket)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%q finds %q, want %q", c.typed, got, c.want)
		}
	}
	s.wantStatus(http.StatusBadRequest, s.get(analyst, apiPrefix+"/tickets?q=+-+"))
	if page := s.ok(analyst, "/tickets?ticket=100+027"); strings.Count(page, `href="/tickets?ticket=vdv%3A`) != 2 {
		t.Errorf("the page does not offer both tickets: %s", page)
	}
	if log := s.list(s.token(access.Admin, 0), "/audit?action=tickets_searched&ticket="+ourPV.ticket(555)); len(log.Items) != 1 {
		t.Errorf("the log has %+v", log.Items)
	}
}

func TestATicketIsTheSameUnderEachIdentity(t *testing.T) {
	s := newSite(t)
	const barcode = "uic:1080:AB12"
	card := ourPV.ticket(2)
	s.ingest(ourPV.month(ourOperator, 100)...)
	// One of its controls becomes that of a barcode, which names both identities.
	ctx := store.Bind(t.Context(), store.Params{"card": store.Text(card), "barcode": store.Text(barcode)})
	must(s.db.Update(ctx, "control_rows", "ticket = {barcode:String}, other_tickets = [{card:String}]", "ticket = {card:String} AND toDayOfMonth(time) = 3"))
	s.count()
	s.accuse(ours, "ticket", card, card, ourPV.pv)
	byCard, byBarcode := s.list("", "/tickets/"+card).Items, s.list("", "/tickets/"+barcode).Items
	if len(byCard) != 6 || !slices.Equal(byCard, byBarcode) {
		t.Errorf("by the VDV id %+v, by the UIC id %+v", byCard, byBarcode)
	}
	for _, identity := range []string{card, barcode} {
		if !strings.Contains(s.ok("", "/tickets?ticket="+identity), fmt.Sprintf("href=%q", casePath(ours))) {
			t.Errorf("the page of %s does not link its case", identity)
		}
	}
}
