package kafkatest

import (
	"context"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
)

// ReadAll reads a topic of one partition to its end, with franz-go. It must not be empty.
func (b Broker) ReadAll(t testing.TB, topic string) (records []*kgo.Record) {
	t.Helper()
	client := b.Client(t, kgo.ConsumeTopics(topic))
	defer client.Close()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	for end := int64(0); len(records) == 0 || records[len(records)-1].Offset+1 < end; {
		fetches := client.PollFetches(ctx)
		if err := fetches.Err(); err != nil {
			t.Fatalf("read %s: %v", topic, err)
		}
		fetches.EachPartition(func(p kgo.FetchTopicPartition) {
			records, end = append(records, p.Records...), p.HighWatermark
		})
	}
	return records
}

// Compact gives each key's last value, without the keys that a tombstone removed.
func Compact(records []*kgo.Record) map[string][]byte {
	values := map[string][]byte{}
	for _, record := range records {
		if values[string(record.Key)] = record.Value; record.Value == nil {
			delete(values, string(record.Key))
		}
	}
	return values
}
