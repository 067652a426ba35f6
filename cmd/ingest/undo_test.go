package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"kontrollwerk/internal/lab/clitest"
)

func TestCorrectAndUndoThroughTheCommands(t *testing.T) {
	dir := t.TempDir()
	data := filepath.Join(dir, "store")
	const sale = "type;seller;ticket;product;time;valid_from;valid_until;price_cents\nissuance;901;vdv:901:1;70:1234;2026-11-01 08:00;2026-11-01;2026-11-30;"
	for name, content := range map[string]string{"wrong.csv": sale + "5800", "right.csv": sale + "6300", "postcodes.csv": "postcode;land\n58095;NW"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content+"\n"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, step := range []struct {
		command, want string
		exitCode      int
	}{
		{"file wrong.csv", "stored 1", 0},
		{"file right.csv", "Conflicts: 1 of the duplicates", 0},
		{"undo right.csv", "removed 0", 0},
		{"file --correct right.csv", "1 replaced the stored version", 0},
		{"import postcodes postcodes.csv", "version 1", 0},
		{"undo --list", "events --correct", 0},
		{"undo --dry-run right.csv", "This would withdraw right.csv@", 0},
		{"undo right.csv", "removed 0 restored 1", 0},
		{"undo right.csv", "no event file of that name", 1},
		{"undo 1", "withdraws version 1", 0},
		{"undo 1", "already undone", 1},
	} {
		command := clitest.Command(t, nil, "ingest", append(strings.Fields(step.command), "--data", data)...)
		command.Dir = dir
		got := clitest.Finish(t, command)
		if got.ExitCode != step.exitCode || !strings.Contains(strings.Join(strings.Fields(got.Stdout+got.Stderr), " "), step.want) {
			t.Fatalf("%s: want %q, got %+v", step.command, step.want, got)
		}
	}
	got := clitest.Run(t, "aggregate", "sql", "--data", data, "--format", "tsv",
		"SELECT (SELECT sum(price_cents) FROM issuances), (SELECT arraySort(groupArray(action)) FROM audit_log)")
	if want := "5800\t['events_corrected','events_undone','events_undone','import_undone']\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
