package privacy

import (
	"regexp"
	"slices"
	"testing"

	"kontrollwerk/internal/store/erasure"
	"kontrollwerk/internal/store/storetest"
)

// mayNameTicket matches the columns that can hold a ticket, a hash of one, or text about one.
var mayNameTicket = regexp.MustCompile(`^(\w+_)?(ticket|ticket_hash|tickets|hashes|subject|scope|claim|passenger|sealed|evidence|summary|detail|facts|body|message|note|doubt|content|preview|result)(_de)?$`)

// harmless columns have such a name, and nothing of one ticket.
var harmless = map[string]string{
	"closing_requests.preview":             "a hash of sums",
	"derived_days.content":                 "a fingerprint of a whole day",
	"upload_files.content":                 "a file that waits for its import, and expires: the manual names it",
	"sales_report_rows.content":            "a hash of sums",
	"fraud_doubts.doubt":                   "a code, about a terminal or a stop",
	"husst_record_rows.item_tickets":       "a count",
	"husst_record_rows.without_ticket":     "a count",
	"finding_rows.evidence":                "removeTraces searches it by the ids of the controls",
	"import_rows.note":                     "how an import was made",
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
	// Rows of these tables go whole. In the others, each column must be searched or rewritten.
	whole := slices.Concat(erasure.Tables, []string{"reject_payload_rows"})
	for _, trace := range derived {
		whole = append(whole, trace.table)
	}
	isCovered := func(table, column string) bool {
		return slices.Contains(whole, table) || slices.ContainsFunc(traces, func(t trace) bool {
			return t.table == table && (slices.Contains(t.texts, column) || regexp.MustCompile(`\b`+column+`\b`).MatchString(t.condition))
		})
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
		if mayNameTicket.MatchString(c.Name) && !isCovered(c.Table, c.Name) && harmless[c.Table+"."+c.Name] == "" {
			t.Errorf("erasure leaves %s.%s alone: add it to traces or derivedColumns, or say here why it is harmless", c.Table, c.Name)
		}
	}
}
