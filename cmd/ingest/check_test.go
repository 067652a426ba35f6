package main

import (
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"

	"kontrollwerk/internal/lab/clitest"
	"kontrollwerk/internal/lab/kafkatest"
	"kontrollwerk/internal/store/storetest"
)

const aReturn = `{"type":"return","ticket":"vdv:901:1","time":"2026-11-02T09:00:00"}`

func expectCheck(t *testing.T, env, args []string, exitCode int, lines ...string) {
	t.Helper()
	outcome := clitest.Finish(t, clitest.Command(t, env, "ingest", append([]string{"check"}, args...)...))
	if outcome.ExitCode != exitCode || strings.Contains(outcome.Stdout+outcome.Stderr, "hunter2") {
		t.Errorf("exit code %d, want %d and no password\n%s%s", outcome.ExitCode, exitCode, outcome.Stdout, outcome.Stderr)
	}
	for _, line := range lines {
		if !strings.Contains(strings.Join(strings.Fields(outcome.Stdout), " "), line) {
			t.Errorf("no %q in:\n%s", line, outcome.Stdout)
		}
	}
}

func TestCheckSaysWhatToMend(t *testing.T) {
	s := replayStore{t, filepath.Join(t.TempDir(), "data")}
	args := []string{"--data", s.dir, "--timeout", "2m"}
	expectCheck(t, nil, args, 0, "ok settings", "warning store there is no store", "skipped kafka")
	if proof := clitest.Finish(t, clitest.Command(t, nil, "ingest", "reconcile", "--data", s.dir)); proof.ExitCode != 2 || !strings.Contains(proof.Stderr, "holds no store") {
		t.Errorf("reconciling no store: %+v", proof)
	}
	if _, err := os.Stat(s.dir); err == nil {
		t.Error("the check or the proof made a store")
	}
	expectCheck(t, []string{"KONTROLLWERK_FRAUD_TOP_SPEED_KMH=fast"}, args, 1, "failed settings setting KONTROLLWERK_FRAUD_TOP_SPEED_KMH: want a number")
	expectCheck(t, []string{"KONTROLLWERK_KAFKA_BROKER=hunter2", "KONTROLLWERK_BATCH_SIZE=many", "KONTROLLWERK_CONTROL_RETENTION_DAYS=30"}, args, 1,
		"did you mean KONTROLLWERK_KAFKA_BROKERS?", "failed settings setting KONTROLLWERK_BATCH_SIZE", "warning settings controls expire after 30 days")

	s.ingest(nil, "file", s.file("events.jsonl", aReturn))
	broker := kafkatest.StartFake(t, kfake.SeedTopics(2, "good", "bad", "empty"))
	kafkatest.Produce(t, broker.Client(t), "good", []byte(aReturn), []byte(aReturn), []byte(aReturn))
	kafkatest.Produce(t, broker.Client(t), "bad", []byte("\x00\x00\x00\x00\x07avro"), nil)
	expectCheck(t, append(broker.Environment(), "KONTROLLWERK_SECRET=another secret: hunter2"), append(args, "--topics", "good,bad,empty,absent"), 1,
		"ok store", "failed secret", "warning keys there are none", "ok kafka topic good has 2 partitions, and 3 recent",
		"failed kafka topic bad: 2 of 2", "ok kafka topic empty", "failed kafka topic absent does not exist")
}

func TestCheckNamesEachMissingGrant(t *testing.T) {
	server := storetest.StartServer(t, storetest.User{Name: "owner", Grants: []string{"ALL ON " + storetest.Database + ".*"}})
	args := []string{"--timeout", "2m"}
	on := func(user string, protocol storetest.Protocol) []string {
		return append(storetest.Environment(server.As(user, protocol)), "KONTROLLWERK_SECRET=a secret for the test")
	}
	expectCheck(t, on("owner", storetest.Native), args, 1, "failed grants the user lacks GRANT SELECT ON system.parts",
		"lacks GRANT SELECT ON system.detached_parts", "lacks GRANT TABLE ENGINE ON Null")
	expectCheck(t, on(storetest.Documented, storetest.HTTP), args, 0, "ok grants", "with a plain database")
	expectCheck(t, append(on(storetest.Documented, storetest.HTTP), "KONTROLLWERK_CLICKHOUSE_CLUSTER=main"), args, 1,
		"lacks GRANT SYSTEM SYNC REPLICA", "failed store KONTROLLWERK_CLICKHOUSE_CLUSTER is set, but")
}

func TestCheckGivesUpOnServicesThatNeverAnswer(t *testing.T) {
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	address := silent.Addr().String()
	expectCheck(t, []string{"KONTROLLWERK_CLICKHOUSE_DSN=clickhouse://user:hunter2@" + address, "KONTROLLWERK_SCHEMA_REGISTRY_URL=http://user:hunter2@" + address},
		[]string{"--brokers", address, "--topics", "scans", "--timeout", "200ms"}, 1, "failed store", "failed registry", "failed kafka")
}
