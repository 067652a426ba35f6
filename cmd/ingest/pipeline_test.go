package main

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"

	"kontrollwerk/internal/lab/clitest"
	"kontrollwerk/internal/lab/kafkatest"
)

const oneReturn = `{"type":"return","ticket":"vdv:901:1","time":"2026-11-03T12:00:00"}`

func TestRunDrainsOnSIGTERMAndFileAndReconcileAgree(t *testing.T) {
	broker, data := kafkatest.StartFake(t, kfake.SeedTopics(1, "events")), t.TempDir()
	kafkatest.Produce(t, broker.Client(t), "events", []byte(oneReturn), []byte("Erika Mustermann"), []byte(oneReturn))
	run := clitest.Command(t, append(broker.Environment(), "KONTROLLWERK_BATCH_SIZE=2", "KONTROLLWERK_FLUSH_INTERVAL=1h"),
		"ingest", "run", "--data", data, "--topics", "events")
	client := broker.Connect(t).Client
	go func() {
		request := &kafka.OffsetFetchRequest{GroupID: "kontrollwerk", Topics: map[string][]int{"events": {0}}}
		for ; t.Context().Err() == nil; time.Sleep(50 * time.Millisecond) {
			if response, err := client.OffsetFetch(t.Context(), request); err == nil && len(response.Topics["events"]) == 1 && response.Topics["events"][0].CommittedOffset == 2 {
				_ = run.Process.Signal(syscall.SIGTERM)
				return
			}
		}
	}()
	outcome := clitest.Finish(t, run)
	if outcome.ExitCode != 0 || !strings.HasPrefix(outcome.Stdout, "received   3\nstored     1\nduplicate  1\nrejected   1\n") || strings.Contains(outcome.Stderr, "Mustermann") {
		t.Fatalf("run: %+v", outcome)
	}

	file := clitest.Command(t, nil, "ingest", "file", "--data", data, "--json", "-")
	file.Stdin = strings.NewReader(oneReturn + "\nbroken\n")
	if outcome := clitest.Finish(t, file); outcome.ExitCode != 0 || !strings.HasPrefix(outcome.Stdout, `{"received":2,"stored":0,"duplicate":1,"rejected":1,`) {
		t.Errorf("file: %+v", outcome)
	}
	report := strings.Join(strings.Fields(clitest.Run(t, "ingest", "reconcile", "--data", data)), " ")
	if !strings.HasSuffix(report, "events 0 0-2 3 1 1 1 0 0 0 stdin 0 1-2 2 0 1 1 0 0 0") {
		t.Errorf("reconcile: %s", report)
	}

	wrong := clitest.Command(t, []string{"KONTROLLWERK_SECRET=not the generated secret"}, "ingest", "file", "--data", data, os.DevNull)
	if outcome := clitest.Finish(t, wrong); outcome.ExitCode != 1 || !strings.Contains(outcome.Stderr, "KONTROLLWERK_SECRET") {
		t.Errorf("wrong secret: %+v", outcome)
	}
}

func TestRunNamesTheMissingSettingBeforeItMakesAStore(t *testing.T) {
	data := filepath.Join(t.TempDir(), "data")
	outcome := clitest.Finish(t, clitest.Command(t, nil, "ingest", "run", "--data", data))
	if _, err := os.Stat(data); err == nil || outcome.ExitCode != 1 || !strings.Contains(outcome.Stderr, "KONTROLLWERK_KAFKA_BROKERS") {
		t.Errorf("got %+v, %v", outcome, err)
	}
}
