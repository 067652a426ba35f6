package simulate

import (
	"bytes"
	"testing"

	"kontrollwerk/pipeline/eventwriter"
	"kontrollwerk/schemas/model"
)

func TestEachSchemaHasItsTopicAndID(t *testing.T) {
	to := Destination{Topics: []string{"s", "c", "i"}, Encoding: Confluent, SchemaIDs: []uint{7, 8, 9}}
	control := func(kind model.EventType) model.Event {
		return model.Event{Control: model.Control{Type: kind, Operator: 901, Terminal: "T", Payload: []byte("x")}}
	}
	for _, c := range []struct {
		event      model.Event
		topic, key string
		id         byte
	}{
		{control(model.TypeScan), "s", "T", 7},
		{control(model.TypeTXESTBER), "c", "T", 8},
		{model.Event{Return: &model.Return{Ticket: "vdv:901:1"}}, "i", "vdv:901:1", 9},
	} {
		record, err := to.encode(&Message{Outgoing: eventwriter.Outgoing{Event: c.event}})
		if err != nil || record.Topic != c.topic || string(record.Key) != c.key || !bytes.HasPrefix(record.Value, []byte{0, 0, 0, 0, c.id}) {
			t.Errorf("%s: topic %q, key %q, value %x, error %v", c.event.Type(), record.Topic, record.Key, record.Value, err)
		}
	}
}
