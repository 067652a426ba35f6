package pipelinebench

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/ClickHouse/ch-go/proto"
	"github.com/segmentio/kafka-go"

	"kontrollwerk/internal/lab/bench"
	"kontrollwerk/internal/platform/kafkaconn"
	"kontrollwerk/pipeline"
)

const (
	topic         = "events"
	knownBarcodes = 10_000
	roundEvents   = 131_072
	rounds        = 10
)

// The bare table is as durable as the real ones.
const bareTable = `CREATE TABLE bare (offset UInt64, value String) ENGINE = MergeTree ORDER BY offset
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1`

type kafkaBench struct {
	*Load
	cluster   *kafkaconn.Cluster
	batchSize int
	offset    int64 // of the bare loop
	offsets   proto.ColUInt64
	values    proto.ColStr
}

func fromKafka(ctx context.Context) (result bench.Result, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	address, stop, err := startBroker(ctx)
	if err != nil {
		return result, err
	}
	defer stop()
	load, err := NewLoad(ctx, knownBarcodes)
	if err != nil {
		return result, err
	}
	defer load.Close()
	return load.compareKafka(ctx, pipeline.KafkaSettings{
		Connection: kafkaconn.Settings{Brokers: []string{address}}, Topics: []string{topic}, Group: "bench", SessionTimeout: time.Minute, UntilCaughtUp: true,
	})
}

func (l *Load) compareKafka(ctx context.Context, source pipeline.KafkaSettings) (result bench.Result, err error) {
	p, settings, openErr := l.openPipeline(ctx)
	cluster, connectErr := kafkaconn.New(source.Connection, topic)
	if err := errors.Join(openErr, connectErr, l.DB.Exec(ctx, bareTable)); err != nil {
		return result, err
	}
	defer cluster.Close()
	b := &kafkaBench{Load: l, cluster: cluster, batchSize: settings.BatchSize}
	for round := range 1 + rounds {
		events := roundEvents
		if round == 0 { // shows each barcode once, and does not count
			events = 2 * knownBarcodes
		}
		if err := b.produce(ctx, events); err != nil {
			return result, err
		}
		baseline, bareErr := l.withMerges(ctx, events, func() error { return b.copyBare(ctx, events) })
		work, err := l.measure(ctx, events, func() (pipeline.Counts, error) { return p.RunKafka(ctx, source) })
		if err := errors.Join(bareErr, err); err != nil {
			return result, err
		}
		if round > 0 {
			result = bench.Result{Work: result.Work.Plus(work), Baseline: result.Baseline.Plus(baseline)}
		}
	}
	return result, nil
}

func (b *kafkaBench) produce(ctx context.Context, events int) (err error) {
	messages := make([]kafka.Message, events)
	for i := range messages {
		if messages[i].Value, err = b.Mixed().AppendSingleObject(nil); err != nil {
			return err
		}
	}
	writer := b.cluster.Writer(topic)
	defer writer.Close()
	return writer.WriteMessages(ctx, messages...)
}

// copyBare is the baseline: the same bytes in batches of the same size, and nothing else.
func (b *kafkaBench) copyBare(ctx context.Context, events int) error {
	for end := b.offset + int64(events); b.offset < end; {
		response, err := b.cluster.Client.Fetch(ctx, &kafka.FetchRequest{Topic: topic, Offset: b.offset, MinBytes: 1, MaxBytes: 2 << 20})
		if err != nil {
			return err
		}
		if err := errors.Join(response.Error, b.addBare(response.Records)); err != nil {
			return err
		}
		if len(b.offsets) >= b.batchSize || b.offset == end {
			if err := b.DB.InsertColumns(ctx, "bare", proto.Input{{Name: "offset", Data: &b.offsets}, {Name: "value", Data: &b.values}}); err != nil {
				return err
			}
			b.offsets.Reset()
			b.values.Reset()
		}
	}
	return nil
}

func (b *kafkaBench) addBare(records kafka.RecordReader) error {
	for {
		record, err := records.ReadRecord()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		start, size := len(b.values.Buf), record.Value.Len()
		b.values.Buf = slices.Grow(b.values.Buf, size)[:start+size]
		_, err = io.ReadFull(record.Value, b.values.Buf[start:])
		if err := errors.Join(err, record.Value.Close()); err != nil {
			return err
		}
		b.values.Pos = append(b.values.Pos, proto.Position{Start: start, End: start + size})
		b.offsets, b.offset = append(b.offsets, uint64(record.Offset)), record.Offset+1
	}
}
