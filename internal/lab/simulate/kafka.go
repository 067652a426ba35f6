package simulate

import (
	"context"
	"fmt"
	"slices"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"

	"kontrollwerk/internal/platform/kafkaconn"
	"kontrollwerk/schemas"
)

// Encoding is how a Kafka value holds an event.
type Encoding string

// The encodings.
const (
	SingleObject Encoding = "avro"
	Confluent    Encoding = "confluent"
	JSON         Encoding = "json"
)

// DefaultTopics are named so that nobody takes them for real ones.
var DefaultTopics = []string{"synthetic-scans", "synthetic-controls", "synthetic-issuances"}

// streams are the schemas in the order of Destination.Topics.
var streams = []string{schemas.Scan, schemas.ControlRecord, schemas.Issuance}

// Destination says where and how events are produced.
type Destination struct {
	// Topics is one for all events, or three: for scans, control records, and issuances with returns.
	Topics   []string
	Encoding Encoding
	// SchemaIDs are the registry's ids of the three schemas, for Confluent's framing.
	SchemaIDs []uint
}

// Validate refuses what cannot be produced.
func (d Destination) Validate() error {
	switch {
	case len(d.Topics) != 1 && len(d.Topics) != len(streams):
		return fmt.Errorf("%d topics: want one for all events, or three: for scans, control records and issuances", len(d.Topics))
	case d.Encoding != SingleObject && d.Encoding != Confluent && d.Encoding != JSON:
		return fmt.Errorf("encoding %q: want avro, confluent or json", string(d.Encoding))
	case d.Encoding == Confluent && len(d.SchemaIDs) != len(streams):
		return fmt.Errorf("%d schema ids: confluent needs three, for scans, control records and issuances", len(d.SchemaIDs))
	}
	return nil
}

// encode keys a control by its terminal and a sale by its ticket, so that each stays in order.
func (d Destination) encode(m *Message) (record kafka.Message, err error) {
	stream := slices.Index(streams, m.AvroSchema())
	record.Topic = d.Topics[stream%len(d.Topics)]
	switch {
	case m.Issuance != nil:
		record.Key = []byte(m.Issuance.Ticket)
	case m.Return != nil:
		record.Key = []byte(m.Return.Ticket)
	default:
		record.Key = []byte(m.Control.Terminal)
	}
	switch d.Encoding {
	case JSON:
		record.Value = m.AppendJSON(nil)
	case Confluent:
		record.Value, err = m.AppendConfluent(nil, uint32(d.SchemaIDs[stream]))
	case SingleObject:
		record.Value, err = m.AppendSingleObject(nil)
	}
	return record, err
}

// Produce sends a month's events to topics that exist, and writes the rest of the world into a folder.
func Produce(ctx context.Context, dir string, options Options, cluster *kafkaconn.Cluster, to Destination, log zerolog.Logger) (summary Summary, err error) {
	if err := to.Validate(); err != nil {
		return summary, err
	}
	if _, _, err := cluster.Describe(ctx, to.Topics...); err != nil {
		return summary, fmt.Errorf("reach Kafka: %w", err)
	}
	w, err := Prepare(dir, options)
	if err != nil {
		return summary, err
	}
	const batchSize = 5000
	writer, batch := cluster.Writer(""), make([]kafka.Message, 0, batchSize)
	defer writer.Close()
	flush := func() error {
		err := kafkaconn.Retry(ctx, log, func() error { return writer.WriteMessages(ctx, batch...) })
		batch = batch[:0]
		return err
	}
	summary, err = w.Run(ctx, func(m *Message) error {
		record, err := to.encode(m)
		if batch = append(batch, record); err != nil || len(batch) < batchSize {
			return err
		}
		return flush()
	})
	if err == nil {
		err = flush()
	}
	if err != nil {
		return summary, fmt.Errorf("produce: %w", err)
	}
	return summary, w.WriteTruth(dir)
}
