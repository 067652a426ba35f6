package pipeline

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/segmentio/kafka-go"

	"kontrollwerk/internal/platform/kafkaconn"
	"kontrollwerk/pipeline/internal/eventformat"
	"kontrollwerk/sinks/eventstore"
)

// deadLetters copies rejects to a topic, at least once. A nil one sends nothing.
type deadLetters struct {
	pipeline *Pipeline
	writer   *kafka.Writer
}

func (p *Pipeline) openDeadLetters(ctx context.Context, cluster *kafkaconn.Cluster, topic string) (*deadLetters, error) {
	if topic == "" {
		return nil, nil
	}
	err := kafkaconn.Retry(ctx, p.log, func() error {
		_, _, err := cluster.Describe(ctx, topic)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("dead letters: %w", err)
	}
	return &deadLetters{p, cluster.Writer(topic)}, nil
}

func (d *deadLetters) close() {
	if d != nil {
		d.writer.Close()
	}
}

func (d *deadLetters) send(ctx context.Context, entries []eventstore.Entry) error {
	if d == nil {
		return nil
	}
	var letters []kafka.Message
	for i := range entries {
		if entries[i].Outcome == eventstore.Rejected {
			letters = append(letters, letterOf(&entries[i]))
		}
	}
	count := len(letters)
	err := kafkaconn.Retry(ctx, d.pipeline.log, func() (err error) {
		letters, err = d.write(ctx, letters)
		return err
	})
	if err != nil {
		return fmt.Errorf("send dead letters to %s: %w", d.writer.Topic, err)
	}
	d.pipeline.monitor.deadLetters.Add(float64(count))
	return nil
}

// write returns the letters that are still to be sent. Those that are too large for the topic
// lose their value, since they would otherwise stop the stream.
func (d *deadLetters) write(ctx context.Context, letters []kafka.Message) (unsent []kafka.Message, err error) {
	const headroom = 4096 // for the key and the headers
	for i := range letters {
		if int64(len(letters[i].Value)) > d.writer.BatchBytes-headroom {
			omitValue(&letters[i])
		}
	}
	err = d.writer.WriteMessages(ctx, letters...)
	failures, partly := errors.AsType[kafka.WriteErrors](err)
	if !partly {
		return letters, err
	}
	shrunk := false
	for i, failure := range failures {
		if errors.Is(failure, kafka.MessageSizeTooLarge) {
			shrunk = shrunk || len(letters[i].Value) > 0 || d.writer.BatchSize > 1
			omitValue(&letters[i])
			d.writer.BatchSize = 1
		}
		if failure != nil {
			unsent, err = append(unsent, letters[i]), failure
		}
	}
	if shrunk {
		return d.write(ctx, unsent)
	}
	return unsent, err
}

func omitValue(letter *kafka.Message) {
	if len(letter.Value) > 0 {
		letter.Value, letter.Headers = []byte{}, append(letter.Headers, header("omitted", "true"))
	}
}

func letterOf(entry *eventstore.Entry) kafka.Message {
	topic, partition, offset := entry.Stream.Source, strconv.Itoa(int(entry.Stream.Partition)), strconv.FormatUint(entry.Position, 10)
	letter := kafka.Message{
		Key:   []byte(topic + "/" + partition + "/" + offset),
		Value: entry.Original.Standalone(),
		Headers: []kafka.Header{
			header("topic", topic), header("partition", partition), header("offset", offset),
			header("code", entry.RejectCode), header("reason", entry.RejectReason),
		},
	}
	// HUSST holds names and bank details, also in a piece that no longer starts like it.
	if isInner(entry.Stream) || eventformat.IsHUSST(letter.Value) || bytes.Contains(letter.Value, []byte("Datensatz>")) {
		omitValue(&letter)
	}
	return letter
}

func header(name, value string) kafka.Header {
	return kafka.Header{Key: "kontrollwerk-" + name, Value: []byte(value)}
}
