package topics

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"

	"kontrollwerk/internal/platform/kafkaconn"
	"kontrollwerk/internal/platform/registry"
)

const fetchBytes = 4 << 20

// topicConfig has old values, such as an erased ticket's, compacted away within about a day,
// and gives consumers a week to see a tombstone.
var topicConfig = []kafka.ConfigEntry{
	{ConfigName: "cleanup.policy", ConfigValue: "compact"},
	{ConfigName: "max.compaction.lag.ms", ConfigValue: "86400000"},
	{ConfigName: "delete.retention.ms", ConfigValue: "604800000"},
}

// broker makes the requests to Kafka and its schema registry.
type broker struct {
	cluster  *kafkaconn.Cluster
	registry *registry.Client
	timeout  time.Duration
	log      zerolog.Logger
}

// retry waits out a short outage. The error that it returns wraps no network error, which the
// job runner would take for the store's and retry without end, holding up all other jobs.
func (b *broker) retry(ctx context.Context, topic string, do func(context.Context) error) error {
	err := kafkaconn.RetryFor(ctx, b.log, b.timeout, func() error { return do(ctx) })
	switch {
	case err == nil:
		return nil
	case errors.Is(err, kafkaconn.ErrAway):
		return fmt.Errorf("topic %s: %w", topic, err)
	}
	return fmt.Errorf("topic %s: %s", topic, err.Error())
}

// isGone reports whether a topic was deleted, or made anew, or is not listed yet.
func isGone(err error) bool {
	return errors.Is(err, kafkaconn.ErrNoTopic) || errors.Is(err, kafka.UnknownTopicOrPartition) || errors.Is(err, kafka.OffsetOutOfRange)
}

// open creates the topic if it is missing, checks it, and returns the header for its values.
func (b *broker) open(ctx context.Context, topic, schema string) ([]byte, error) {
	_, partitions, err := b.cluster.Describe(ctx, topic)
	if errors.Is(err, kafkaconn.ErrNoTopic) {
		if err = b.create(ctx, topic); err == nil {
			_, partitions, err = b.cluster.Describe(ctx, topic)
		}
	}
	if err != nil {
		return nil, err
	}
	if count := partitions[topic]; count != 1 {
		return nil, fmt.Errorf("it %w: it has %d partitions, and needs exactly one", kafkaconn.ErrUnfit, count)
	}
	if err := b.checkCompacted(ctx, topic); err != nil {
		return nil, err
	}
	header, err := b.registry.Header(ctx, topic, schema)
	if err != nil {
		return nil, fmt.Errorf("it %w: %w", kafkaconn.ErrUnfit, err)
	}
	return header, nil
}

func (b *broker) create(ctx context.Context, topic string) error {
	const brokersDefault = -1
	config := kafka.TopicConfig{Topic: topic, NumPartitions: 1, ReplicationFactor: brokersDefault, ConfigEntries: topicConfig}
	response, err := b.cluster.Client.CreateTopics(ctx, &kafka.CreateTopicsRequest{Topics: []kafka.TopicConfig{config}})
	if err != nil {
		return err
	}
	if err := response.Errors[topic]; err != nil && !errors.Is(err, kafka.TopicAlreadyExists) {
		return fmt.Errorf("it %w: create it with one partition and cleanup.policy=compact, since Kafka refused to: %w", kafkaconn.ErrUnfit, err)
	}
	return nil
}

// checkCompacted passes if this user may not see the topic's settings.
func (b *broker) checkCompacted(ctx context.Context, topic string) error {
	resource := kafka.DescribeConfigRequestResource{ResourceType: kafka.ResourceTypeTopic, ResourceName: topic, ConfigNames: []string{"cleanup.policy"}}
	response, err := b.cluster.Client.DescribeConfigs(ctx, &kafka.DescribeConfigsRequest{Resources: []kafka.DescribeConfigRequestResource{resource}})
	if err != nil {
		return err
	}
	for _, described := range response.Resources {
		for _, entry := range described.ConfigEntries {
			if entry.ConfigName == "cleanup.policy" && entry.ConfigValue != "compact" {
				return fmt.Errorf("it %w: its cleanup.policy is %s, which loses records that do not change; set it to compact", kafkaconn.ErrUnfit, entry.ConfigValue)
			}
		}
	}
	return nil
}

// read hands over the records from an offset to the end, and returns how far it came. A
// tombstone's value is nil.
func (b *broker) read(ctx context.Context, topic string, next int64, each func(key string, value []byte)) (int64, error) {
	for {
		response, err := b.cluster.Client.Fetch(ctx, &kafka.FetchRequest{Topic: topic, Offset: next, MaxBytes: fetchBytes, MaxWait: time.Millisecond})
		if err == nil {
			err = response.Error
		}
		if err != nil {
			return next, err
		}
		from := max(next, response.LogStartOffset)
		if next, err = readRecords(response.Records, from, each); err != nil || next >= response.HighWatermark {
			return next, err
		}
		if next == from { // a batch that compaction has emptied
			next++
		}
	}
}

func readRecords(records kafka.RecordReader, next int64, each func(key string, value []byte)) (int64, error) {
	for {
		record, err := records.ReadRecord()
		if errors.Is(err, io.EOF) {
			return next, nil
		} else if err != nil {
			return next, err
		}
		key, keyErr := take(record.Key)
		value, valueErr := take(record.Value)
		if err := errors.Join(keyErr, valueErr); err != nil {
			return next, err
		}
		if record.Offset >= next { // a batch comes whole
			each(string(key), value)
			next = record.Offset + 1
		}
	}
}

func take(content kafka.Bytes) ([]byte, error) {
	if content == nil {
		return nil, nil
	}
	defer content.Close()
	return kafka.ReadAll(content)
}

func (b *broker) write(ctx context.Context, topic string, messages []kafka.Message) error {
	writer := b.cluster.Writer(topic)
	writer.MaxAttempts = 1
	defer writer.Close()
	return b.retry(ctx, topic, func(ctx context.Context) error { return writer.WriteMessages(ctx, messages...) })
}
