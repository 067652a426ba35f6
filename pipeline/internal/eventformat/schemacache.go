package eventformat

import (
	"context"
	"errors"
	"sync"
	"time"

	"kontrollwerk/internal/platform/registry"
)

const (
	// An id that is unknown now may be registered later.
	problemLifetime = time.Minute
	// Garbage can name any id.
	maxCachedSchemas = 4096
)

// schemaCache keeps what the registry has answered.
type schemaCache struct {
	registry *registry.Client
	mutex    sync.RWMutex
	entries  map[schemaKey]cachedSchema
}

// schemaKey has the topic, since one id can mean another schema in each of a registry's contexts.
type schemaKey struct {
	id    registry.ID
	topic string
}

// cachedSchema has neither schema nor problem for JSON in Confluent's framing.
type cachedSchema struct {
	schema  *writerSchema
	problem *Problem
	fetched time.Time
}

func (c *schemaCache) lookUp(ctx context.Context, key schemaKey) (cachedSchema, error) {
	c.mutex.RLock()
	entry, known := c.entries[key]
	c.mutex.RUnlock()
	if known && (entry.problem == nil || time.Since(entry.fetched) < problemLifetime) {
		return entry, nil
	}
	schema, err := c.registry.Schema(ctx, key.id, key.topic)
	entry = cachedSchema{fetched: time.Now()}
	if why, unusable := errors.AsType[registry.UnusableError](err); unusable {
		entry.problem = problemf(UnknownSchema, "schema id %s %s", key.id, why)
	} else if err != nil {
		return entry, err
	} else if schema != nil {
		entry.schema = newWriterSchema(schema)
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if len(c.entries) >= maxCachedSchemas {
		clear(c.entries)
	}
	c.entries[key] = entry
	return entry, nil
}
