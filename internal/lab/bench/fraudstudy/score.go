package main

import (
	"context"
	"fmt"
	"io"
	"slices"

	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/lab/simulate"
	"kontrollwerk/internal/store"
)

// score is one rule's. Recall counts the planted cases that left evidence. A finding is right
// if a planted case meets its rule and has its subject.
type score struct {
	planted, onlyLeads, findings, leads, rightLeads, lookAlikes int
	missed, wrong                                               []string
	// recalls has a figure for each world with a case. withLeads counts a lead as found.
	recalls, withLeads []float64
}

func (s *score) addMonth(month *score) {
	s.planted, s.findings, s.lookAlikes = s.planted+month.planted, s.findings+month.findings, s.lookAlikes+month.lookAlikes
	s.leads, s.rightLeads = s.leads+month.leads, s.rightLeads+month.rightLeads
	s.missed, s.wrong = append(s.missed, month.missed...), append(s.wrong, month.wrong...)
	if found := month.planted - len(month.missed); month.planted > 0 {
		s.recalls = append(s.recalls, float64(found-month.onlyLeads)/float64(month.planted))
		s.withLeads = append(s.withLeads, float64(found)/float64(month.planted))
	}
}

type scores map[fraud.Rule]*score

type claim struct {
	rule    fraud.Rule
	subject string
}

// claimOf names a forgery by the number that it shows, since one key has many cases.
func claimOf(f fraud.Finding) claim {
	if f.Kind == "invalid_signature" {
		return claim{f.Rule, f.Scope}
	}
	return claim{f.Rule, f.Subject}
}

func (s scores) of(rule fraud.Rule) *score {
	if s[rule] == nil {
		s[rule] = &score{}
	}
	return s[rule]
}

func (s scores) addStore(ctx context.Context, db *store.Store, labelsPath string) error {
	labels, err := simulate.ReadLabels(labelsPath)
	if err != nil {
		return err
	}
	findings, err := fraud.List(ctx, db, fraud.Filter{})
	if err != nil {
		return err
	}
	leads, err := fraud.List(ctx, db, fraud.Filter{Leads: true})
	if err != nil {
		return err
	}
	for rule, month := range scoreMonth(labels, append(findings, leads...)) {
		s.of(rule).addMonth(month)
	}
	return nil
}

func scoreMonth(labels []simulate.Label, findings []fraud.Finding) scores {
	s := scores{}
	found, right, stories := map[claim]bool{}, map[claim]bool{}, map[string][]string{}
	certain := map[claim]bool{}
	for _, f := range findings {
		found[claimOf(f)], certain[claimOf(f)] = true, certain[claimOf(f)] || !f.IsLead
	}
	for _, label := range labels {
		subjects, rule := append([]string{label.Subject}, label.Aliases...), fraud.Rule(label.Rule)
		for _, subject := range subjects {
			stories[subject] = append(stories[subject], label.Rule+"/"+label.Variant)
			for _, met := range append([]string{label.Rule}, label.Also...) {
				c := claim{fraud.Rule(met), subject}
				right[c] = right[c] || label.Fraud
			}
		}
		switch tally := s.of(rule); {
		case !label.Evidence:
		case !label.Fraud:
			tally.lookAlikes++
		case slices.ContainsFunc(subjects, func(subject string) bool { return certain[claim{rule, subject}] }):
			tally.planted++
		case slices.ContainsFunc(subjects, func(subject string) bool { return found[claim{rule, subject}] }):
			tally.planted++
			tally.onlyLeads++
		default:
			tally.planted++
			tally.missed = append(tally.missed, fmt.Sprintf("%s %s (%d events)", label.Variant, label.Subject, label.Events))
		}
	}
	for _, f := range findings {
		tally, c := s.of(f.Rule), claimOf(f)
		if f.IsLead {
			if tally.leads++; right[c] {
				tally.rightLeads++
			}
		} else if tally.findings++; !right[c] {
			tally.wrong = append(tally.wrong, fmt.Sprintf("%s %v %s: %s %v", f.Kind, stories[c.subject], f.ID, f.Summary, f.Facts))
		}
	}
	return s
}

func percent(part, of int) string {
	if of == 0 {
		return "-"
	}
	return fmt.Sprintf("%.1f %%", 100*float64(part)/float64(of))
}

// medianAndWorst is two cells of the table.
func medianAndWorst(recalls []float64) string {
	sorted := slices.Sorted(slices.Values(recalls))
	if len(sorted) == 0 {
		return "- | -"
	}
	return fmt.Sprintf("%.0f %% | %.0f %%", 50*(sorted[len(sorted)/2]+sorted[(len(sorted)-1)/2]), 100*sorted[0])
}

func (s scores) print(table, details io.Writer) {
	fmt.Fprintln(table, "| Rule | Cases | Median | Worst | Median with leads | Worst with leads | Findings | Wrong | Precision | Leads | Of them right |")
	fmt.Fprintln(table, "|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|--:|")
	for _, info := range fraud.Rules() {
		t := s.of(info.Rule)
		fmt.Fprintf(table, "| `%s` | %d | %s | %s | %d | %d | %s | %d | %d |\n", info.Rule, t.planted, medianAndWorst(t.recalls), medianAndWorst(t.withLeads),
			t.findings, len(t.wrong), percent(t.findings-len(t.wrong), t.findings), t.leads, t.rightLeads)
		for _, miss := range t.missed {
			fmt.Fprintln(details, "missed", info.Rule, miss)
		}
		for _, wrong := range t.wrong {
			fmt.Fprintln(details, "wrong", info.Rule, wrong)
		}
	}
}
