package faults

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kgo"

	"kontrollwerk/internal/lab/clitest"
	"kontrollwerk/internal/lab/kafkatest"
	"kontrollwerk/internal/platform/kafkaconn"
	"kontrollwerk/internal/store/storetest"
)

const (
	partitions = 4
	secret     = "KONTROLLWERK_SECRET=the fault suite's own secret"
)

// servers are shared by the scenarios of a test, one after the other.
type servers struct {
	broker   *kafkatest.Apache
	server   *storetest.Server
	binaries map[string]string
}

func startServers(t *testing.T) *servers {
	return &servers{
		broker: kafkatest.StartApache(t), server: storetest.StartServer(t),
		binaries: map[string]string{"ingest": keepBinary(t, "ingest"), "aggregate": keepBinary(t, "aggregate")},
	}
}

// rig is one installation: a database, its topics, and the processes that work on them.
type rig struct {
	*servers
	t        *testing.T
	random   *rand.Rand
	proxy    *proxy
	registry *registry
	cluster  *kafkaconn.Cluster
	producer *kgo.Client
	// name is that of the consumer group.
	name, database, topic, compacted string
	// data is the directory of an embedded store, which the commands use in place of the server.
	data     string
	settings []string

	traffic            *traffic
	slice              int // the events that go with each fault
	produced, poisoned int // messages of the plain topic

	started    int
	struck     map[storetest.Protocol]int // the requests that traps have held
	consumers  []*process
	aggregator *process
}

func newRig(t *testing.T, s *servers, name string) *rig {
	if s.server.Process() == nil {
		t.Fatal("the server did not survive the scenario before")
	}
	r := &rig{
		servers: s, t: t, random: rand.New(rand.NewPCG(*seed, 2)), name: name, topic: name + "-events", compacted: name + "-compacted",
		database: storetest.Database + "_" + name, struck: map[storetest.Protocol]int{},
		proxy: &proxy{server: s.server}, registry: startRegistry(t), cluster: s.broker.Connect(t),
		producer: s.broker.Client(t, kgo.ProducerBatchMaxBytes(2<<20)),
	}
	s.server.CreateDatabase(t, r.database)
	s.broker.CreateTopic(t, r.topic, partitions, topicConfig("max.message.bytes=4000000")...)
	s.broker.CreateTopic(t, r.compacted, 1, topicConfig("cleanup.policy=compact", "segment.ms=1", "min.cleanable.dirty.ratio=0")...)
	r.settings = append(s.broker.Environment(), secret,
		"KONTROLLWERK_KAFKA_TOPICS="+r.topic+","+r.compacted, "KONTROLLWERK_KAFKA_GROUP="+name, "KONTROLLWERK_PUBLISH_PREFIX="+name,
		"KONTROLLWERK_SCHEMA_REGISTRY_URL="+r.registry.url, "KONTROLLWERK_FLUSH_INTERVAL=200ms",
		"KONTROLLWERK_KAFKA_SESSION_TIMEOUT="+timeout.String(), "KONTROLLWERK_CLICKHOUSE_LEASE="+timeout.String())
	return r
}

func topicConfig(settings ...string) (config []kafka.ConfigEntry) {
	for _, setting := range settings {
		name, value, _ := strings.Cut(setting, "=")
		config = append(config, kafka.ConfigEntry{ConfigName: name, ConfigValue: value})
	}
	return config
}

var protocols = []storetest.Protocol{storetest.HTTP, storetest.Native}

func (r *rig) anyProtocol() storetest.Protocol { return protocols[r.random.IntN(len(protocols))] }

// start runs a command. Its name at the proxy begins with its role and protocol.
func (r *rig) start(role string, protocol storetest.Protocol, binary string, args ...string) *process {
	r.started++
	name, store := fmt.Sprintf("%s-%s-%d", role, protocol, r.started), "KONTROLLWERK_DATA="+r.data
	if r.data == "" {
		store = "KONTROLLWERK_CLICKHOUSE_DSN=" + r.proxy.dsn(r.t, sender{name, protocol}, r.database)
	}
	return r.startWith([]string{store}, name, binary, args)
}

func (r *rig) startWith(settings []string, name, binary string, args []string) *process {
	cmd := clitest.Command(r.t, slices.Concat(r.settings, settings), binary, args...)
	cmd.Path = r.binaries[binary]
	return startProcess(r.t, name, cmd)
}

func (r *rig) finish(p *process) clitest.Outcome {
	r.t.Helper()
	r.await(p.name+" to end", p.ended)
	return p.outcome()
}

// run gives the output of a command that must succeed.
func (r *rig) run(binary string, args ...string) string {
	r.t.Helper()
	outcome := r.finish(r.start("command", r.anyProtocol(), binary, args...))
	if outcome.ExitCode != 0 {
		r.t.Fatalf("%s %s: exit code %d\n%s%s", binary, strings.Join(args, " "), outcome.ExitCode, outcome.Stdout, outcome.Stderr)
	}
	return outcome.Stdout
}

func (r *rig) addConsumer(protocol storetest.Protocol) {
	r.consumers = append(r.consumers, r.start("consumer", protocol, "ingest", "run"))
}

// removeConsumer takes a consumer off the list of those that must keep running.
func (r *rig) removeConsumer(name string) *process {
	i := slices.IndexFunc(r.consumers, func(p *process) bool { return p.name == name })
	if i < 0 {
		r.t.Fatalf("%s is not running", name)
	}
	p := r.consumers[i]
	r.consumers = slices.Delete(r.consumers, i, i+1)
	return p
}

// stop asks a process to end, as a deployment does.
func (r *rig) stop(p *process) {
	r.t.Helper()
	p.signal(syscall.SIGTERM)
	// A process that has only just started has no handler yet, and no exit code then.
	if outcome := r.finish(p); outcome.ExitCode > 0 {
		r.t.Errorf("%s: exit code %d after SIGTERM\n%s", p.name, outcome.ExitCode, outcome.Stderr)
	}
}

func (r *rig) stopConsumers() {
	for len(r.consumers) > 0 {
		r.stop(r.removeConsumer(r.consumers[0].name))
	}
}

// await polls for a condition. A consumer that ends by itself meanwhile fails the test.
func (r *rig) await(what string, done func() bool) {
	r.t.Helper()
	for deadline := time.Now().Add(*patience); !done(); time.Sleep(50 * time.Millisecond) {
		if i := slices.IndexFunc(r.consumers, (*process).ended); i >= 0 {
			dead := r.consumers[i]
			r.t.Fatalf("%s did not carry on:\n%s", dead.name, dead.log())
		}
		if time.Now().After(deadline) {
			for _, p := range r.consumers {
				r.t.Logf("%s:\n%s", p.name, p.log())
			}
			r.t.Fatalf("waited %s for %s", *patience, what)
		}
	}
}

func (r *rig) awaitCatch(t *trap) *exchange {
	r.t.Helper()
	r.await(fmt.Sprintf("%s to send %s", t.sender, t.statement), func() bool { return len(t.caught) > 0 })
	e := <-t.caught
	r.struck[e.protocol]++
	return e
}

func (r *rig) awaitCommits() {
	r.t.Helper()
	r.await("the group to commit all offsets", func() bool { return r.committed(r.topic, partitions) && r.committed(r.compacted, 1) })
}

func (r *rig) committed(topic string, count int) bool {
	numbers, lasts := make([]int, count), make([]kafka.OffsetRequest, count)
	for i := range count {
		numbers[i], lasts[i] = i, kafka.LastOffsetOf(i)
	}
	ctx, client := r.t.Context(), r.cluster.Client
	commits, err := client.OffsetFetch(ctx, &kafka.OffsetFetchRequest{GroupID: r.name, Topics: map[string][]int{topic: numbers}})
	if err != nil || commits.Error != nil {
		return false
	}
	ends, err := client.ListOffsets(ctx, &kafka.ListOffsetsRequest{Topics: map[string][]kafka.OffsetRequest{topic: lasts}})
	if err != nil || len(ends.Topics[topic]) != count {
		return false
	}
	var lag int64
	for _, end := range ends.Topics[topic] {
		if end.Error != nil || end.LastOffset < 0 {
			return false
		}
		lag += end.LastOffset
	}
	for _, commit := range commits.Topics[topic] {
		lag -= max(commit.CommittedOffset, 0)
	}
	return lag == 0
}
