package revenue

import (
	"encoding/json"
	"testing"

	"kontrollwerk/internal/cli/clitest"
	"kontrollwerk/internal/testenv"
)

func TestWorkedMonthSettlesToItsExpectedShares(t *testing.T) {
	w, data := world{TB: t}, t.TempDir()
	file := func(name string) string { return testenv.Shared(t, "examples", "month", name) }
	clitest.Run(t, "ingest", "import", "postcodes", "--data", data, testenv.Shared(t, "reference", "postcodes", "zuordnung_plz_ort.csv"))
	clitest.Run(t, "ingest", "import", "boardings", "--data", data, file("boardings.csv"))
	clitest.Run(t, "ingest", "file", "--data", data, file("events.jsonl"))
	output := clitest.Run(t, "aggregate", "settle", "--data", data, "--month", "2026-11", "--scheme", file("scheme.yaml"), "--format", "json")

	var got, want struct{ Shares []Share }
	w.must(json.Unmarshal([]byte(output), &got))
	w.must(json.Unmarshal(testenv.ReadShared(t, "examples", "month", "expected.json"), &want))
	if w.equal(want, got); len(want.Shares) == 0 {
		t.Error("expected.json has no shares")
	}
}
