package privacy

import (
	"regexp"
	"slices"
	"testing"

	"kontrollwerk/internal/store/erasure"
	"kontrollwerk/internal/store/storetest"
)

// mayNameTicket matches the columns that can hold a ticket, a hash of one, or text about one.
var mayNameTicket = regexp.MustCompile(`^(\w+_)?(ticket|ticket_hash|tickets|hashes|subject|scope|claim|passenger|sealed|evidence|summary|detail|facts|body|message)$`)

// harmless columns have such a name, and nothing of one ticket.
var harmless = map[string]string{
	"circulation_rows.subject":             "a seller or a key",
	"ledger_documents.body":                "sums: the test of erasure searches them",
	"statement_draft_rows.body":            "the same",
	"sales_total_rows.tickets":             "a count",
	"fraud_terminal_days.repeated_tickets": "a count",
}

func TestErasureCoversEveryTableThatCanNameATicket(t *testing.T) {
	db := storetest.Open(t)
	derived, err := derivedTraces(t.Context(), db)
	if err != nil {
		t.Fatal(err)
	}
	covered := slices.Concat(erasure.Tables, []string{"reject_payload_rows"})
	for _, trace := range slices.Concat(derived, traces) {
		covered = append(covered, trace.table)
	}
	var columns []struct {
		Table string `ch:"table"`
		Name  string `ch:"name"`
	}
	err = db.Select(t.Context(), &columns, `SELECT table, name FROM system.columns WHERE database = currentDatabase()
		AND table IN (SELECT name FROM system.tables WHERE database = currentDatabase() AND engine != 'View')`)
	if err != nil || len(columns) == 0 {
		t.Fatalf("%d columns, error %v", len(columns), err)
	}
	for _, c := range columns {
		if mayNameTicket.MatchString(c.Name) && !slices.Contains(covered, c.Table) && harmless[c.Table+"."+c.Name] == "" {
			t.Errorf("erasure leaves %s.%s alone: add it to traces or derivedColumns, or say here why it is harmless", c.Table, c.Name)
		}
	}
}
