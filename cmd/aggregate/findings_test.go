package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"kontrollwerk/internal/lab/clitest"
)

func TestConfirmedFindingBecomesABlockListEntry(t *testing.T) {
	dir := t.TempDir()
	data, events, proposals := filepath.Join(dir, "data"), filepath.Join(dir, "events.csv"), filepath.Join(dir, "proposals.csv")
	const clone = `type,operator,terminal,time,ticket,product,counter
TXEBER,950,a,2026-11-02T08:00:00,vdv:901:1,70:9999,7
TXEBER,950,b,2026-11-03T08:00:00,vdv:901:1,70:9999,7
`
	if err := os.WriteFile(events, []byte(clone), 0o600); err != nil {
		t.Fatal(err)
	}
	aggregate := func(args ...string) string { return clitest.Run(t, "aggregate", append(args, "--data", data)...) }
	clitest.Run(t, "ingest", "file", "--data", data, events)
	aggregate("run", "--once")
	id := strings.TrimSpace(aggregate("sql", "SELECT id FROM findings WHERE rule = 'cloned_card' AND ticket = 'vdv:901:1'"))
	aggregate("findings", "confirm", id, "--by", "analyst", "--note", "two cards")

	if list := aggregate("findings", "list", "--status", "confirmed", "--month", "2026-11"); !strings.Contains(list, id) || strings.Contains(list, "silent_seller") {
		t.Errorf("list of the confirmed:\n%s", list)
	}
	if shown := aggregate("findings", "show", id); strings.Count(shown, "TXEBER") != 2 || !strings.Contains(shown, "two cards") {
		t.Errorf("show:\n%s", shown)
	}
	if logged := aggregate("sql", "SELECT action, subject, detail FROM audit_log"); logged != "finding_reviewed\t"+id+"\tconfirmed: two cards\n" {
		t.Errorf("the audit log has %q", logged)
	}
	aggregate("findings", "export", "-o", proposals)
	clitest.Run(t, "ingest", "import", "blocklist", "--data", data, proposals)
	if listed := aggregate("sql", "SELECT ticket FROM blocklist"); listed != "vdv:901:1\n" {
		t.Errorf("the block list has %q", listed)
	}
	if misspelt := clitest.Finish(t, clitest.Command(t, nil, "aggregate", "findings", "list", "--data", data, "--rule", "cloned")); misspelt.ExitCode != 2 {
		t.Errorf("an unknown rule gave exit code %d", misspelt.ExitCode)
	}
}
