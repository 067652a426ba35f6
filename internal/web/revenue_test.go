package web

import (
	"fmt"
	"html"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/tariffs"
)

const byUsage = `
pools:
  - name: all
    products: ["*:*"]
    split: {by: usage}
`

var tags = regexp.MustCompile(`(\s*<[^>]*>\s*)+`)

// cardText is a card's text, with | where its tags were.
func (s *site) cardText(path, id string) string {
	s.Helper()
	_, card, found := strings.Cut(s.ok("", path), fmt.Sprintf(`id=%q`, id))
	if !found {
		s.Fatalf("%s has no %s", path, id)
	}
	card, _, _ = strings.Cut(card, "</section>")
	return html.UnescapeString(tags.ReplaceAllString(card, "|"))
}

func TestRevenuePages(t *testing.T) {
	s := newSite(t)
	const tickets = 1050
	var events []string
	for number := 1; number <= tickets; number++ {
		sale := strings.Replace(ourPV.sale(number, 100), "}", `,"postcode":"12345"}`, 1)
		events = append(events, sale, ourPV.control(number, ourOperator, fmt.Sprintf("2026-11-%02dT08:00:00", 1+number%28)))
	}
	s.ingest(events...)
	s.load(sales.Totals(), s.file("report.csv", "month,seller,product,count,gross,postcode\n2026-11,7,21701:8,5,50.00,12345\n"))
	s.load(tariffs.Postcodes.Importer(), s.file("postcodes.csv", "postcode,land\n12345,NW\n12345,HE\n"))
	want := func(t *testing.T, text string, parts ...string) {
		t.Helper()
		for _, part := range parts {
			if !strings.Contains(text, part) {
				t.Errorf("%q is not in %.1500s", part, text)
			}
		}
	}

	t.Run("each level of a drill-down leads to the next", func(t *testing.T) {
		s.settle(must(scheme.Parse("held", strings.Replace(byUsage, "{by: usage}", `{by: postcode, then: {NW: {by: key, hold_back: {percent: 10, receiver: reserve}, shares: {"1": 3, "2": 1}}}}`, 1))))
		// Of 1,100.00 EUR half goes to NW, which holds back a tenth and gives 1 three quarters of the rest.
		want(t, s.cardText("/revenue/2026-11?receiver=1", "splits"), "€1,100.00", "€550.00", "€55.00", "€495.00", "€371.25")
	})

	t.Run("all events behind an amount are listed once", func(t *testing.T) {
		s.settle(must(scheme.Parse("usage", byUsage)))
		const behind = "/statements/2026-11/events?receiver=21901"
		type row struct{ Ticket string }
		seen := map[string]int{}
		for offset := 0; offset < tickets; offset += 400 {
			page := ask[struct{ Issuances, Controls []row }](s, http.StatusOK, "", http.MethodGet, fmt.Sprint(behind, "&limit=400&offset=", offset), "")
			for _, event := range append(page.Issuances, page.Controls...) {
				seen[event.Ticket]++
			}
		}
		for number := 1; number <= tickets; number++ {
			if times := seen[ourPV.ticket(number)]; times != 2 {
				t.Fatalf("ticket %d is listed %d times, as an issuance or a control", number, times)
			}
		}
		if rows := strings.Count(s.ok("", apiPrefix+behind+"&table=controls&format=csv"), "\n"); rows != tickets+1 {
			t.Errorf("the download has %d lines", rows)
		}
		const page = "/revenue/2026-11?receiver=21901&show=events"
		want(t, s.cardText(page, "event_totals"), "|Issuances|1,050|€1,050.00|€1,050.00|", "totals|5|€50.00|", "|1,050|Total|€1,100.00")
		want(t, s.cardText(page+"&list=controls&offset=1000", "controls"), "Rows 1,001 to 1,050 of 1,050")
	})

	t.Run("late controls move money, and the draft says when it is out of date", func(t *testing.T) {
		rules, november := must(scheme.Parse("usage", byUsage)), must(berlin.ParseMonth("2026-11"))
		must(revenue.Close(t.Context(), s.db, november, rules))
		events = nil
		for number := 1; number <= tickets; number++ {
			events = append(events, ourPV.control(number, theirOperator, "2026-11-30T18:00:00"))
		}
		s.ingest(events...)
		must(revenue.Draft(t.Context(), s.db, november+1, rules))
		page := tags.ReplaceAllString(s.ok("", "/revenue?month=2026-12"), "|")
		if want(t, page, "|Moved by corrections|€550.00|€0.00 in sum|"); strings.Contains(page, "out of date") {
			t.Error("a new draft is called out of date")
		}
		want(t, s.cardText("/revenue/2026-12?receiver=28902&pool=all", "causes"), "controls")
		must(revenue.Close(t.Context(), s.db, november-1, rules))
		want(t, s.ok("", "/revenue?month=2026-12"), "may be out of date")
	})
}
