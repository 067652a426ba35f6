package main

import (
	"encoding/json"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"kontrollwerk/internal/lab/clitest"
	"kontrollwerk/internal/lab/simulate"
	"kontrollwerk/internal/lab/testenv"
)

type share struct {
	Pool, Receiver string
	Cents          int64
}

func sharesOfMonth(t *testing.T, format simulate.Format, kinds ...string) (events string, shares []share) {
	dir, data := t.TempDir(), t.TempDir()
	clitest.Run(t, "simulate", "month", "--out", dir, "--controls", "4000", "--seed", "3", "--varied", "--format", string(format))
	for _, kind := range append(kinds, "keys", "revocations", "postcodes", "blocklist", "sales", "boardings") {
		clitest.Run(t, "ingest", "import", kind, "--data", data, filepath.Join(dir, simulate.MasterFolder, kind))
	}
	events = filepath.Join(dir, format.EventsFile())
	ingest(t, "file", "--data", data, events)
	var statement struct{ Shares []share }
	out := clitest.Run(t, "aggregate", "settle", "--data", data, "--month", "2026-11", "--scheme", filepath.Join(dir, simulate.SchemeFile), "--format", "json")
	if err := json.Unmarshal([]byte(out), &statement); err != nil {
		t.Fatal(err)
	}
	return events, statement.Shares
}

func TestAMonthAsHUSSTSettlesToTheSameCents(t *testing.T) {
	testenv.Slow(t, "it needs a simulated month")
	_, want := sharesOfMonth(t, simulate.JSONLines)
	events, got := sharesOfMonth(t, simulate.HUSST, "husst")
	if !slices.Equal(got, want) || len(want) < 20 {
		t.Errorf("shares\n got %v\nwant %v", got, want)
	}
	schema := testenv.Shared(t, "specs", "husst", "HUSST_Ergebnisdaten_3_8_0.xsd")
	if out, err := exec.CommandContext(t.Context(), testenv.Program(t, "xmllint"), "--noout", "--stream", "--schema", schema, events).CombinedOutput(); err != nil {
		t.Errorf("%v: %.2000s", err, out)
	}
}
