// Package kafkatest gives tests a broker on loopback: kfake in the process, or Apache Kafka itself.
package kafkatest

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/platform/kafkaconn"
)

const patience = 3 * time.Minute

// Broker is a running cluster that needs no sign-in.
type Broker struct{ Addresses []string }

// Fake is a kfake cluster, which can inject faults.
type Fake struct {
	Broker
	*kfake.Cluster
}

// StartFake runs kfake until the test ends, as one broker unless the options say otherwise.
func StartFake(t testing.TB, options ...kfake.Opt) *Fake {
	t.Helper()
	testenv.Slow(t, "needs a broker")
	defaults := []kfake.Opt{kfake.NumBrokers(1), kfake.GroupMinSessionTimeout(time.Second)}
	cluster, err := kfake.NewCluster(append(defaults, options...)...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(cluster.Close)
	return &Fake{Broker{cluster.ListenAddrs()}, cluster}
}

// Settings name the broker.
func (b Broker) Settings() kafkaconn.Settings { return kafkaconn.Settings{Brokers: b.Addresses} }

// Environment names the broker for a command that a test starts.
func (b Broker) Environment() []string {
	return []string{"KONTROLLWERK_KAFKA_BROKERS=" + strings.Join(b.Addresses, ",")}
}

// Connect returns the product's own clients, until the test ends.
func (b Broker) Connect(t testing.TB) *kafkaconn.Cluster {
	t.Helper()
	cluster, err := kafkaconn.New(b.Settings())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(cluster.Close)
	return cluster
}

// CreateTopic makes a topic, and waits until the broker lists it.
func (b Broker) CreateTopic(t testing.TB, name string, partitions int, config ...kafka.ConfigEntry) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	cluster := b.Connect(t)
	topic := kafka.TopicConfig{Topic: name, NumPartitions: partitions, ReplicationFactor: 1, ConfigEntries: config}
	err := kafkaconn.Retry(ctx, zerolog.Nop(), func() error {
		response, err := cluster.Client.CreateTopics(ctx, &kafka.CreateTopicsRequest{Topics: []kafka.TopicConfig{topic}})
		if err != nil {
			return err
		}
		if err := response.Errors[name]; err != nil && !errors.Is(err, kafka.TopicAlreadyExists) {
			return err
		}
		if _, _, err := cluster.Describe(ctx, name); err != nil {
			return errors.New("the topic is not listed yet")
		}
		return nil
	})
	if err != nil {
		t.Fatalf("create topic %s: %v", name, err)
	}
}

// Client is a franz-go client, which unlike kafka-go can write transactions. It spreads
// records evenly over the partitions.
func (b Broker) Client(t testing.TB, options ...kgo.Opt) *kgo.Client {
	t.Helper()
	defaults := []kgo.Opt{
		kgo.SeedBrokers(b.Addresses...), kgo.RecordPartitioner(kgo.RoundRobinPartitioner()),
		kgo.MetadataMinAge(100 * time.Millisecond), kgo.RetryTimeout(patience),
	}
	client, err := kgo.NewClient(append(defaults, options...)...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	return client
}

// Produce writes values to a topic, and waits until they are stored.
func Produce(t testing.TB, client *kgo.Client, topic string, values ...[]byte) {
	t.Helper()
	records := make([]*kgo.Record, len(values))
	for i, value := range values {
		records[i] = &kgo.Record{Topic: topic, Value: value}
	}
	if err := client.ProduceSync(t.Context(), records...).FirstErr(); err != nil {
		t.Fatalf("produce to %s: %v", topic, err)
	}
}

// Transact writes values in one transaction, and commits or aborts it. The client needs a
// kgo.TransactionalID.
func Transact(t testing.TB, client *kgo.Client, end kgo.TransactionEndTry, topic string, values ...[]byte) {
	t.Helper()
	if err := client.BeginTransaction(); err != nil {
		t.Fatal(err)
	}
	Produce(t, client, topic, values...)
	if err := client.EndTransaction(t.Context(), end); err != nil {
		t.Fatal(err)
	}
}
