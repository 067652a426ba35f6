package eventformat

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"sync"
	"time"
)

const (
	registryTimeout = 10 * time.Second
	// An id that is unknown now may be registered later.
	problemLifetime = time.Minute
	// Garbage can name any id.
	maxRegistryEntries = 4096
	schemaNotFound     = 40403
)

// registry reads writers' schemas from a Confluent-compatible schema registry.
type registry struct {
	base               *url.URL // nil if none is set
	username, password string
	client             *http.Client

	mutex   sync.RWMutex
	entries map[uint32]registryEntry
}

// registryEntry has neither schema nor problem for JSON in Confluent's framing.
type registryEntry struct {
	schema  *avroSchema
	problem *Problem
	fetched time.Time
}

func newRegistry(settings Settings) (*registry, error) {
	r := &registry{username: settings.RegistryUsername, password: settings.RegistryPassword, entries: map[uint32]registryEntry{}}
	if settings.RegistryURL == "" {
		return r, nil
	}
	base, err := url.Parse(settings.RegistryURL)
	if err != nil || base.Host == "" || base.Scheme != "http" && base.Scheme != "https" {
		return nil, errors.New("setting KONTROLLWERK_SCHEMA_REGISTRY_URL: want http://HOST:PORT or https://HOST:PORT")
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	if settings.RegistryCA != "" {
		transport.TLSClientConfig = &tls.Config{RootCAs: x509.NewCertPool()}
		if !transport.TLSClientConfig.RootCAs.AppendCertsFromPEM([]byte(settings.RegistryCA)) {
			return nil, errors.New("setting KONTROLLWERK_SCHEMA_REGISTRY_CA holds no PEM certificate")
		}
	}
	r.base, r.client = base, &http.Client{Transport: transport, Timeout: registryTimeout}
	return r, nil
}

func (r *registry) lookUp(ctx context.Context, id uint32) (registryEntry, error) {
	if r.base == nil {
		return unknownSchema(id, "needs a registry: set KONTROLLWERK_SCHEMA_REGISTRY_URL"), nil
	}
	r.mutex.RLock()
	entry, known := r.entries[id]
	r.mutex.RUnlock()
	if known && (entry.problem == nil || time.Since(entry.fetched) < problemLifetime) {
		return entry, nil
	}
	entry, err := r.fetch(ctx, id)
	if err != nil {
		return entry, fmt.Errorf("schema %d from registry %s: %w", id, r.base.Host, err)
	}
	entry.fetched = time.Now()
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if len(r.entries) >= maxRegistryEntries {
		clear(r.entries)
	}
	r.entries[id] = entry
	return entry, nil
}

func unknownSchema(id uint32, why string) registryEntry {
	return registryEntry{problem: problemf(UnknownSchema, "schema id %d %s", id, why)}
}

func (r *registry) fetch(ctx context.Context, id uint32) (registryEntry, error) {
	if int32(id) <= 0 { // a registry answers these with errors that would be retried for ever
		return unknownSchema(id, "is not a registry's id"), nil
	}
	response, err := r.do(ctx, http.MethodGet, nil, "schemas", "ids", strconv.Itoa(int(id)))
	if err != nil {
		return registryEntry{}, err
	}
	defer response.Body.Close()
	var answer struct {
		Schema, SchemaType string
		ErrorCode          int `json:"error_code"`
	}
	err = json.NewDecoder(io.LimitReader(response.Body, 8*MaxMessageBytes)).Decode(&answer)
	switch {
	// Any other 404 is more likely a wrong URL or a proxy, and must not reject events.
	case response.StatusCode == http.StatusNotFound && answer.ErrorCode == schemaNotFound:
		return unknownSchema(id, "is not in the registry"), nil
	case response.StatusCode != http.StatusOK:
		return registryEntry{}, fmt.Errorf("status %s", response.Status)
	case err != nil || answer.Schema == "":
		return registryEntry{}, errors.New("the answer holds no schema")
	}
	return entryFor(id, answer.SchemaType, answer.Schema), nil
}

func (r *registry) do(ctx context.Context, method string, body io.Reader, path ...string) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, r.base.JoinPath(path...).String(), body)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Accept", "application/vnd.schemaregistry.v1+json, application/json")
	if body != nil {
		request.Header.Set("Content-Type", "application/vnd.schemaregistry.v1+json")
	}
	if r.username != "" {
		request.SetBasicAuth(r.username, r.password)
	}
	return r.client.Do(request)
}

func entryFor(id uint32, schemaType, text string) registryEntry {
	if schemaType == "JSON" {
		return registryEntry{}
	}
	if schemaType != "" && schemaType != "AVRO" {
		return unknownSchema(id, "is neither Avro nor JSON")
	}
	schema, err := newAvroSchema(text)
	if err != nil {
		return unknownSchema(id, "cannot be used: "+err.Error())
	}
	return registryEntry{schema: schema}
}
