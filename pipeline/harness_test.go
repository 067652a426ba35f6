package pipeline_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/lab/kafkatest"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/pipeline"
	"kontrollwerk/sinks/eventstore"
)

const topic = "events"

// rig is a store with what runs on it.
type rig struct {
	t        *testing.T
	db       *store.Store
	settings pipeline.Settings
}

func newRig(t *testing.T) *rig { return rigOn(t, storetest.Open(t)) }

func rigOn(t *testing.T, db *store.Store) *rig {
	r := &rig{t: t, db: db, settings: pipeline.Settings{BatchSize: 1000, FlushInterval: 100 * time.Millisecond, DrainTimeout: time.Minute}}
	r.settings.Retention.PayloadRetentionDays, r.settings.Vault.Secret = 90, "a secret for tests only"
	return r
}

func (r *rig) open() *pipeline.Pipeline {
	r.t.Helper()
	p, err := pipeline.Open(r.t.Context(), r.db, r.settings, zerolog.New(zerolog.NewTestWriter(r.t)).Level(zerolog.WarnLevel))
	if err != nil {
		r.t.Fatal(err)
	}
	return p
}

func (r *rig) query(sql string) string {
	r.t.Helper()
	var out strings.Builder
	if err := r.db.WriteQuery(r.t.Context(), &out, "tsv", sql); err != nil {
		r.t.Fatal(err)
	}
	return strings.Join(strings.Fields(out.String()), " ")
}

func (r *rig) expect(sql, want string) {
	r.t.Helper()
	if got := r.query(sql); got != want {
		r.t.Errorf("%s\n got %q\nwant %q", sql, got, want)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(3 * time.Minute); !holds(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("never came true: %s", what)
		}
	}
}

func (r *rig) awaitReturns(count int) {
	r.t.Helper()
	eventually(r.t, fmt.Sprint(count, " returns"), func() bool { return r.query("SELECT count() FROM return_rows FINAL") == fmt.Sprint(count) })
}

// expectCounts takes what a run returns, and compares received, stored, duplicate and rejected.
func (r *rig) expectCounts(want string) func(pipeline.Counts, error) {
	return func(c pipeline.Counts, err error) {
		r.t.Helper()
		if got := fmt.Sprint(c.Received, c.Stored, c.Duplicate, c.Rejected); err != nil || got != want {
			r.t.Errorf("counts %s, %v; want %s", got, err, want)
		}
	}
}

// expectAccounts compares the sums of received, stored, duplicate, rejected and skipped.
func (r *rig) expectAccounts(want string) {
	r.t.Helper()
	accounts, err := eventstore.Reconcile(r.t.Context(), r.db, time.Unix(0, 0))
	var sums [5]uint64
	for _, a := range accounts {
		if !a.Balanced() {
			r.t.Errorf("unbalanced: %+v", a)
		}
		for i, count := range []uint64{a.Received, a.Stored, a.Duplicate, a.Rejected, a.Skipped} {
			sums[i] += count
		}
	}
	if got := strings.Trim(fmt.Sprint(sums), "[]"); err != nil || got != want {
		r.t.Errorf("accounts %s, %v; want %s", got, err, want)
	}
}

func kafkaSettings(broker kafkatest.Broker, group string) pipeline.KafkaSettings {
	return pipeline.KafkaSettings{Connection: broker.Settings(), Topics: []string{topic}, Group: group, SessionTimeout: 10 * time.Second, UntilCaughtUp: true}
}

// start consumes until stop is called.
func (r *rig) start(p *pipeline.Pipeline, settings pipeline.KafkaSettings) (stop func() (pipeline.Counts, error)) {
	ctx, cancel := context.WithCancel(r.t.Context())
	var counts pipeline.Counts
	var err error
	done := make(chan struct{})
	settings.UntilCaughtUp = false
	go func() {
		defer close(done)
		counts, err = p.RunKafka(ctx, settings)
	}()
	stop = func() (pipeline.Counts, error) {
		cancel()
		<-done
		return counts, err
	}
	r.t.Cleanup(func() { _, _ = stop() })
	return stop
}

// returns are the simplest events: those of the tickets from first to before next.
func returns(first, next int) (values [][]byte) {
	for number := first; number < next; number++ {
		values = append(values, fmt.Appendf(nil, `{"type":"return","ticket":"vdv:901:%d","time":"2026-11-03T12:00:00"}`, number))
	}
	return values
}

func writeFile(t *testing.T, name string, content []byte) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
