package faults

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"path"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"kontrollwerk/pipeline/eventwriter"
	"kontrollwerk/schemas"
)

var avroSchemas = []string{schemas.Scan, schemas.ControlRecord, schemas.Issuance}

// listSchemaID is that of a schema with a list, whose count a poison message can inflate.
const (
	listSchemaID = 1
	listSchema   = `{"type":"record","name":"Scan","fields":[{"name":"notes","type":{"type":"array","items":"long"}}]}`
)

const publishedSchemaID = 2

// registry is a schema registry that knows each of our schemas under ever new ids.
type registry struct {
	url     string
	firstID uint32
	away    atomic.Bool
	refused atomic.Int64
}

func startRegistry(t *testing.T) *registry {
	r := &registry{firstID: uint32(len(avroSchemas))}
	server := httptest.NewServer(r)
	t.Cleanup(server.Close)
	r.url = server.URL
	return r
}

func (r *registry) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	if request.Method == http.MethodPost { // a publisher registers a schema
		_ = json.NewEncoder(w).Encode(map[string]int{"id": publishedSchemaID})
		return
	}
	if r.away.Load() {
		r.refused.Add(1)
		panic(http.ErrAbortHandler)
	}
	id, _ := strconv.Atoi(path.Base(request.URL.Path))
	schema := avroSchemas[id%len(avroSchemas)]
	if id == listSchemaID {
		schema = listSchema
	}
	_ = json.NewEncoder(w).Encode(map[string]string{"schema": schema})
}

// renumber gives the schemas ids that no consumer has cached.
func (r *registry) renumber() { r.firstID += uint32(len(avroSchemas)) }

func (r *rig) encode(e *eventwriter.Outgoing) (value []byte) {
	var err error
	switch r.random.IntN(3) {
	case 0:
		value = e.AppendJSON(nil)
	case 1:
		value, err = e.AppendSingleObject(nil)
	default:
		value, err = e.AppendConfluent(nil, r.registry.firstID+uint32(slices.Index(avroSchemas, e.AvroSchema())))
	}
	must(r.t, err)
	return value
}

func (r *rig) encodeAll(events []eventwriter.Outgoing) [][]byte {
	values := make([][]byte, len(events))
	for i := range events {
		values[i] = r.encode(&events[i])
	}
	return values
}

// feed produces the next slice of the month. A few events go twice, as from a terminal that
// missed its acknowledgement, and each partition gets a message that is no event.
func (r *rig) feed() { r.feedWith(r.producer) }

func (r *rig) feedWith(client *kgo.Client) {
	events := r.traffic.next(r.slice)
	for range r.slice / 50 {
		events = append(events, events[r.random.IntN(r.slice)])
	}
	// In order, every return could fall to the same partition.
	r.random.Shuffle(len(events), func(i, j int) { events[i], events[j] = events[j], events[i] })
	r.produce(client, r.encodeAll(events))
	r.producePoison(client, slices.Repeat([][]byte{[]byte(`{"type":"scan"}`)}, partitions)...)
}

func (r *rig) producePoison(client *kgo.Client, values ...[]byte) {
	r.produce(client, values)
	r.poisoned += len(values)
}

func (r *rig) produce(client *kgo.Client, values [][]byte) {
	records := make([]*kgo.Record, len(values))
	for i, value := range values {
		records[i] = &kgo.Record{Topic: r.topic, Value: value}
	}
	must(r.t, client.ProduceSync(r.t.Context(), records...).FirstErr())
	r.produced += len(values)
}

func (r *rig) poisons() [][]byte {
	sound := r.traffic.ghosts(1)[0]
	asAvro, err := sound.AppendSingleObject(nil)
	must(r.t, err)
	asJSON := sound.AppendJSON(nil)
	return [][]byte{
		nil, // a tombstone
		asAvro[:len(asAvro)/2], asJSON[:len(asJSON)/2],
		make([]byte, 6), // looks like a transaction marker
		binary.AppendVarint([]byte{0, 0, 0, 0, listSchemaID}, 1<<31-1),
		[]byte("\xff\xfe\x00no event"),
		append([]byte(`{"a":`), bytes.Repeat([]byte("["), 100_000)...),
		append(asJSON, bytes.Repeat([]byte(" "), 1<<20)...),
	}
}
