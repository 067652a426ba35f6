package pipeline_test

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/twmb/franz-go/pkg/kfake"

	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/lab/kafkatest"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/pipeline"
)

func TestAnInterruptedReplayGoesOnWhereItStopped(t *testing.T) {
	const controls = 40000 // more than a page
	var events strings.Builder
	for i := range controls {
		at := time.Date(2026, time.November, 3, 0, 0, i, 0, time.UTC).Format(time.RFC3339)
		fmt.Fprintf(&events, `{"type":"TXEBER","operator":902,"terminal":"1","time":%q,"ticket":"vdv:33669:%d","product":"70:9999","counter":1}`+"\n", at, i)
	}
	t.Setenv("KONTROLLWERK_SECRET", strings.Repeat("replay", 8))
	db := storetest.Open(t)
	open := func() *pipeline.Pipeline {
		settings, err := config.Load[pipeline.Settings](t.Context())
		if err != nil {
			t.Fatal(err)
		}
		p, err := pipeline.Open(t.Context(), db, settings, zerolog.Nop())
		if err != nil {
			t.Fatal(err)
		}
		return p
	}
	counts, err := open().RunFiles(t.Context(), pipeline.Files{Paths: []string{"-"}, Stdin: strings.NewReader(events.String())})
	if err != nil || counts.Invalid != controls {
		t.Fatalf("controls of a test org: %+v, %v", counts, err)
	}

	t.Setenv("KONTROLLWERK_ALLOW_TEST_TICKETS", "true")
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	first, err := open().Replay(ctx, pipeline.ReplayOptions{Progress: func(uint64) { interrupt() }})
	if !errors.Is(err, context.Canceled) || first.Resumed || first.Controls == 0 || first.Controls >= controls {
		t.Fatalf("interrupted: %+v, %v", first, err)
	}
	second, err := open().Replay(t.Context(), pipeline.ReplayOptions{})
	if err != nil || !second.Resumed || first.Changed+second.Changed != controls || first.Controls+second.Controls != controls {
		t.Fatalf("after %+v: %+v, %v", first, second, err)
	}
	var rows, valid uint64
	if err := db.QueryRow(t.Context(), "SELECT count(), countIf(verdict = 'valid') FROM controls").Scan(&rows, &valid); err != nil || rows != controls || valid != controls {
		t.Errorf("%d rows, %d of them valid, %v", rows, valid, err)
	}
}

func TestAFullerReportSurvivesMasterDataThatWasNotPickedUpYet(t *testing.T) {
	const control = `{"type":"TXEBER","operator":902,"terminal":"1","time":"2026-11-03T12:00:00","ticket":"vdv:901:1","product":"70:9999"`
	r := newRig(t)
	behind := r.open()
	r.expectCounts("1 1 0 0")(r.load(writeFile(t, "poor.jsonl", []byte(control+"}"))))
	if _, err := r.open().Replay(t.Context(), pipeline.ReplayOptions{}); err != nil {
		t.Fatal(err)
	}
	fuller := writeFile(t, "fuller.jsonl", []byte(control+`,"line":"U42"}`))
	r.expectCounts("1 0 1 0")(behind.RunFiles(t.Context(), pipeline.Files{Paths: []string{fuller}}))
	r.expect("SELECT line, master_version FROM controls", "U42 1")
	r.expectAccounts("2 1 1 0 0")
}

func TestAReplayResolvesAReject(t *testing.T) {
	r := newRig(t)
	schema, foreign := foreignReturn(t)
	broker := kafkatest.StartFake(t, kfake.SeedTopics(1, topic))
	kafkatest.Produce(t, broker.Client(t), topic, foreign, []byte("broken"))
	r.expectCounts("2 0 0 2")(r.consume(kafkaSettings(broker.Broker, "group")))
	r.settings.Formats.SchemaDir = filepath.Dir(writeFile(t, "return.avsc", []byte(schema)))
	report, err := r.open().Replay(t.Context(), pipeline.ReplayOptions{})
	r.expectCounts("2 1 0 1")(report.Rejects, err)
	r.expect("SELECT (SELECT any(ticket) FROM returns), groupArray(position) FROM rejects", "vdv:901:7 [1]")
	r.expect("SELECT received, stored, duplicate, rejected FROM deliveries", "2 1 0 1")
	r.expectAccounts("2 1 0 1 0")
}
