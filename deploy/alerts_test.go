package deploy

import (
	"os"
	"os/exec"
	"regexp"
	"slices"
	"testing"

	"go.yaml.in/yaml/v3"

	"kontrollwerk/internal/lab/testenv"
)

type rule struct{ Alert, Expr string }

func readYAML[T any](t *testing.T, path string, into *T) {
	t.Helper()
	content, err := os.ReadFile(path)
	check(t, err)
	check(t, yaml.Unmarshal(content, into))
}

func alerts(t *testing.T) []rule {
	var file struct{ Groups []struct{ Rules []rule } }
	readYAML(t, "helm/alerts.yaml", &file)
	return file.Groups[0].Rules
}

var metricName = regexp.MustCompile(`\b(kontrollwerk|process|go)_\w+`)

// expectMetricsOfAlerts looks for each metric in what the running commands export.
func expectMetricsOfAlerts(t *testing.T, exported string) {
	t.Helper()
	for _, r := range alerts(t) {
		names := metricName.FindAllString(r.Expr, -1)
		if len(names) == 0 {
			t.Errorf("%s names no metric", r.Alert)
		}
		for _, name := range names {
			if !regexp.MustCompile(`(?m)^` + name + `[ {]`).MatchString(exported) {
				t.Errorf("%s names %s, which no command exports", r.Alert, name)
			}
		}
	}
}

func TestTheRunbookHasAnEntryForEachAlertAndNoOther(t *testing.T) {
	runbook, err := os.ReadFile("../docs/reference/runbook.md")
	check(t, err)
	var entries, names []string
	for _, heading := range regexp.MustCompile(`(?m)^### (Kontrollwerk\w+)\n\n\S`).FindAllSubmatch(runbook, -1) {
		entries = append(entries, string(heading[1]))
	}
	for _, r := range alerts(t) {
		names = append(names, r.Alert)
	}
	if !slices.Equal(entries, names) {
		t.Errorf("entries %v\nalerts  %v", entries, names)
	}
}

func TestTheAlertsFireWhenTheyShould(t *testing.T) {
	succeed(t, exec.Command(testenv.Program(t, "promtool"), "test", "rules", "testdata/alerts.yaml"))
}
