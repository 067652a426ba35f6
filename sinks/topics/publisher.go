// Package topics keeps compacted Kafka topics equal to the feeds that it is handed.
//
// It keeps no record of what it sent. Each round it reads what the topics hold, compares that
// with the feed, and writes the difference. So a crash, a stale second publisher and a deleted
// topic all need the same cure, and the next round is that cure.
package topics

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/linkedin/goavro/v2"
	"github.com/rs/zerolog"

	"kontrollwerk/internal/platform/kafkaconn"
	"kontrollwerk/internal/platform/registry"
	"kontrollwerk/schemas/model"
)

// Feed is one kind of record. Its keys fall into groups, such as days, that change as a whole.
type Feed struct {
	// Name ends the topic's name.
	Name string
	// Schema is an Avro record whose first field is the long "version", which the publisher sets.
	Schema string
	// PerPV gives each PV a topic with its part.
	PerPV   bool
	GroupOf func(key string) string
	// Fingerprints has each group, with a number that changes whenever the group does. 0 is unknown.
	Fingerprints func(ctx context.Context) (map[string]uint64, error)
	Read         func(ctx context.Context, group string) ([]Record, error)
}

// Record is a key's true value.
type Record struct {
	Key string
	// PV may see it. With 0, no PV may.
	PV     model.OrgID
	Fields Fields
}

// Fields is an Avro record as goavro takes it.
type Fields = map[string]any

// outlet is a feed with its topics.
type outlet struct {
	Feed
	codec  *goavro.Codec
	topics []*topic
}

// Publisher brings the topics up to date. It is not safe for concurrent use.
type Publisher struct {
	cluster *kafkaconn.Cluster
	outlets []outlet
}

// New checks the settings. It does not contact Kafka yet.
func New(settings Settings, log zerolog.Logger, feeds ...Feed) (*Publisher, error) {
	if err := settings.check(); err != nil {
		return nil, err
	}
	pvs, err := settings.pvs()
	if err != nil {
		return nil, err
	}
	schemaRegistry, err := registry.New(settings.Formats)
	if err != nil {
		return nil, err
	}
	var names []string
	p, b := &Publisher{}, &broker{registry: schemaRegistry, timeout: settings.Timeout, log: log}
	for _, f := range feeds {
		codec, err := goavro.NewCodec(f.Schema)
		if err != nil {
			return nil, fmt.Errorf("the schema of %s: %w", f.Name, err)
		}
		o := outlet{Feed: f, codec: codec, topics: []*topic{newTopic(b, f, settings.Prefix, 0)}}
		for _, pv := range pvs {
			if f.PerPV {
				o.topics = append(o.topics, newTopic(b, f, fmt.Sprintf("%s.pv-%s", settings.Prefix, pv), pv))
			}
		}
		p.outlets = append(p.outlets, o)
		for _, t := range o.topics {
			names = append(names, t.name)
		}
	}
	if p.cluster, err = kafkaconn.New(settings.Kafka, names...); err != nil {
		return nil, err
	}
	b.cluster = p.cluster
	return p, nil
}

// Close closes the connections to Kafka.
func (p *Publisher) Close() { p.cluster.Close() }

// Publish writes what the topics lack. A topic that is refused does not hold up the others.
func (p *Publisher) Publish(ctx context.Context) (written int, failures error) {
	for _, o := range p.outlets {
		var ready []*topic
		for _, t := range o.topics {
			err := t.catchUp(ctx)
			if err == nil {
				ready = append(ready, t)
			} else if failures = errors.Join(failures, err); errors.Is(err, kafkaconn.ErrAway) || ctx.Err() != nil {
				return written, failures
			}
		}
		count, err := o.publish(ctx, ready)
		written, failures = written+count, errors.Join(failures, err)
	}
	return written, failures
}

func (o outlet) publish(ctx context.Context, topics []*topic) (written int, failures error) {
	// The time comes first and the rows last, so that no version is newer than its figures.
	asOf := time.Now()
	fingerprints, err := o.Fingerprints(ctx)
	if err != nil {
		return 0, fmt.Errorf("look for changed %s: %w", o.Name, err)
	}
	groups := slices.Collect(maps.Keys(fingerprints))
	for _, t := range topics {
		groups = slices.AppendSeq(groups, maps.Keys(t.groups))
	}
	slices.Sort(groups)
	for _, group := range slices.Compact(groups) {
		fingerprint, exists := fingerprints[group]
		stale := slices.DeleteFunc(slices.Clone(topics), func(t *topic) bool { return t.isCurrent(group, fingerprint) })
		var truth []Record
		if exists && len(stale) > 0 {
			if truth, err = o.Read(ctx, group); err != nil {
				return written, errors.Join(failures, fmt.Errorf("read the %s %s: %w", o.Name, group, err))
			}
		}
		for _, t := range stale {
			count, err := t.mend(ctx, o.codec, group, fingerprint, truth, asOf)
			if written += count; err != nil {
				failures = errors.Join(failures, err)
				topics = slices.DeleteFunc(topics, func(other *topic) bool { return other == t || errors.Is(err, kafkaconn.ErrAway) })
			}
		}
	}
	return written, failures
}
