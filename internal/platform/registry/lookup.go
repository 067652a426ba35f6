package registry

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"net/url"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"kontrollwerk/internal/platform/avro"
)

// SingleObjectMagic starts Avro's single-object encoding, which needs no registry.
const SingleObjectMagic = "\xc3\x01"

// Confluent's framing is one of these bytes and a number of 4 bytes, or a GUID of 16.
const (
	idMagic   = 0
	guidMagic = 1
)

// MaxReferences bounds the schemas that one schema draws on, directly or not.
const MaxReferences = 100

// ID names a schema as Confluent's framing does.
type ID struct {
	number uint32
	guid   uuid.UUID
}

func (id ID) String() string {
	if id.guid != uuid.Nil {
		return id.guid.String()
	}
	return strconv.FormatUint(uint64(id.number), 10)
}

// IsFramed reports whether a value starts as Confluent's framing does.
func IsFramed(value []byte) bool { return len(value) > 0 && value[0] <= guidMagic }

// CutID takes the framing off a value.
func CutID(value []byte) (id ID, rest []byte, ok bool) {
	switch {
	case len(value) > 4 && value[0] == idMagic:
		return ID{number: binary.BigEndian.Uint32(value[1:])}, value[5:], true
	case len(value) > 16 && value[0] == guidMagic:
		return ID{guid: uuid.UUID(value[1:17])}, value[17:], true
	}
	return id, nil, false
}

// UnusableError is the registry's own word that a schema cannot be had. It continues "schema id 7".
// Every other error is an outage.
type UnusableError string

func (e UnusableError) Error() string { return string(e) }

// Ping asks for a schema that none has, which a registry denies in its own words.
func (c *Client) Ping(ctx context.Context) error {
	_, err := c.Schema(ctx, ID{number: math.MaxInt32}, "")
	if _, answered := errors.AsType[UnusableError](err); answered {
		return nil
	}
	return err
}

// Schema fetches the writer's schema for a topic's value. It is nil for a JSON schema.
func (c *Client) Schema(ctx context.Context, id ID, topic string) (*avro.Schema, error) {
	if c.base == nil {
		return nil, UnusableError("needs a registry: set KONTROLLWERK_SCHEMA_REGISTRY_URL")
	}
	found, err := c.byID(ctx, id, topic)
	references := resolver{client: c, seen: map[reference]bool{}}
	if err == nil && found.SchemaType != "JSON" {
		err = references.resolve(ctx, found)
	}
	switch _, unusable := errors.AsType[UnusableError](err); {
	case unusable:
		return nil, UnusableError(err.Error())
	case err != nil:
		return nil, fmt.Errorf("schema %s from registry %s: %w", id, c.base.Host, err)
	case found.SchemaType == "JSON":
		return nil, nil
	}
	schema, err := avro.NewSchema(found.Schema, references.texts...)
	if err != nil {
		return nil, UnusableError("cannot be used: " + err.Error())
	}
	return schema, nil
}

func (c *Client) byID(ctx context.Context, id ID, topic string) (answer, error) {
	if id.guid != uuid.Nil {
		return c.request(ctx, nil, nil, "schemas", "guids", id.String())
	}
	if int32(id.number) <= 0 { // a registry answers these with errors that would be retried for ever
		return answer{}, UnusableError("is not a registry's id")
	}
	// Each context counts its own ids, and the subject tells the registry which is meant.
	// A producer that names its subjects otherwise is found without it.
	if topic != "" {
		found, err := c.request(ctx, nil, url.Values{"subject": {topic + "-value"}}, "schemas", "ids", id.String())
		if !errors.Is(err, errNotFound) {
			return found, err
		}
	}
	return c.request(ctx, nil, nil, "schemas", "ids", id.String())
}

// resolver gathers the schemas that a schema refers to, each before its users.
type resolver struct {
	client *Client
	seen   map[reference]bool
	texts  []string
}

func (r *resolver) resolve(ctx context.Context, user answer) error {
	if user.SchemaType != "" && user.SchemaType != "AVRO" {
		return UnusableError("is neither Avro nor JSON")
	}
	for _, ref := range user.References {
		if contextOf(ref.Subject) == "" {
			ref.Subject = contextOf(user.Subject) + ref.Subject
		}
		if r.seen[ref] {
			continue
		}
		if r.seen[ref] = true; len(r.seen) > MaxReferences {
			return UnusableError(fmt.Sprintf("has more references than the limit of %d", MaxReferences))
		}
		found, err := r.client.request(ctx, nil, url.Values{"deleted": {"true"}}, "subjects", ref.Subject, "versions", strconv.Itoa(ref.Version))
		if errors.Is(err, errNotFound) {
			return fmt.Errorf("refers to version %d of subject %.200q, which %w", ref.Version, ref.Subject, err)
		} else if err != nil {
			return err
		}
		found.Subject = ref.Subject
		if err := r.resolve(ctx, found); err != nil {
			return err
		}
		r.texts = append(r.texts, found.Schema)
	}
	return nil
}

// contextOf is :.test: for the subject :.test:scans-value, and empty for one without a context.
func contextOf(subject string) string {
	if rest, qualified := strings.CutPrefix(subject, ":."); qualified {
		name, _, _ := strings.Cut(rest, ":")
		return ":." + name + ":"
	}
	return ""
}
