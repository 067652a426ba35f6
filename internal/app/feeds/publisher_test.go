package feeds

import (
	"bytes"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas"
	"kontrollwerk/sinks/topics"
)

const verdicts = "valid invalid undecided"

func TestCountsFollowTheStore(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	p := w.publisher()
	w.judge(1, 2, 0, "undecided")
	w.judge(2, 2, 70, "valid")
	w.judge(3, 3, 70, "invalid")
	w.expectWritten(p, 3)
	w.expectWritten(p, 0)
	w.expectWritten(w.publisher(), 0)
	w.expect(dailyCounts, "kw", verdicts, "2026-11-02/901/0//0:1 0 0 1 | 2026-11-02/901/70//70:1 1 0 0 | 2026-11-03/901/70//70:1 0 1 0")

	w.judge(1, 2, 70, "valid") // a replay reads the product, and its old group vanishes
	w.expectWritten(p, 2)
	w.expect(dailyCounts, "kw", verdicts, "2026-11-02/901/70//70:1 2 0 0 | 2026-11-03/901/70//70:1 0 1 0")

	// A whole day goes while no publisher runs, as after a crash between computing and publishing.
	w.exec("DELETE FROM control_rows WHERE toDate(time) = '2026-11-03'")
	w.expectWritten(w.publisher(), 1)
	w.expectWritten(p, 0)
	w.expect(dailyCounts, "kw", verdicts, "2026-11-02/901/70//70:1 2 0 0")
}

func TestFindingsFollowTheStore(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	p := w.publisher()
	for _, id := range []string{"dismissed", "erased", "withdrawn"} {
		w.find(id, "ticket", "[70]", false)
	}
	w.expectWritten(p, 3)
	w.expectWritten(p, 0)
	if _, err := fraud.SetStatus(t.Context(), w.db, "dismissed", fraud.Mark{Status: fraud.Dismissed, By: "analyst"}); err != nil {
		t.Fatal(err)
	}
	w.expectWritten(p, 1)
	w.find("withdrawn", "ticket", "[70]", true)
	w.expectWritten(p, 1)
	w.exec("DELETE FROM finding_rows WHERE id = 'erased'")
	w.expectWritten(p, 1)
	w.expect(findings, "kw", "status", "dismissed dismissed")
}

func TestAPVGetsOnlyItsOwn(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.settings.PVs = []string{"70", " 102"}
	p := w.publisher()
	w.judge(1, 2, 70, "valid")
	w.judge(2, 2, 102, "invalid")
	w.judge(3, 2, 0, "undecided")
	w.find("own", "ticket", "[70]", false)
	w.find("other", "seller", "[102]", false)
	w.find("shared", "ticket", "[70, 102]", false)
	w.find("terminal", "terminal", "[70]", false)
	w.expectWritten(p, 3+2+4+2)
	w.expect(dailyCounts, "kw.pv-70", verdicts, "2026-11-02/901/70//70:1 1 0 0")
	w.expect(dailyCounts, "kw.pv-102", verdicts, "2026-11-02/901/102//102:1 0 1 0")
	w.expect(findings, "kw.pv-70", "pvs", "own [70]")

	w.find("own", "ticket", "[70, 102]", false)
	w.expectWritten(p, 2)
	w.expect(findings, "kw.pv-70", "pvs", "")
	w.expect(findings, "kw.pv-102", "pvs", "other [102]")
}

func TestAStalePublisherIsOverruled(t *testing.T) {
	t.Parallel()
	const topic, truth = "kw.daily-counts", "2026-11-02/901/70//70:1 1 0 0"
	w := newWorld(t)
	p, stale := w.publisher(), w.broker.Client(t)
	w.judge(1, 2, 70, "undecided")
	w.judge(2, 2, 0, "undecided")
	w.expectWritten(p, 2)
	w.judge(1, 2, 70, "valid")
	w.exec("DELETE FROM control_rows WHERE pv = 0")
	w.expectWritten(p, 2)
	w.expectWritten(p, 0)

	history := w.broker.ReadAll(t, topic)
	vanished, outdated, current := history[0], history[1], history[2]
	for name, late := range map[string]*kgo.Record{
		"a key that has vanished": vanished,
		"an old value":            outdated,
		"a tombstone":             {Key: current.Key},
		"something else":          {Key: current.Key, Value: []byte("?")},
	} {
		if err := stale.ProduceSync(t.Context(), &kgo.Record{Topic: topic, Key: late.Key, Value: late.Value}).FirstErr(); err != nil {
			t.Fatal(name, err)
		}
		w.expectWritten(p, 1)
		w.expect(dailyCounts, "kw", verdicts, truth)
	}
	version := func(value []byte) int64 { return decode(t, dailyCounts, value)["version"].(int64) }
	last := consume(t, w.broker.Broker, "kw", dailyCounts)[string(current.Key)]["version"].(int64)
	if version(outdated.Value) >= version(current.Value) || version(current.Value) >= last {
		t.Errorf("the versions %d, %d, %d do not rise", version(outdated.Value), version(current.Value), last)
	}
}

func TestADeletedTopicIsFilledAgain(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	p := w.publisher()
	w.judge(1, 2, 70, "valid")
	w.expectWritten(p, 1)
	w.expectWritten(p, 0)
	must(w.broker.Connect(t).Client.DeleteTopics(t.Context(), &kafka.DeleteTopicsRequest{Topics: []string{"kw.daily-counts"}}))
	w.expectWritten(p, 1)
	w.expect(dailyCounts, "kw", verdicts, "2026-11-02/901/70//70:1 1 0 0")
}

func TestUnfitTopicsAreRefusedAndTheOthersServed(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.broker.Broker.CreateTopic(t, "kw.findings", 2)
	w.broker.Broker.CreateTopic(t, "kw.statements", 1, kafka.ConfigEntry{ConfigName: "cleanup.policy", ConfigValue: "delete"})
	w.judge(1, 2, 70, "valid")
	written, err := w.publisher().Publish(t.Context())
	if written != 1 || err == nil || !strings.Contains(err.Error(), "it has 2 partitions") || !strings.Contains(err.Error(), "set it to compact") {
		t.Errorf("wrote %d records, with error %v", written, err)
	}
}

func TestAnOutageFailsOneRound(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.settings.Timeout = 5 * time.Second
	p := w.publisher()
	w.expectWritten(p, 0)
	w.judge(1, 2, 70, "valid")
	var back atomic.Bool
	w.broker.ControlKey(kmsg.Produce.Int16(), func(kmsg.Request) (kmsg.Response, error, bool) {
		w.broker.KeepControl()
		if back.Load() {
			return nil, nil, false
		}
		return nil, kerr.NetworkException, true // which closes the connection
	})
	// The job runner would retry an outage of the store, and run no other job meanwhile.
	if _, err := p.Publish(t.Context()); err == nil || store.IsOutage(err) {
		t.Errorf("got %v, want an error that is not taken for the store's", err)
	}
	back.Store(true)
	w.expectWritten(p, 1)
}

func TestWithARegistryValuesHaveConfluentsFraming(t *testing.T) {
	t.Parallel()
	registry := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var request struct{ Schema string }
		id := 1
		if json.NewDecoder(r.Body).Decode(&request) == nil && request.Schema == schemas.DailyCounts &&
			r.Method == http.MethodPost && r.URL.Path == "/subjects/kw.daily-counts-value/versions" {
			id = 0x0102
		}
		_ = json.NewEncoder(w).Encode(map[string]int{"id": id})
	}))
	defer registry.Close()
	w := newWorld(t)
	w.judge(1, 2, 70, "valid")
	w.expectWritten(w.publisher(), 1)
	w.settings.Formats.RegistryURL = registry.URL
	w.expectWritten(w.publisher(), 1)
	w.expectWritten(w.publisher(), 0)
	if value := w.broker.ReadAll(t, "kw.daily-counts")[1].Value; !bytes.HasPrefix(value, []byte{0, 0, 0, 1, 2}) {
		t.Errorf("the value is %x", value)
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	for want, s := range map[string]topics.Settings{
		"needs KONTROLLWERK_PUBLISH_PREFIX": {PVs: []string{"70"}},
		"PUBLISH_PREFIX: want":              {Prefix: "a/b"},
		`"VRR" is no org id`:                {Prefix: "kw", Timeout: time.Second, PVs: []string{"VRR"}},
		"KAFKA_BROKERS is required":         {Prefix: "kw", Timeout: time.Second},
	} {
		if _, err := topics.New(s, zerolog.Nop()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestSalesAndFinalAccounts(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.settings.PVs = []string{"70"}
	p, sold := w.publisher(), All(nil)[3]
	w.exec(`INSERT INTO issuance_rows (ticket, product, seller, room, price_level, valid_from, valid_until, price_cents) VALUES
		('a', '70:1', 901, 7, 'A', '2025-11-02', '2025-11-03', 300), ('b', '70:1', 901, 7, 'A', '2025-11-02', '2025-11-03', 400),
		('c', '102:1', 902, 0, '', '2025-12-02', '2025-12-03', 500)`)
	w.expectWritten(p, 2+1)
	w.expect(sold, "kw.pv-70", "tickets cents", "2025-11/70:1/7/A/901 2 700")

	rules, err := scheme.Parse("scheme", "pools: [{name: p, split: {by: seller}}]")
	closePeriod := func(text string) {
		period, _ := revenue.ParsePeriod(text)
		if _, closing := (revenue.Request{Period: period, Scheme: rules}).Close(t.Context(), w.db); err != nil || closing != nil {
			t.Fatal(err, closing)
		}
	}
	closePeriod("2025-11")
	w.exec("INSERT INTO return_rows (ticket, time) VALUES ('a', '2025-11-01')")
	closePeriod("2025-11..2025-12")
	w.expectWritten(p, 2+3)
	w.expect(sold, "kw.pv-70", "tickets cents", "2025-11/70:1/7/A/901 1 400")
	w.expect(statements, "kw", "cents corrections", "2025-11 700 [] | 2025-11..2025-12 0 [map[cents:-300 month:2025-11 pool:p receiver:901]] | 2025-12 500 []")
}
