// Package registry talks to a Confluent-compatible schema registry.
package registry

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"kontrollwerk/internal/platform/avro"
	"kontrollwerk/internal/platform/setting"
)

const timeout = 10 * time.Second

// Settings say where the registry is and how to sign in. Without a URL there is none.
type Settings struct {
	// RegistryURL may end in /contexts/.NAME to choose a context.
	RegistryURL      string `env:"SCHEMA_REGISTRY_URL"`
	RegistryUsername string `env:"SCHEMA_REGISTRY_USERNAME"`
	RegistryPassword string `env:"SCHEMA_REGISTRY_PASSWORD"`
	// RegistryToken is a bearer token, in place of username and password.
	RegistryToken string `env:"SCHEMA_REGISTRY_TOKEN"`
	// RegistryCA holds PEM certificates to trust in place of the system's.
	RegistryCA string `env:"SCHEMA_REGISTRY_CA"`
	// RegistryCert and RegistryKey are a client certificate in PEM.
	RegistryCert string `env:"SCHEMA_REGISTRY_CERT"`
	RegistryKey  string `env:"SCHEMA_REGISTRY_KEY"`
}

// Client is safe for concurrent use.
type Client struct {
	settings Settings
	base     *url.URL // nil if no registry is set
	http     *http.Client
}

// New checks the settings. It does not contact the registry yet.
func New(settings Settings) (*Client, error) {
	if settings.RegistryURL == "" {
		return &Client{}, nil
	}
	base, err := url.Parse(settings.RegistryURL)
	if err != nil || base.Host == "" || base.Scheme != "http" && base.Scheme != "https" {
		return nil, setting.Errorf("SCHEMA_REGISTRY_URL", "want http://HOST:PORT or https://HOST:PORT")
	}
	if settings.RegistryToken != "" && settings.RegistryUsername != "" {
		return nil, setting.Errorf("SCHEMA_REGISTRY_TOKEN", "a username is set too: keep one")
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	if transport.TLSClientConfig, err = settings.tls(); err != nil {
		return nil, err
	}
	return &Client{settings, base, &http.Client{Transport: transport, Timeout: timeout}}, nil
}

func (s Settings) tls() (*tls.Config, error) {
	config := &tls.Config{}
	if s.RegistryCA != "" {
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM([]byte(s.RegistryCA)) {
			return nil, setting.Errorf("SCHEMA_REGISTRY_CA", "it holds no PEM certificate")
		}
	}
	if s.RegistryCert != "" || s.RegistryKey != "" {
		pair, err := tls.X509KeyPair([]byte(s.RegistryCert), []byte(s.RegistryKey))
		if err != nil {
			return nil, setting.Errorf("SCHEMA_REGISTRY_CERT", "want a PEM certificate, with its key in %sSCHEMA_REGISTRY_KEY: %w", setting.Prefix, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// Header is the bytes that go before each Avro value of a topic: Confluent's framing, for which
// it registers the schema, or without a registry that of the single-object encoding.
func (c *Client) Header(ctx context.Context, topic, schema string) ([]byte, error) {
	if c.base == nil {
		fingerprint, err := avro.Fingerprint(schema)
		return binary.LittleEndian.AppendUint64([]byte(SingleObjectMagic), fingerprint), err
	}
	body, err := json.Marshal(map[string]string{"schema": schema})
	if err != nil {
		return nil, err
	}
	answer, err := c.request(ctx, body, nil, "subjects", topic+"-value", "versions")
	if err == nil && answer.ID == 0 {
		err = errors.New("the answer holds no schema id")
	}
	if err != nil {
		return nil, fmt.Errorf("register the schema with %s: %w", c.base.Host, err)
	}
	return binary.BigEndian.AppendUint32([]byte{idMagic}, answer.ID), nil
}

// answer has the members of all answers that we ask for.
type answer struct {
	ID                          uint32
	Subject, Schema, SchemaType string
	References                  []reference
	ErrorCode                   int `json:"error_code"`
	Message                     string
}

type reference struct {
	Subject string
	Version int
}

const errNotFound = UnusableError("is not in the registry")

// request posts the body if there is one.
func (c *Client) request(ctx context.Context, body []byte, query url.Values, path ...string) (a answer, err error) {
	const subjectNotFound, schemaNotFound = 40401, 40403
	for i := range path {
		path[i] = url.PathEscape(path[i])
	}
	address := c.base.JoinPath(path...)
	address.RawQuery = strings.Trim(address.RawQuery+"&"+query.Encode(), "&")
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), bytes.NewReader(body))
	if err != nil {
		return a, err
	}
	request.Header.Set("Accept", "application/vnd.schemaregistry.v1+json, application/json")
	if body != nil {
		request.Method = http.MethodPost
		request.Header.Set("Content-Type", "application/vnd.schemaregistry.v1+json")
	}
	if c.settings.RegistryToken != "" {
		request.Header.Set("Authorization", "Bearer "+strings.TrimSpace(c.settings.RegistryToken))
	} else if c.settings.RegistryUsername != "" {
		request.SetBasicAuth(c.settings.RegistryUsername, c.settings.RegistryPassword)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return a, err
	}
	defer response.Body.Close()
	err = json.NewDecoder(io.LimitReader(response.Body, 8*avro.MaxSchemaBytes)).Decode(&a)
	switch {
	// Any other 404 is more likely a wrong URL or a proxy, and must not reject events.
	case body == nil && response.StatusCode == http.StatusNotFound && subjectNotFound <= a.ErrorCode && a.ErrorCode <= schemaNotFound:
		return a, errNotFound
	case response.StatusCode != http.StatusOK:
		return a, fmt.Errorf("status %s: %.200q", response.Status, a.Message)
	case err != nil || body == nil && a.Schema == "":
		return a, errors.New("the answer holds no schema")
	}
	return a, nil
}
