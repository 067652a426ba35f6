package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"kontrollwerk/internal/lab/clitest"
)

const unreadableScan = `{"type":"scan","operator":902,"terminal":"1","time":"2026-11-02T09:00:00","payload":"00112233445566778899"}`

func (s replayStore) expectFailure(env []string, exitCode int, cause string, args ...string) {
	s.Helper()
	outcome := clitest.Finish(s, clitest.Command(s, env, "ingest", append(args, "--data", s.dir)...))
	if outcome.ExitCode != exitCode || !strings.Contains(outcome.Stderr, cause) {
		s.Errorf("ingest %v: exit code %d, want %d and %q in: %s", args, outcome.ExitCode, exitCode, cause, outcome.Stderr)
	}
}

func TestEraseChangesNothingInADryRun(t *testing.T) {
	s := replayStore{t, t.TempDir()}
	s.expectFailure(nil, 2, "want vdv:", "erase", "4711")
	s.ingest(nil, "file", s.file("events.jsonl", aReturn))
	for _, args := range [][]string{{"erase", "--dry-run", "VDV:0901:01"}, {"erase", "vdv:901:1"}} {
		if out := s.ingest(nil, args...); !strings.Contains(out, "returns    1") {
			t.Errorf("%v printed:\n%s", args, out)
		}
	}
	s.expectRows("SELECT left(ticket, 7) FROM returns", "erased:")
}

func TestPayloadsOutliveEachChangeOfTheSecret(t *testing.T) {
	s := replayStore{t, t.TempDir()}
	s.ingest(nil, "file", s.file("events.jsonl", unreadableScan))
	path := filepath.Join(s.dir, "secret")
	first, _ := os.ReadFile(path)
	s.ingest(nil, "rotate-secret")
	s.expectFailure([]string{"KONTROLLWERK_SECRET=" + strings.TrimSpace(string(first))}, 1, "not the one", "replay")

	// As if it had been killed just before it replaced the file.
	if err := os.Rename(path, path+".next"); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, first, 0o600); err != nil {
		t.Fatal(err)
	}
	s.ingest(nil, "rotate-secret")

	const own = "a secret of the operator's own"
	s.ingest([]string{"KONTROLLWERK_SECRET_FILE=" + path, "KONTROLLWERK_NEW_SECRET=" + own}, "rotate-secret")
	s.expectReplay([]string{"KONTROLLWERK_SECRET=" + own}, `"controls":1`, "--json")
	s.expectRows("SELECT count() FROM vault_keys", "1")
}
