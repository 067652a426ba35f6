package fraud

import (
	"context"
	"maps"
	"slices"
	"strings"

	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

// Proposals lists the tickets of the filter's confirmed findings, each once, in a form that
// `ingest import blocklist` reads. A ticket known only by a hash cannot be listed.
func Proposals(ctx context.Context, db *store.Store, filter Filter) (export.Table, error) {
	filter.Status, filter.SubjectKind, filter.Withdrawn, filter.Limit, filter.Offset = Confirmed, SubjectTicket, false, 0, 0
	findings, err := List(ctx, db, filter)
	if err != nil {
		return export.Table{}, err
	}
	byTicket := map[model.TicketID][]Finding{}
	for _, finding := range findings {
		if finding.Ticket.Org() != 0 {
			byTicket[finding.Ticket] = append(byTicket[finding.Ticket], finding)
		}
	}
	table := export.Table{Key: "proposals", Title: "Block-list proposals", Columns: export.Columns(
		"ticket", "ticket", "rules", "rules", "findings", "findings", "confirmed_by", "confirmed_by", "confirmed_at", "confirmed_at")}
	for _, ticket := range slices.Sorted(maps.Keys(byTicket)) {
		var rules, ids []string
		for _, finding := range byTicket[ticket] {
			rules, ids = append(rules, string(finding.Rule)), append(ids, finding.ID)
		}
		gravest := byTicket[ticket][0]
		table.Add(export.Text(ticket), export.Text(strings.Join(rules, " ")), export.Text(strings.Join(ids, " ")),
			export.Text(gravest.MarkedBy), export.Time(*gravest.MarkedAt))
	}
	return table, nil
}
