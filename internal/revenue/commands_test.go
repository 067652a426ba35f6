package revenue

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"kontrollwerk/internal/lab/clitest"
	"kontrollwerk/internal/lab/testenv"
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

func TestCommandsNameWhatIsWrong(t *testing.T) {
	w, root, dir := world{TB: t}, testenv.Root(t), t.TempDir()
	w.must(os.Symlink(filepath.Join(root, "examples"), filepath.Join(dir, "examples")))
	run := func(line string) clitest.Outcome {
		words := strings.Fields(line)
		cmd := clitest.Command(t, nil, words[0], words[1:]...)
		cmd.Dir = dir
		return clitest.Finish(t, cmd)
	}
	for _, line := range []string{
		"ingest import postcodes --data books examples/revenue/postcodes.csv",
		"ingest import sales --data books examples/revenue/sales.csv",
		"aggregate settle --data books --month 2026-11 --scheme examples/revenue/advances.yaml --close",
	} {
		if got := run(line); got.ExitCode != 0 {
			t.Fatalf("%s: %+v", line, got)
		}
	}

	const scheme = " --scheme examples/schemes/verbund-key.yaml"
	for args, want := range map[string]clitest.Outcome{
		"settle --month 2026-11 --close" + scheme:             {ExitCode: 1, Stderr: "already closed"},
		"settle --month 2026-11" + scheme:                     {ExitCode: 0, Stderr: "closed under another scheme"},
		"settle --month 2026-12 --close --table x" + scheme:   {ExitCode: 2, Stderr: "want one of shares"},
		"settle --month 2026-12 --close -o no/x.csv" + scheme: {ExitCode: 2, Stderr: "--output"},
		"settle --month 2027-01":                              {ExitCode: 2, Stderr: "--scheme"},
		"settle --year 26" + scheme:                           {ExitCode: 2, Stderr: "--year"},
		"settle --month 2062-09 --close" + scheme:             {ExitCode: 1, Stderr: "not begun"},
		"settle --month 11/26" + scheme:                       {ExitCode: 2, Stderr: "YYYY-MM"},
		"explain --month 2026-11 --receiver 1":                {ExitCode: 1, Stderr: "901, 902, 903"},
	} {
		if got := run("aggregate " + args + " --data books"); got.ExitCode != want.ExitCode || !strings.Contains(got.Stderr, want.Stderr) {
			t.Errorf("%s: exit code %d\n%s", args, got.ExitCode, got.Stderr)
		}
	}
}
