package pipeline_test

import (
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/sasl/scram"

	"kontrollwerk/internal/lab/kafkatest"
	"kontrollwerk/internal/platform/kafkaconn"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/pipeline"
	"kontrollwerk/pipeline/eventwriter"
	"kontrollwerk/schemas"
	"kontrollwerk/schemas/model"
)

func (r *rig) consume(settings pipeline.KafkaSettings) (pipeline.Counts, error) {
	return r.open().RunKafka(r.t.Context(), settings)
}

func TestInterleavedTransactionsGiveOnlyTheCommitted(t *testing.T) {
	t.Parallel()
	broker, r := kafkatest.StartFake(t, kfake.SeedTopics(2, topic)), newRig(t)
	random := rand.New(rand.NewPCG(1, 2))
	producers := []*kgo.Client{broker.Client(t, kgo.TransactionalID("a")), broker.Client(t, kgo.TransactionalID("b")), broker.Client(t, kgo.TransactionalID("c"))}
	var committed []string
	for next := 0; next < 90; {
		for _, producer := range producers {
			if err := producer.BeginTransaction(); err != nil {
				t.Fatal(err)
			}
			kafkatest.Produce(t, producer, topic, returns(next, next+3)...)
			next += 3
		}
		for i, producer := range producers {
			commit := random.IntN(2) == 0
			if err := producer.EndTransaction(t.Context(), kgo.TransactionEndTry(commit)); err != nil {
				t.Fatal(err)
			}
			if first := next - 9 + 3*i; commit {
				committed = append(committed, fmt.Sprint(first), fmt.Sprint(first+1), fmt.Sprint(first+2))
			}
		}
	}
	if err := producers[0].BeginTransaction(); err != nil { // and left open
		t.Fatal(err)
	}
	kafkatest.Produce(t, producers[0], topic, returns(100, 102)...)
	r.settings.BatchSize = 16
	count := len(committed)
	r.expectCounts(fmt.Sprint(count, count, 0, 0))(r.consume(kafkaSettings(broker.Broker, "group")))
	r.expect("SELECT toUInt32(splitByChar(':', ticket)[3]) FROM returns ORDER BY 1", strings.Join(committed, " "))
	r.expectCounts("0 0 0 0")(r.consume(kafkaSettings(broker.Broker, "group")))
	r.expectCounts(fmt.Sprint(count, 0, count, 0))(r.consume(kafkaSettings(broker.Broker, "another group")))
	r.expectAccounts(fmt.Sprint(count, count, 0, 0, 0))
}

func TestLostOffsetsStopTheConsumerUntilTheyAreSkipped(t *testing.T) {
	t.Parallel()
	broker, r := kafkatest.StartFake(t, kfake.SeedTopics(1, topic)), newRig(t)
	producer, settings := broker.Client(t), kafkaSettings(broker.Broker, "group")
	kafkatest.Produce(t, producer, topic, returns(0, 3)...)
	r.expectCounts("3 3 0 0")(r.consume(settings))
	kafkatest.Produce(t, producer, topic, returns(3, 10)...)
	if err := broker.DeleteRecords(topic, 0, 8); err != nil {
		t.Fatal(err)
	}
	for _, group := range []string{"group", "a group without offsets"} {
		if _, err := r.consume(kafkaSettings(broker.Broker, group)); !strings.Contains(fmt.Sprint(err), "offsets 3 to 7 were deleted") {
			t.Errorf("%s: %v", group, err)
		}
	}
	settings.SkipLostOffsets = true
	r.expectCounts("2 2 0 0")(r.consume(settings))
	r.expectAccounts("5 5 0 0 5")
}

func TestCompactedTopicIsReadToItsEnd(t *testing.T) {
	t.Parallel()
	broker, r := kafkatest.StartFake(t), newRig(t)
	broker.Broker.CreateTopic(t, topic, 1, kafka.ConfigEntry{ConfigName: "cleanup.policy", ConfigValue: "compact"})
	producer := broker.Client(t)
	for i, value := range returns(0, 12) {
		if err := producer.ProduceSync(t.Context(), &kgo.Record{Topic: topic, Key: []byte{byte(min(i, 2))}, Value: value}).FirstErr(); err != nil {
			t.Fatal(err)
		}
	}
	broker.Compact() // it spares the newest record, and so the one before it too
	r.expectCounts("4 4 0 0")(r.consume(kafkaSettings(broker.Broker, "group")))
	r.expectAccounts("4 4 0 0 0")
}

func TestRejectsGoToTheDeadLetterTopicAndCanBeReplayed(t *testing.T) {
	t.Parallel()
	broker, r := kafkatest.StartFake(t, kfake.SeedTopics(1, topic, "dead")), newRig(t)
	schema, foreign := foreignReturn(t)
	producer := broker.Client(t, kgo.ProducerBatchMaxBytes(2<<20))
	kafkatest.Produce(t, producer, topic, nil, foreign, make([]byte, 1<<20+1), returns(0, 1)[0])
	settings := kafkaSettings(broker.Broker, "group")
	settings.DeadLetterTopic = "dead"
	r.expectCounts("4 1 0 3")(r.consume(settings))
	r.expect("SELECT source, position, code FROM rejects ORDER BY position", "events 0 empty events 1 unknown_schema events 2 too_large")

	var letters []*kgo.Record
	for reader := broker.Client(t, kgo.ConsumeTopics("dead")); len(letters) < 3; {
		letters = append(letters, reader.PollFetches(t.Context()).Records()...)
	}
	if string(letters[1].Key) != "events/0/1" || string(letters[1].Value) != string(foreign) || len(letters[2].Value) != 0 {
		t.Errorf("dead letters: %q %q, then %d bytes", letters[1].Key, letters[1].Value, len(letters[2].Value))
	}

	r.settings.Formats.SchemaDir = filepath.Dir(writeFile(t, "return.avsc", []byte(schema)))
	r.expectCounts("3 1 0 2")(r.open().ReplayRejects(t.Context()))
	r.expectCounts("2 0 0 2")(r.open().ReplayRejects(t.Context()))
	r.expect("SELECT ticket FROM returns ORDER BY ticket", "vdv:901:0 vdv:901:7")
	r.expectAccounts("4 2 0 2 0")
}

func get(handler http.Handler, path string) (status int, body string) {
	response := httptest.NewRecorder()
	handler.ServeHTTP(response, httptest.NewRequest(http.MethodGet, path, nil))
	return response.Code, response.Body.String()
}

func TestStoppingDrainsAndCommits(t *testing.T) {
	t.Parallel()
	broker, r := kafkatest.StartFake(t, kfake.SeedTopics(1, topic)), newRig(t)
	r.settings.BatchSize, r.settings.FlushInterval = 4, time.Hour
	monitor, p, settings := pipeline.NewMonitor(), r.open(), kafkaSettings(broker.Broker, "group")
	alive, _ := get(monitor, "/healthz")
	if ready, _ := get(monitor, "/readyz"); alive != http.StatusOK || ready != http.StatusServiceUnavailable {
		t.Errorf("before the start: /healthz %d, /readyz %d", alive, ready)
	}
	monitor.Watch(p)
	kafkatest.Produce(t, broker.Client(t), topic, append([][]byte{[]byte("{"), returns(0, 1)[0]}, returns(0, 4)...)...)
	stop := r.start(p, settings)
	for _, line := range []string{
		`lag_offsets{partition="0",topic="events"} 2`, "received_total 4", `events_total{outcome="stored"} 2`, `events_total{outcome="duplicate"} 1`,
		`rejects_total{code="malformed"} 1`, `batch_seconds_count{stage="write"} 1`, "ready 1",
	} {
		eventually(t, line, func() bool {
			_, metrics := get(monitor, "/metrics")
			return strings.Contains(metrics, "\nkontrollwerk_ingest_"+line+"\n")
		})
	}
	r.expectCounts("6 4 1 1")(stop())
	r.expectCounts("0 0 0 0")(r.consume(settings))
}

func TestMembersComeAndGo(t *testing.T) {
	t.Parallel()
	broker, r := kafkatest.StartFake(t, kfake.NumBrokers(2), kfake.SeedTopics(4, topic)), newRig(t)
	producer, settings := broker.Client(t), kafkaSettings(broker.Broker, "group")
	settings.SessionTimeout = 3 * time.Second
	stopFirst := r.start(r.open(), settings)
	kafkatest.Produce(t, producer, topic, returns(0, 40)...)
	r.awaitReturns(40)
	second, monitor := r.open(), pipeline.NewMonitor()
	monitor.Watch(second)
	stopSecond := r.start(second, settings)
	kafkatest.Produce(t, producer, topic, returns(40, 80)...)
	eventually(t, "the second member is ready", func() bool { status, _ := get(monitor, "/readyz"); return status == http.StatusOK })
	broker.ShufflePartitionLeaders()
	kafkatest.Produce(t, producer, topic, returns(80, 120)...)
	_, firstErr := stopFirst()
	kafkatest.Produce(t, producer, topic, returns(120, 160)...)
	r.awaitReturns(160)
	if counts, err := stopSecond(); err != nil || firstErr != nil || counts.Stored < 40 {
		t.Errorf("%v; the second member: %+v, %v", firstErr, counts, err)
	}
	r.expectAccounts("160 160 0 0 0")
}

func TestOutagesOfRegistryAndStoreCommitAndRejectNothing(t *testing.T) {
	t.Parallel()
	broker, server := kafkatest.StartFake(t, kfake.SeedTopics(1, topic)), storetest.StartServer(t)
	r := rigOn(t, storetest.OpenWith(t, server.Settings()))
	var requests atomic.Int32
	registry := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if requests.Add(1) < 3 {
			http.Error(w, "away", http.StatusBadGateway)
			return
		}
		fmt.Fprintf(w, `{"schema":%q}`, schemas.Issuance)
	}))
	defer registry.Close()
	event := eventwriter.Outgoing{Event: model.Event{Return: &model.Return{Ticket: "vdv:901:1", Time: time.Unix(1.79e9, 0)}}}
	value, err := event.AppendConfluent(nil, 1)
	if err != nil {
		t.Fatal(err)
	}
	r.settings.Formats.RegistryURL, r.settings.DrainTimeout = registry.URL, 200*time.Millisecond
	producer, settings := broker.Client(t), kafkaSettings(broker.Broker, "group")
	restart := func() {
		if err := server.Start(); err != nil {
			t.Fatal(err)
		}
	}
	stop := r.start(r.open(), settings)
	kafkatest.Produce(t, producer, topic, returns(0, 1)...)
	r.awaitReturns(1)

	server.Kill()
	kafkatest.Produce(t, producer, topic, value)
	eventually(t, "the registry answers", func() bool { return requests.Load() >= 3 })
	restart()
	eventually(t, "work resumes", func() bool { return r.query("SELECT sum(received) FROM deliveries") == "2" })

	server.Kill()
	event.Return.Ticket = "vdv:901:2"
	value, _ = event.AppendConfluent(nil, 2)
	kafkatest.Produce(t, producer, topic, value)
	eventually(t, "the third event is read", func() bool { return requests.Load() >= 4 })
	if _, err := stop(); err != nil {
		t.Error(err)
	}
	restart()
	if counts, err := r.consume(settings); err != nil || counts.Stored != 1 {
		t.Errorf("the abandoned event: %+v, %v", counts, err)
	}
	r.expectAccounts("3 3 0 0 0")
}

func TestAStoreThatIsBehindItsGroupStopsTheConsumer(t *testing.T) {
	t.Parallel()
	broker, backup, lost := kafkatest.StartFake(t, kfake.SeedTopics(1, topic)), newRig(t), newRig(t)
	producer, settings := broker.Client(t), kafkaSettings(broker.Broker, "group")
	kafkatest.Produce(t, producer, topic, returns(0, 2)...)
	backup.expectCounts("2 2 0 0")(backup.consume(settings))
	kafkatest.Produce(t, producer, topic, returns(2, 5)...)
	lost.expectCounts("3 3 0 0")(lost.consume(settings))
	if _, err := backup.consume(settings); !strings.Contains(fmt.Sprint(err), "offset 5, but the store's receipts end at 2") {
		t.Errorf("got %v", err)
	}
	settings.SkipLostOffsets = true
	backup.expectCounts("0 0 0 0")(backup.consume(settings))
	backup.expectAccounts("2 2 0 0 3")
	backup.expectCounts("5 3 2 0")(backup.consume(kafkaSettings(broker.Broker, "another group")))
	backup.expectAccounts("5 5 0 0 0")
}

func TestTLSAndSASL(t *testing.T) {
	t.Parallel()
	certified := httptest.NewTLSServer(nil) // for its certificate, which names 127.0.0.1
	certified.Close()
	broker := kafkatest.StartFake(t, kfake.SeedTopics(1, topic), kfake.TLS(&tls.Config{Certificates: certified.TLS.Certificates}), kfake.EnableSASL(),
		kfake.Superuser("PLAIN", "user", "right"), kfake.Superuser("SCRAM-SHA-256", "user", "right"), kfake.Superuser("SCRAM-SHA-512", "user", "right"))
	trusting := certified.Client().Transport.(*http.Transport).TLSClientConfig
	producer := broker.Client(t, kgo.DialTLSConfig(trusting), kgo.SASL(scram.Auth{User: "user", Pass: "right"}.AsSha512Mechanism()))
	r, settings := newRig(t), kafkaSettings(broker.Broker, "group")
	settings.Connection = kafkaconn.Settings{
		Brokers: broker.Addresses, Username: "user", Password: "right",
		CA: string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certified.Certificate().Raw})),
	}
	for i, mechanism := range []string{"plain", "SCRAM-SHA-256", "SCRAM-SHA-512"} {
		kafkatest.Produce(t, producer, topic, returns(i, i+1)...)
		settings.Connection.Mechanism = mechanism
		r.expectCounts("1 1 0 0")(r.consume(settings))
	}
	expectRefusal := func(cause string) {
		if _, err := r.consume(settings); !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("want an error with %q, got %v", cause, err)
		}
	}
	settings.Topics = []string{"evnts"}
	expectRefusal("topic evnts does not exist")
	// Kafka answers a wrong password so, where kfake would only hang up.
	broker.ControlKey(kmsg.SASLAuthenticate.Int16(), func(request kmsg.Request) (kmsg.Response, error, bool) {
		broker.KeepControl()
		response := request.ResponseKind().(*kmsg.SASLAuthenticateResponse)
		response.ErrorCode = int16(kafka.SASLAuthenticationFailed)
		return response, nil, true
	})
	expectRefusal("SASL Authentication Failed")
	settings.Connection.CA, settings.Connection.TLS = "", true
	expectRefusal("certificate")
}
