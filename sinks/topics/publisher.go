// Package topics publishes daily counts, findings and closed statements to compacted Kafka topics.
//
// It keeps no record of what it sent. Each round it reads what the topics hold, compares that
// with the store, and writes the difference. So a crash, a stale second publisher and a deleted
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

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/platform/kafkaconn"
	"kontrollwerk/internal/platform/registry"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

// feed is one kind of record. Its keys fall into groups, such as days, that change as a whole.
type feed struct {
	name, schema string
	// perPV says that PVs get their part of it.
	perPV   bool
	groupOf func(key string) string
	// fingerprints change whenever their group does. 0 is unknown.
	fingerprints func(ctx context.Context, db *store.Store) (map[string]uint64, error)
	read         func(ctx context.Context, db *store.Store, group string) ([]record, error)
}

// record is a key's true value.
type record struct {
	key string
	// pv may see it. With 0, no PV may.
	pv     model.OrgID
	fields fields
}

// fields is an Avro record as goavro takes it.
type fields = map[string]any

// outlet is a feed with its topics.
type outlet struct {
	feed
	codec  *goavro.Codec
	topics []*topic
}

// Publisher brings the topics up to date. It is not safe for concurrent use.
type Publisher struct {
	db      *store.Store
	cluster *kafkaconn.Cluster
	outlets []outlet
}

// New checks the settings. It does not contact Kafka yet.
func New(db *store.Store, settings Settings, log zerolog.Logger) (*Publisher, error) {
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
	p, b := &Publisher{db: db}, &broker{registry: schemaRegistry, timeout: settings.Timeout, log: log}
	for _, f := range []feed{dailyCounts, findings, statements} {
		codec, err := goavro.NewCodec(f.schema)
		if err != nil {
			return nil, fmt.Errorf("the schema of %s: %w", f.name, err)
		}
		o := outlet{feed: f, codec: codec, topics: []*topic{newTopic(b, f, settings.Prefix, 0)}}
		for _, pv := range pvs {
			if f.perPV {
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

// Job publishes in each round of `aggregate run`.
func (p *Publisher) Job() derive.Job {
	return derive.Job{Name: "topics", Run: func(ctx context.Context) (string, error) {
		written, err := p.Publish(ctx)
		if written == 0 {
			return "", err
		}
		return fmt.Sprintf("published %d records", written), err
	}}
}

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
		count, err := o.publish(ctx, p.db, ready)
		written, failures = written+count, errors.Join(failures, err)
	}
	return written, failures
}

func (o outlet) publish(ctx context.Context, db *store.Store, topics []*topic) (written int, failures error) {
	// The time comes first and the rows last, so that no version is newer than its figures.
	asOf := time.Now()
	fingerprints, err := o.fingerprints(ctx, db)
	if err != nil {
		return 0, fmt.Errorf("look for changed %s: %w", o.name, err)
	}
	groups := slices.Collect(maps.Keys(fingerprints))
	for _, t := range topics {
		groups = slices.AppendSeq(groups, maps.Keys(t.groups))
	}
	slices.Sort(groups)
	for _, group := range slices.Compact(groups) {
		fingerprint, exists := fingerprints[group]
		stale := slices.DeleteFunc(slices.Clone(topics), func(t *topic) bool { return t.isCurrent(group, fingerprint) })
		var truth []record
		if exists && len(stale) > 0 {
			if truth, err = o.read(ctx, db, group); err != nil {
				return written, errors.Join(failures, fmt.Errorf("read the %s %s: %w", o.name, group, err))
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
