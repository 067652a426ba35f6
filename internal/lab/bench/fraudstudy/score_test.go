package main

import (
	"strings"
	"testing"

	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/lab/simulate"
)

func TestRecallIsByWorldAndALeadIsNoFinding(t *testing.T) {
	planted := func(subjects ...string) (labels []simulate.Label) {
		for _, subject := range subjects {
			labels = append(labels, simulate.Label{Rule: "cloned_card", Subject: subject, Fraud: true, Evidence: true})
		}
		return labels
	}
	found := func(subject string, isLead bool) fraud.Finding {
		return fraud.Finding{Rule: "cloned_card", Subject: subject, IsLead: isLead}
	}
	total := scores{}
	for _, month := range []scores{
		scoreMonth(planted("a", "b", "c", "d"), []fraud.Finding{found("a", false), found("b", true), found("honest", true)}),
		scoreMonth(planted("a", "b"), []fraud.Finding{found("a", false), found("b", true), found("honest", false)}),
		scoreMonth(planted("a"), []fraud.Finding{found("a", false)}),
	} {
		total.of("cloned_card").addMonth(month["cloned_card"])
	}
	var table, details strings.Builder
	total.print(&table, &details)
	if want := "| `cloned_card` | 7 | 50 % | 25 % | 100 % | 50 % | 4 | 1 | 75.0 % | 3 | 2 |"; !strings.Contains(table.String(), want) {
		t.Errorf("want %s in\n%s", want, &table)
	}
}
