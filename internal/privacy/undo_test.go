package privacy_test

import (
	"strings"
	"testing"

	"kontrollwerk/internal/store/undo"
	"kontrollwerk/pipeline"
)

func TestUndoingACorrectionNeverRestoresAnErasedTicket(t *testing.T) {
	w := newWorld(t)
	events := strings.Join([]string{subscription(erased), subscription(neighbour), card(erased, 902, 4), card(neighbour, 902, 4)}, "\n")
	w.ingest(events)
	corrected := w.file(strings.NewReplacer("6300", "5800", `"counter"`, `"line":"U42","counter"`).Replace(events))
	if counts := must(w.pipeline.RunFiles(t.Context(), pipeline.Files{Paths: []string{corrected}, Correct: true})); counts.Replaced != 4 {
		t.Fatalf("got %+v", counts)
	}
	w.erase(erased)
	if tables := w.tablesNaming(erased); len(tables) > 0 {
		t.Errorf("after the erasure, these tables name the ticket: %v", tables)
	}

	_, err := undo.Withdraw(t.Context(), w.db, "events.jsonl", undo.Options{})
	sources := must(undo.Sources(t.Context(), w.db))
	if err == nil || !strings.Contains(err.Error(), sources[0].Name) || !strings.Contains(err.Error(), sources[1].Name) {
		t.Errorf("two files have the name, but: %v", err)
	}
	must(undo.Withdraw(t.Context(), w.db, sources[0].Name, undo.Options{}))
	if tables := w.tablesNaming(erased); len(tables) > 0 {
		t.Errorf("after the undo, these tables name the ticket: %v", tables)
	}
	w.expect("SELECT ticket, line = '' FROM controls", neighbour+" 1")
	w.expect("SELECT left(ticket, 7), monthly_price_cents FROM issuances ORDER BY ticket", "erased: 6300 vdv:901 6300")
	w.expectBalance()
}
