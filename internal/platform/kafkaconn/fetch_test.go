package kafkaconn_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"kontrollwerk/internal/lab/kafkatest"
	"kontrollwerk/internal/platform/kafkaconn"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var codecs = map[string]kgo.CompressionCodec{
	"none": kgo.NoCompression(), "gzip": kgo.GzipCompression(), "snappy": kgo.SnappyCompression(), "lz4": kgo.Lz4Compression(), "zstd": kgo.ZstdCompression(),
}

func TestRecordsComeAsAnotherClientWroteThem(t *testing.T) {
	const limit = 500
	broker, random := kafkatest.StartFake(t, kfake.SeedTopics(1, "events")), rand.New(rand.NewPCG(1, 2))
	field := func() []byte {
		return [][]byte{nil, {}, bytes.Repeat([]byte{byte(random.Int())}, random.IntN(2*limit))}[random.IntN(3)]
	}
	describe := func(key, value, header []byte) string {
		return fmt.Sprintf("%#v %#v %x", key[:min(len(key), limit)], value[:min(len(value), limit)], header)
	}
	var want, got []string
	for _, name := range []string{"none", "gzip", "snappy", "lz4", "zstd"} {
		var batch []*kgo.Record
		for range 200 {
			r := &kgo.Record{Topic: "events", Key: field(), Value: field(), Headers: []kgo.RecordHeader{{Key: "large", Value: make([]byte, 2000)}, {Key: "id", Value: field()}}}
			batch, want = append(batch, r), append(want, describe(r.Key, r.Value, r.Headers[1].Value))
		}
		must(t, broker.Client(t, kgo.ProducerBatchCompression(codecs[name])).ProduceSync(t.Context(), batch...).FirstErr())
	}
	cluster := broker.Connect(t)
	framed := cluster.Writer("events") // kafka-go frames snappy as Java does
	framed.Compression, want = kafka.Snappy, append(want, describe(nil, []byte("framed"), nil))
	defer framed.Close()
	must(t, framed.WriteMessages(t.Context(), kafka.Message{Value: []byte("framed"), Headers: []kafka.Header{{Key: "id"}}}))

	for next := int64(0); next < int64(len(want)); {
		fetched, err := cluster.Fetch(t.Context(), kafkaconn.FetchRequest{Topic: "events", Offset: next, MaxBytes: 10_000})
		must(t, err)
		next, err = fetched.Each(limit, func(m *kafka.Message) error {
			if got = append(got, describe(m.Key, m.Value, m.Headers[0].Value)); got[m.Offset] != want[m.Offset] {
				t.Fatalf("offset %d is %s, want %s", m.Offset, got[m.Offset], want[m.Offset])
			}
			return nil
		})
		must(t, err)
	}
	if len(got) != len(want) {
		t.Errorf("%d records, want %d", len(got), len(want))
	}
}

func TestABatchThatInflatesToFarMoreIsReadInLittleMemory(t *testing.T) {
	const inflated, allowed = 96 << 20, 32 << 20
	broker := kafkatest.StartFake(t, kfake.SeedTopics(1, "gzip", "lz4", "zstd"))
	cluster := broker.Connect(t)
	for _, name := range []string{"gzip", "lz4", "zstd"} {
		producer := broker.Client(t, kgo.ProducerBatchCompression(codecs[name]), kgo.ProducerBatchMaxBytes(inflated+1000))
		kafkatest.Produce(t, producer, name, make([]byte, inflated), []byte("the next event"))
		var before, after runtime.MemStats
		var sizes []int
		runtime.ReadMemStats(&before)
		fetched, err := cluster.Fetch(t.Context(), kafkaconn.FetchRequest{Topic: name, MaxBytes: 2 << 20})
		must(t, err)
		_, err = fetched.Each(1000, func(m *kafka.Message) error {
			sizes = append(sizes, len(m.Value))
			return nil
		})
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; err != nil || fmt.Sprint(sizes) != "[1000 14]" || used > allowed {
			t.Errorf("%s: values of %v bytes, %v, with %d MiB allocated", name, sizes, err, used>>20)
		}
	}
}

func TestMetadataIsFetchedOnlyForTheNamedTopics(t *testing.T) {
	broker := kafkatest.StartFake(t, kfake.SeedTopics(1, "ours", "theirs"))
	var asked atomic.Int64
	broker.ControlKey(kmsg.Metadata.Int16(), func(r kmsg.Request) (kmsg.Response, error, bool) {
		asked.Add(1)
		if request := r.(*kmsg.MetadataRequest); len(request.Topics) != 2 || request.AllowAutoTopicCreation {
			t.Errorf("asked for %+v", request)
		}
		return nil, nil, false
	})
	cluster, err := kafkaconn.New(broker.Settings(), "ours", "", "to come")
	must(t, err)
	defer cluster.Close()
	if _, partitions, err := cluster.Describe(t.Context(), "ours"); err != nil || partitions["ours"] != 1 || asked.Load() == 0 {
		t.Errorf("got %v, %v after %d requests", partitions, err, asked.Load())
	}
}
