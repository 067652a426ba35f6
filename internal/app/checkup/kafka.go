package checkup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/segmentio/kafka-go"

	"kontrollwerk/internal/platform/kafkaconn"
	"kontrollwerk/pipeline"
	"kontrollwerk/pipeline/eventformat"
	"kontrollwerk/schemas/model"
)

// sampleSize is how many of a topic's newest messages are read.
const sampleSize = 50

// checkRegistry asks for a schema that none has, which a registry denies in its own words.
func checkRegistry(ctx context.Context, settings eventformat.Settings, parser *eventformat.Parser) []Result {
	if settings.RegistryURL == "" {
		return []Result{result("registry", Skipped, "none is set; only Avro in Confluent's framing needs one")}
	}
	message := eventformat.NewMessage(0, []byte("\x00\x7f\xff\xff\xff"))
	if _, err := parser.Parse(ctx, &message, new(model.Event)); err != nil {
		return []Result{result("registry", Failed, "%v: check KONTROLLWERK_SCHEMA_REGISTRY_URL, _USERNAME, _PASSWORD and _CA", err)}
	}
	return []Result{result("registry", OK, "it answers")}
}

func checkKafka(ctx context.Context, settings pipeline.KafkaSettings, parser *eventformat.Parser) (results []Result) {
	if len(settings.Connection.Brokers)+len(settings.Topics) == 0 {
		return []Result{result("kafka", Skipped, "`ingest run` needs KONTROLLWERK_KAFKA_BROKERS and _TOPICS; `ingest file` does not")}
	}
	if err := settings.Check(); err != nil {
		return []Result{result("kafka", Failed, "%v", err)}
	}
	cluster, err := kafkaconn.New(settings.Connection)
	if err != nil {
		return []Result{result("kafka", Failed, "%v", err)}
	}
	defer cluster.Close()
	if _, err := cluster.Client.Metadata(ctx, &kafka.MetadataRequest{}); err != nil {
		return []Result{result("kafka", Failed, "%v: check KONTROLLWERK_KAFKA_BROKERS, and whether they expect TLS or SASL", err)}
	}
	for _, topic := range strings.Fields(strings.Join(settings.Topics, " ")) {
		results = append(results, checkTopic(ctx, cluster, topic, parser))
	}
	if topic := settings.DeadLetterTopic; topic != "" {
		if _, _, err := cluster.Describe(ctx, topic); err != nil {
			results = append(results, result("kafka", Failed, "%v: create it, or unset KONTROLLWERK_KAFKA_DEAD_LETTER_TOPIC", err))
		}
	}
	return results
}

func checkTopic(ctx context.Context, cluster *kafkaconn.Cluster, topic string, parser *eventformat.Parser) Result {
	_, partitions, err := cluster.Describe(ctx, topic)
	if err != nil {
		return result("kafka", Failed, "%v: create it or grant access, or mend KONTROLLWERK_KAFKA_TOPICS", err)
	}
	s := sample{cluster: cluster, parser: parser, topic: topic}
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
	parser         *eventformat.Parser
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
	fetched, err := s.cluster.Client.Fetch(ctx, &kafka.FetchRequest{Topic: s.topic, Partition: partition, Offset: start, MinBytes: 1, MaxBytes: 1 << 20})
	if err != nil {
		return err
	}
	for err = fetched.Error; err == nil && s.read < sampleSize; {
		var record *kafka.Record
		if record, err = fetched.Records.ReadRecord(); err == nil && record.Offset >= start {
			err = s.add(ctx, partition, record)
		} else if errors.Is(err, io.EOF) {
			return nil
		}
	}
	return err
}

func (s *sample) add(ctx context.Context, partition int, record *kafka.Record) error {
	value, err := kafka.ReadAll(record.Value)
	if err != nil {
		return err
	}
	message := eventformat.NewMessage(uint64(record.Offset), value)
	problem, err := s.parser.Parse(ctx, &message, new(model.Event))
	if s.read++; problem != nil {
		s.rejected++
		s.example = fmt.Sprintf("partition %d, offset %d: %s", partition, record.Offset, problem.Reason)
	}
	return err
}
