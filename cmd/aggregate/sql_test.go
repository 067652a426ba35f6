package main

import (
	"testing"

	"kontrollwerk/internal/lab/clitest"
)

func TestSQLPrintsTabsWhenPipedAndChangesNothing(t *testing.T) {
	data := t.TempDir()
	if got := clitest.Run(t, "aggregate", "run", "--once", "--data", data); got == "" {
		t.Error("a round on an empty store printed nothing")
	}
	drop := clitest.Finish(t, clitest.Command(t, nil, "aggregate", "sql", "--data", data, "DROP VIEW daily_counts"))
	if drop.ExitCode != 1 {
		t.Errorf("DROP gave exit code %d: %s", drop.ExitCode, drop.Stderr)
	}
	if got := clitest.Run(t, "aggregate", "sql", "--data", data, "SELECT count(), 'a b' FROM daily_counts"); got != "0\ta b\n" {
		t.Errorf("got %q", got)
	}
}
