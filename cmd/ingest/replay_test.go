package main

import (
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"kontrollwerk/internal/lab/clitest"
	"kontrollwerk/internal/lab/testenv"
)

// replayStore is a data directory that a user works on, with the synthetic VDV examples at hand.
type replayStore struct {
	*testing.T
	dir string
}

func (s replayStore) ingest(env []string, args ...string) string {
	s.Helper()
	outcome := clitest.Finish(s, clitest.Command(s, env, "ingest", append(args, "--data", s.dir)...))
	if outcome.ExitCode != 0 {
		s.Fatalf("ingest %v: exit code %d\n%s", args, outcome.ExitCode, outcome.Stderr)
	}
	return outcome.Stdout
}

func (s replayStore) expectRows(query string, rows ...string) {
	s.Helper()
	got := strings.ReplaceAll(strings.TrimSpace(clitest.Run(s, "aggregate", "sql", "--data", s.dir, query)), "\t", " ")
	if want := strings.Join(rows, "\n"); got != want {
		s.Errorf("%s\ngot:\n%s\nwant:\n%s", query, got, want)
	}
}

func (s replayStore) expectReplay(env []string, want string, args ...string) {
	s.Helper()
	if got := strings.Join(strings.Fields(s.ingest(env, append([]string{"replay"}, args...)...)), " "); !strings.Contains(got, want) {
		s.Errorf("replay %v printed %q, want %q in it", args, got, want)
	}
}

func (s replayStore) file(name string, lines ...string) string {
	s.Helper()
	path := filepath.Join(s.TempDir(), name)
	if err := os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o600); err != nil {
		s.Fatal(err)
	}
	return path
}

func (s replayStore) scan(example, time, stop string) string {
	payload := hex.EncodeToString(testenv.ReadShared(s, "examples", "vdv", example+".bin"))
	return fmt.Sprintf(`{"type":"scan","operator":902,"terminal":"1","time":%q,"stop":%q,"payload":%q}`, time, stop, payload)
}

func TestABarcodeBeforeItsKeyIsOneValidRowAfterReplay(t *testing.T) {
	s := replayStore{t, t.TempDir()}
	events := s.file("events.jsonl",
		s.scan("deutschlandticket", "2026-11-03T09:00:00", ""),
		s.scan("deutschlandticket", "2026-12-01T03:01:00", ""),
		`{"type":"TXEBER","operator":902,"terminal":"1","time":"2026-12-02T09:00:00","ticket":"vdv:901:8","product":"70:9999","counter":1}`,
		`{"type":"scan"}`)
	s.ingest(nil, "file", events)
	s.ingest([]string{"KONTROLLWERK_PAYLOAD_RETENTION_DAYS=0"}, "file", s.file("unkept.jsonl", s.scan("deutschlandticket", "2026-12-03T09:00:00", "")))
	s.expectRows("SELECT kind, value, controls FROM unknown_values", "key vdv:4445564456119826 3")
	storedAt := strings.Fields(clitest.Run(t, "aggregate", "sql", "--data", s.dir, "SELECT toUInt32(stored_at) FROM controls ORDER BY time"))

	s.ingest(nil, "import", "keys", testenv.Shared(t, "examples", "vdv", "keys"))
	s.ingest(nil, "import", "blocklist", "--as-of", "2026-12-02", s.file("list.csv", "ticket", "vdv:901:8"))
	s.expectReplay(nil, "again 3 verdicts changed 3", "--dry-run")
	s.expectReplay(nil, "again 1 verdicts changed 1 undecided -> valid 1 rejects resolved 0 of 1", "--to", "03.11.2026", "--reason", "unknown_key")
	s.expectReplay(nil, "again 3 verdicts changed 2 undecided -> invalid 1 valid -> invalid 1 left, payload expired 1")
	s.expectReplay([]string{"KONTROLLWERK_CLOCK_TOLERANCE=2m"}, "again 2 verdicts changed 1 invalid -> valid 1", "--month", "2026-12")
	s.ingest(nil, "file", events)
	s.expectRows("SELECT left(ticket, 5) = 'hash:' ? 'hash' : ticket, signature, verdict, reasons, toUInt32(stored_at) FROM controls ORDER BY time",
		"vdv:901:1 valid valid [] "+storedAt[0],
		"vdv:901:1 valid valid [] "+storedAt[1],
		"vdv:901:8 unchecked invalid ['blocked'] "+storedAt[2],
		"hash unknown_key undecided ['unknown_key'] "+storedAt[3])
}

func TestAVRRTicketAtRealStopsInHagen(t *testing.T) {
	const hauptbahnhof, inWabe582, unknown = "de:05914:2007", "de:05914:2017", "de:05914:99999"
	s := replayStore{t, t.TempDir()}
	s.ingest(nil, "import", "keys", testenv.Shared(t, "examples", "vdv", "keys"))
	s.ingest(nil, "import", "stops", testenv.Shared(t, "reference", "vrr-dino", "stop.din"))
	s.ingest(nil, "file", s.file("events.jsonl",
		s.scan("vrr-room-and-alternative", "2026-11-03T09:01:00", hauptbahnhof),
		s.scan("vrr-room-and-alternative", "2026-11-03T09:02:00", inWabe582),
		s.scan("vrr-room-and-alternative", "2026-11-03T09:03:00", unknown),
		s.scan("wt-eav-code", "2026-11-03T09:04:00", "")))
	s.expectRows("SELECT kind, value, controls FROM unknown_values",
		"product 70:10610 3", "room 70:133107 3", "room 70:140001 3", "product 77:10036 1", "room 77:150597 1",
		"stop de:05914:99999 1", "zone 77:75011 1", "zone 77:75012 1")

	s.ingest(nil, "import", "areas", s.file("rooms.csv", "pv;room;zones", "70;133107;580", "70;140001;580|584"))
	s.expectReplay(nil, "valid -> invalid 1")
	s.expectRows("SELECT tariff, rooms, price_level, price_label, eav_code, check_place, verdict, reasons FROM controls ORDER BY time",
		"VRR [133107,140001] C C 7  passed valid []",
		"VRR [133107,140001] C C 7  failed invalid ['outside_area']",
		"VRR [133107,140001] C C 7  unchecked valid []",
		"WT [150597] 12  123456 unchecked valid []")
}

func TestReplayRefusesAnImpossiblePeriod(t *testing.T) {
	for _, args := range [][]string{{"--from", "soon"}, {"--month", "11"}, {"--from", "2026-11-02", "--to", "2026-11-01"}, {"--month", "2026-11", "--to", "2026-11-05"}} {
		outcome := clitest.Finish(t, clitest.Command(t, nil, "ingest", append([]string{"replay", "--data", t.TempDir()}, args...)...))
		if outcome.ExitCode != 2 {
			t.Errorf("%v: exit code %d\n%s", args, outcome.ExitCode, outcome.Stderr)
		}
	}
}
