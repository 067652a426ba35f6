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
	planted, findings, lookAlikes int
	missed, wrong                 []string
	// worst is the month that missed the greatest share of its cases.
	worst struct{ missed, planted int }
}

func (s *score) addMonth(month *score) {
	s.planted, s.findings, s.lookAlikes = s.planted+month.planted, s.findings+month.findings, s.lookAlikes+month.lookAlikes
	s.missed, s.wrong = append(s.missed, month.missed...), append(s.wrong, month.wrong...)
	if missed := len(month.missed); missed*s.worst.planted > s.worst.missed*month.planted || s.worst.planted == 0 {
		s.worst.missed, s.worst.planted = missed, month.planted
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
	for rule, month := range scoreMonth(labels, findings) {
		s.of(rule).addMonth(month)
	}
	return nil
}

func scoreMonth(labels []simulate.Label, findings []fraud.Finding) scores {
	s := scores{}
	found, right, stories := map[claim]bool{}, map[claim]bool{}, map[string][]string{}
	for _, f := range findings {
		found[claimOf(f)] = true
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
		case slices.ContainsFunc(subjects, func(subject string) bool { return found[claim{rule, subject}] }):
			tally.planted++
		default:
			tally.planted++
			tally.missed = append(tally.missed, fmt.Sprintf("%s %s (%d events)", label.Variant, label.Subject, label.Events))
		}
	}
	for _, f := range findings {
		tally, c := s.of(f.Rule), claimOf(f)
		if tally.findings++; !right[c] {
			tally.wrong = append(tally.wrong, fmt.Sprintf("%s %v %s: %s", f.Kind, stories[c.subject], f.ID, f.Summary))
		}
	}
	return s
}

func percent(errors, of int) string {
	if of == 0 {
		return "-"
	}
	return fmt.Sprintf("%.1f %%", 100*float64(of-errors)/float64(of))
}

func (s scores) print(table, details io.Writer) {
	fmt.Fprintln(table, "| Rule | Cases | Missed | Recall | Worst month | Findings | Wrong | Precision | Look-alikes |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|")
	for _, info := range fraud.Rules() {
		t := s.of(info.Rule)
		fmt.Fprintf(table, "| `%s` | %d | %d | %s | %d of %d | %d | %d | %s | %d |\n", info.Rule,
			t.planted, len(t.missed), percent(len(t.missed), t.planted), t.worst.planted-t.worst.missed, t.worst.planted,
			t.findings, len(t.wrong), percent(len(t.wrong), t.findings), t.lookAlikes)
		for _, miss := range t.missed {
			fmt.Fprintln(details, "missed", info.Rule, miss)
		}
		for _, wrong := range t.wrong {
			fmt.Fprintln(details, "wrong", info.Rule, wrong)
		}
	}
}
