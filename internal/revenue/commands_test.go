package revenue

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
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

// TestWalkThrough runs the commands in examples/revenue/README.md. A text block is an excerpt of the
// output of the command before it.
func TestWalkThrough(t *testing.T) {
	w, root, dir := world{TB: t}, testenv.Root(t), t.TempDir()
	page, err := os.ReadFile(filepath.Join(root, "examples", "revenue", "README.md"))
	w.must(err)
	w.must(os.Symlink(filepath.Join(root, "examples"), filepath.Join(dir, "examples")))
	run := func(line string) clitest.Outcome {
		words := strings.Fields(line)
		cmd := clitest.Command(t, nil, words[0], words[1:]...)
		cmd.Dir = dir
		return clitest.Finish(t, cmd)
	}
	var last clitest.Outcome
	for _, block := range regexp.MustCompile("(?s)```(sh|text)\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		for line := range strings.Lines(block[2]) {
			if block[1] == "sh" {
				if last = run(line); last.ExitCode != 0 {
					t.Fatalf("%s: exit code %d\n%s", line, last.ExitCode, last.Stderr)
				}
			} else if !strings.Contains(last.Stdout, line) {
				t.Fatalf("%q is not in the output:\n%s", line, last.Stdout)
			}
		}
	}
	if !regexp.MustCompile(`2026-11 +closed +1 .*\n2026-12 +closed +2 .*\n2026 +closed +3 `).MatchString(last.Stdout) {
		t.Errorf("the walk-through ends with\n%s", last.Stdout)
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
