package fraud

import (
	"fmt"
	"strings"

	"kontrollwerk/internal/platform/locale"
	"kontrollwerk/sinks/export"
)

// FindingsTable lists findings for people and their spreadsheets.
func FindingsTable(findings []Finding) export.Table {
	table := export.Table{Key: "findings", Title: "Findings", Columns: export.Columns(
		"id", "Id", "rule", "Rule", "severity", "Severity", "status", "Status", "subject_kind", "About", "subject", "Subject",
		"first_time", "First", "last_time", "Last", "evidence_count", "Events", "loss_cents", "Estimated loss", "summary", "Summary")}
	for _, f := range findings {
		table.Add(export.Text(f.ID), export.Text(f.Rule), export.Text(f.Severity), export.Text(f.standing()), export.Text(f.SubjectKind), export.Text(f.Subject),
			export.Time(f.FirstTime), export.Time(f.LastTime), export.Int(f.EvidenceCount), export.Money(f.Loss), export.Text(strings.TrimSpace(f.Summary+" "+f.Doubt)))
	}
	return table
}

func (f Finding) standing() string {
	if f.Withdrawn {
		return string(f.Status) + ", withdrawn"
	}
	return string(f.Status)
}

// EvidenceTable shows one finding above its events.
func EvidenceTable(f Finding, events []Event) export.Table {
	table := export.Table{
		Key: "evidence", Title: "Finding " + f.ID,
		Notes: []string{
			f.Summary,
			fmt.Sprintf("Rule %s, severity %s, %s. Estimated loss %s EUR. %d of %d events follow.",
				f.Rule, f.Severity, f.standing(), export.Euros(f.Loss), len(events), f.EvidenceCount),
		},
		Columns: export.Columns("time", "Time", "type", "Type", "ticket", "Ticket", "product", "Product", "operator", "Operator", "terminal", "Terminal",
			"place", "Place", "counter", "Counter", "verdict", "Verdict", "reasons", "Reasons", "event_id", "Event"),
	}
	if f.IsLead {
		table.Notes = append(table.Notes, "A lead: "+f.Doubt)
	}
	for _, fact := range f.Facts.In(locale.English) {
		table.Notes = append(table.Notes, fact.Label+": "+fact.Text)
	}
	if f.MarkedAt != nil {
		table.Notes = append(table.Notes, strings.TrimSpace(fmt.Sprintf("Marked by %s on %s. %s", f.MarkedBy, export.Time(*f.MarkedAt), f.Note)))
	}
	for _, e := range events {
		var operator, counter export.Cell
		if e.Operator != 0 {
			operator = export.Text(e.Operator.String())
		}
		if e.Counter != nil {
			counter = export.Int(*e.Counter)
		}
		place := e.Stop
		if e.Lat != nil && e.Lon != nil {
			place = strings.TrimSpace(fmt.Sprintf("%s %.4f, %.4f", e.Stop, *e.Lat, *e.Lon))
		}
		table.Add(export.Time(e.Time), export.Text(e.Type), export.Text(e.Ticket), export.Text(e.Product), operator, export.Text(e.Terminal),
			export.Text(place), counter, export.Text(e.Verdict), export.Text(strings.Join(e.Reasons, " ")), export.Text(e.ID.String()))
	}
	return table
}
