package checkup

import (
	"context"
	"fmt"
	"strings"

	"github.com/segmentio/kafka-go"

	"kontrollwerk/internal/platform/kafkaconn"
	"kontrollwerk/internal/platform/registry"
	"kontrollwerk/pipeline"
)

// sampleSize is how many of a topic's newest messages are read.
const sampleSize = 50

// sampleBytes of a message are read, which is more than an event may have.
const sampleBytes = 4 << 20

func checkRegistry(ctx context.Context, settings registry.Settings) []Result {
	if settings.RegistryURL == "" {
		return []Result{result("registry", Skipped, "none is set; only Avro in Confluent's framing needs one")}
	}
	client, err := registry.New(settings)
	if err == nil {
		err = client.Ping(ctx)
	}
	if err != nil {
		return []Result{result("registry", Failed, "%v: check KONTROLLWERK_SCHEMA_REGISTRY_URL, _USERNAME, _PASSWORD, _TOKEN, _CERT and _CA", err)}
	}
	return []Result{result("registry", OK, "it answers")}
}

func checkKafka(ctx context.Context, settings pipeline.KafkaSettings, whyRejected pipeline.MessageCheck) (results []Result) {
	if len(settings.Connection.Brokers)+len(settings.Topics) == 0 {
		return []Result{result("kafka", Skipped, "`ingest run` needs KONTROLLWERK_KAFKA_BROKERS and _TOPICS; `ingest file` does not")}
	}
	if err := settings.Check(); err != nil {
		return []Result{result("kafka", Failed, "%v", err)}
	}
	topics := strings.Fields(strings.Join(settings.Topics, " "))
	cluster, err := kafkaconn.New(settings.Connection, append(topics, settings.DeadLetterTopic)...)
	if err != nil {
		return []Result{result("kafka", Failed, "%v", err)}
	}
	defer cluster.Close()
	if _, err := cluster.Client.Metadata(ctx, &kafka.MetadataRequest{}); err != nil {
		return []Result{result("kafka", Failed, "%v: check KONTROLLWERK_KAFKA_BROKERS, and whether they expect TLS or SASL", err)}
	}
	for _, topic := range topics {
		results = append(results, checkTopic(ctx, cluster, topic, whyRejected))
	}
	if topic := settings.DeadLetterTopic; topic != "" {
		if _, _, err := cluster.Describe(ctx, topic); err != nil {
			results = append(results, result("kafka", Failed, "%v: create it, or unset KONTROLLWERK_KAFKA_DEAD_LETTER_TOPIC", err))
		}
	}
	return results
}

func checkTopic(ctx context.Context, cluster *kafkaconn.Cluster, topic string, whyRejected pipeline.MessageCheck) Result {
	_, partitions, err := cluster.Describe(ctx, topic)
	if err != nil {
		return result("kafka", Failed, "%v: create it or grant access, or mend KONTROLLWERK_KAFKA_TOPICS", err)
	}
	s := sample{cluster: cluster, whyRejected: whyRejected, topic: topic}
	for partition := 0; partition < partitions[topic] && s.read < sampleSize; partition++ {
		if err := s.addNewest(ctx, partition); err != nil {
			return result("kafka", Failed, "topic %s, partition %d cannot be read: %v", topic, partition, err)
		}
	}
	status := Warning
	switch s.rejected {
	case 0:
		return result("kafka", OK, "topic %s has %d partitions, and %d recent messages are all readable", topic, partitions[topic], s.read)
	case s.read:
		status = Failed
	}
	return result("kafka", status, "topic %s: %d of %d recent messages would be rejected, such as %s", topic, s.rejected, s.read, s.example)
}

// sample parses messages as the consumer would, outside its group.
type sample struct {
	cluster        *kafkaconn.Cluster
	whyRejected    pipeline.MessageCheck
	topic          string
	read, rejected int
	example        string
}

func (s *sample) addNewest(ctx context.Context, partition int) error {
	listed, err := s.cluster.Client.ListOffsets(ctx, &kafka.ListOffsetsRequest{
		Topics: map[string][]kafka.OffsetRequest{s.topic: {kafka.FirstOffsetOf(partition), kafka.LastOffsetOf(partition)}},
	})
	if err != nil || len(listed.Topics[s.topic]) == 0 {
		return err
	}
	bounds := listed.Topics[s.topic][0]
	if bounds.Error != nil || bounds.FirstOffset >= bounds.LastOffset {
		return bounds.Error
	}
	start := max(bounds.FirstOffset, bounds.LastOffset-int64(sampleSize-s.read))
	fetched, err := s.cluster.Fetch(ctx, kafkaconn.FetchRequest{Topic: s.topic, Partition: partition, Offset: start, MaxBytes: 1 << 20})
	if err == nil {
		_, err = fetched.Each(sampleBytes, func(record *kafka.Message) error { return s.add(ctx, partition, record) })
	}
	return err
}

func (s *sample) add(ctx context.Context, partition int, record *kafka.Message) error {
	if s.read == sampleSize {
		return nil
	}
	reason, err := s.whyRejected(ctx, kafka.Message{Topic: s.topic, Value: record.Value, Headers: record.Headers})
	if s.read++; reason != "" {
		s.rejected++
		s.example = fmt.Sprintf("partition %d, offset %d: %s", partition, record.Offset, reason)
	}
	return err
}
