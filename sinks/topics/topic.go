package topics

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"hash/maphash"
	"maps"
	"slices"
	"time"

	"github.com/linkedin/goavro/v2"
	"github.com/segmentio/kafka-go"

	"kontrollwerk/schemas/model"
)

// topic knows what a Kafka topic will hold once it is compacted.
type topic struct {
	broker *broker
	feed   Feed
	name   string
	// pv limits it to one PV's records, unless it is 0.
	pv model.OrgID

	header  []byte // of each value; nil until the topic was opened
	next    int64  // the offset to read
	highest int64  // of the versions that were read
	groups  map[string]*group
}

type group struct {
	keys map[string]held
	// agreed is the feed's fingerprint when the keys were last found right, or 0.
	agreed uint64
}

// held is a key's last record.
type held struct {
	version int64
	// digest is that of the value without its version. 0 means that it must be written again.
	digest uint64
}

var digestSeed = maphash.MakeSeed()

func digest(content []byte) uint64 { return max(maphash.Bytes(digestSeed, content), 1) }

func newTopic(b *broker, f Feed, prefix string, pv model.OrgID) *topic {
	return &topic{broker: b, feed: f, name: prefix + "." + f.Name, pv: pv}
}

// catchUp reads what was written since the last call, by anyone.
func (t *topic) catchUp(ctx context.Context) error {
	return t.broker.retry(ctx, t.name, func(ctx context.Context) (err error) {
		if t.header == nil {
			if t.header, err = t.broker.open(ctx, t.name, t.feed.Schema); err != nil {
				return err
			}
			t.next, t.groups = kafka.FirstOffset, map[string]*group{}
		}
		if t.next, err = t.broker.read(ctx, t.name, t.next, t.note); isGone(err) {
			t.header = nil
		}
		return err
	})
}

func (t *topic) note(key string, value []byte) {
	name := t.feed.GroupOf(key)
	g := t.groups[name]
	if g == nil {
		g = &group{keys: map[string]held{}}
		t.groups[name] = g
	}
	g.agreed = 0
	if value == nil {
		delete(g.keys, key)
		return
	}
	// Every schema starts with the version.
	body, framed := bytes.CutPrefix(value, t.header)
	version, size := binary.Varint(body)
	before := g.keys[key].version
	// A consumer that goes by versions has ignored a record that is older than the one before it.
	if !framed || size <= 0 || version < before {
		g.keys[key] = held{version: before}
		return
	}
	g.keys[key], t.highest = held{version, digest(body[size:])}, max(t.highest, version)
}

func (t *topic) isCurrent(name string, fingerprint uint64) bool {
	g := t.groups[name]
	return g != nil && fingerprint != 0 && g.agreed == fingerprint
}

// mend writes the records of a group that differ from the truth, and a tombstone for each key
// that is not in it.
func (t *topic) mend(ctx context.Context, codec *goavro.Codec, name string, fingerprint uint64, truth []Record, asOf time.Time) (int, error) {
	g := t.groups[name]
	if g == nil {
		g = &group{keys: map[string]held{}}
	}
	version, surplus := max(asOf.UnixMilli(), t.highest+1), maps.Clone(g.keys)
	start := binary.AppendVarint(slices.Clone(t.header), version)
	var messages []kafka.Message
	for _, r := range truth {
		if t.pv != 0 && r.PV != t.pv {
			continue
		}
		r.Fields["version"] = version
		value, err := codec.BinaryFromNative(slices.Clone(t.header), r.Fields)
		if err != nil {
			return 0, fmt.Errorf("encode %s for %s: %w", r.Key, t.name, err)
		}
		if delete(surplus, r.Key); g.keys[r.Key].digest != digest(value[len(start):]) {
			messages = append(messages, kafka.Message{Key: []byte(r.Key), Value: value})
		}
	}
	for key := range surplus {
		messages = append(messages, kafka.Message{Key: []byte(key)})
	}
	switch {
	case len(messages) > 0: // they count once the next round has read them
		if err := t.broker.write(ctx, t.name, messages); err != nil {
			return 0, err
		}
	case fingerprint == 0 && len(g.keys) == 0:
		delete(t.groups, name)
	default:
		g.agreed, t.groups[name] = fingerprint, g
	}
	return len(messages), nil
}
