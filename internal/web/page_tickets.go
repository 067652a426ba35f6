package web

import (
	"slices"
	"strings"

	"kontrollwerk/internal/web/reports"
)

// ticketsPage shows one ticket's history, or else the control records.
func (c *call) ticketsPage() error {
	p, wanted := c.newPage("tickets"), strings.TrimSpace(c.params.Get("ticket"))
	search := field{Name: "ticket", Type: "search", Label: c.text.T("column.ticket"), Value: wanted, Placeholder: "vdv:901:17"}
	if wanted != "" {
		p.Filters = &filterForm{Fields: []field{search}, Submit: c.text.T("tickets.search"), Reset: "/tickets"}
		return c.show(p, c.noteLag, c.history)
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

func (c *call) history(p *page) error {
	ticket, err := reports.ParseTicket(c.params.Get("ticket"))
	if err != nil {
		p.Empty = &emptyState{Text: c.explain(c.classify(err))}
		return nil
	}
	_, events, err := c.listCard(p, "history", 12, reports.History, reports.Query{Ticket: ticket}, eventKeys...)
	p.Cards = slices.Concat(c.eventCharts(events, nil, false), p.Cards)
	return err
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
