package web

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"kontrollwerk/internal/web/problem"
	"kontrollwerk/internal/web/reports"
	"kontrollwerk/schemas/model"
)

// ticketsPage shows one ticket's history, the tickets that match a search, or else the control records.
func (c *call) ticketsPage() error {
	p, wanted := c.newPage("tickets"), strings.TrimSpace(cmp.Or(c.params.Get("ticket"), c.params.Get("q")))
	search := field{Name: "ticket", Type: "search", Label: c.text.T("tickets.number"), Value: wanted, Placeholder: "100 027"}
	if wanted != "" {
		p.Filters = &filterForm{Fields: []field{search}, Submit: c.text.T("tickets.search"), Reset: "/tickets"}
		return c.show(p, c.noteLag, func(p *page) error { return c.findTicket(p, wanted) })
	}
	q, err := c.filteredQuery(p, reports.Controls)
	if err != nil {
		return err
	}
	p.Filters.Fields = append([]field{search}, p.Filters.Fields...)
	return c.show(p, func(p *page) error {
		_, _, err := c.pagedCard(p, "controls", reports.Controls, q, "time", "ticket", "product", "medium", "verdict", "reasons", "operator", "line")
		return err
	})
}

// findTicket shows the history of a known identity, and otherwise what else could be meant.
func (c *call) findTicket(p *page, wanted string) error {
	if ticket, err := reports.ParseTicket(wanted); err == nil {
		if known, err := c.history(p, ticket); known || err != nil {
			return err
		}
	}
	p.Cards = nil
	q, err := reports.ParseQuery(url.Values{"q": {wanted}, "cursor": {c.params.Get("cursor")}})
	if err == nil {
		_, _, err = c.pagedCard(p, "matches", reports.Matches, q)
	}
	if wrong, ours := errors.AsType[*problem.Error](err); ours && wrong.Status == http.StatusBadRequest {
		p.Empty, err = &emptyState{Text: c.explain(wrong)}, nil
	}
	return err
}

func (c *call) history(p *page, ticket model.TicketID) (known bool, err error) {
	if err := c.casesOf(p, ticket); err != nil {
		return false, err
	}
	var table page
	_, events, err := c.listCard(&table, "history", 12, reports.History, reports.Query{Ticket: ticket}, eventKeys...)
	p.Cards = slices.Concat(p.Cards, c.eventCharts(events, nil, false), table.Cards)
	return len(events) > 0, err
}

func (c *call) casesOf(p *page, ticket model.TicketID) error {
	for _, report := range []*reports.Report{reports.Findings, reports.Leads} {
		if !c.caller.May(report.Right) {
			continue
		}
		var cases page
		_, rows, err := c.listCard(&cases, "ticket_"+report.Key, 12, report, reports.Query{Ticket: ticket}, "rule", "summary", "loss_cents", "severity", "status")
		if err != nil {
			return err
		}
		if len(rows) > 0 {
			p.Cards = append(p.Cards, cases.Cards...)
		}
	}
	return nil
}

func (c *call) auditPage() error {
	p := c.newPage("audit")
	q, err := c.filteredQuery(p, reports.Audit)
	if err != nil {
		return err
	}
	p.Filters.Presets = nil
	return c.show(p, func(p *page) error {
		_, _, err := c.pagedCard(p, "audit", reports.Audit, q)
		return err
	})
}
