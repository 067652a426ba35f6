package registry

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func record(name, fieldType string) string {
	return fmt.Sprintf(`{"type":"record","name":%q,"fields":[{"name":"x","type":%q}]}`, name, fieldType)
}

func TestReferencesAndContexts(t *testing.T) {
	answers := map[string]answer{
		"/schemas/ids/1":                                     {Schema: record("Plain", "long")},
		"/contexts/.test/schemas/ids/1":                      {Schema: record("ByPath", "long")},
		"/schemas/ids/1?subject=test-value":                  {Schema: record("BySubject", "long")},
		"/schemas/ids/2":                                     {Schema: record("Scan", "Place"), Subject: ":.test:scans-value", References: []reference{{"a/place", 3}, {":.:stop", 1}}},
		"/subjects/:.test:a%2Fplace/versions/3?deleted=true": {Schema: record("Place", "Stop"), References: []reference{{":.:stop", 1}}},
		"/subjects/:.:stop/versions/1?deleted=true":          {Schema: record("Stop", "long")},
		"/schemas/ids/3":                                     {Schema: record("Scan", "Place"), References: []reference{{"gone", 1}}},
		"/schemas/ids/4":                                     {Schema: record("Scan", "Place"), References: []reference{{"away", 1}}},
		"/schemas/ids/5":                                     {Schema: "message Scan {}", SchemaType: "PROTOBUF"},
		"/schemas/ids/6":                                     {Schema: record("Scan", "long"), References: []reference{{"endless", 1}}},
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var version int
		if found, ok := answers[r.RequestURI]; ok {
			_ = json.NewEncoder(w).Encode(found)
		} else if _, err := fmt.Sscanf(r.URL.Path, "/subjects/endless/versions/%d", &version); err == nil {
			_ = json.NewEncoder(w).Encode(answer{Schema: `"long"`, References: []reference{{"endless", version + 1}}})
		} else if strings.Contains(r.URL.Path, "away") {
			w.WriteHeader(http.StatusBadGateway)
		} else {
			http.Error(w, `{"error_code":40401}`, http.StatusNotFound)
		}
	}))
	defer server.Close()
	for _, c := range []struct {
		path, topic string
		id          uint32
		want        string
	}{
		{"", "scans", 1, "{Plain map[x:7]}"},
		{"", "test", 1, "{BySubject map[x:7]}"},
		{"/contexts/.test", "scans", 1, "{ByPath map[x:7]}"},
		{"", "scans", 2, "{Scan map[x:{Place map[x:{Stop map[x:7]}]}]}"},
		{"", "scans", 3, `refers to version 1 of subject "gone", which is not in the registry`},
		{"", "scans", 4, "an outage"},
		{"", "scans", 5, "is neither Avro nor JSON"},
		{"", "scans", 6, "has more references than the limit of 100"},
	} {
		client, _ := New(Settings{RegistryURL: server.URL + c.path})
		schema, err := client.Schema(t.Context(), ID{number: c.id}, c.topic)
		got := "an outage"
		if why, unusable := errors.AsType[UnusableError](err); unusable {
			got = string(why)
		} else if err == nil {
			decoded, _ := schema.Decode([]byte{14})
			got = fmt.Sprint(decoded)
		}
		if got != c.want {
			t.Errorf("id %d on %s: %s, %v; want %s", c.id, c.topic, got, err, c.want)
		}
	}
}

func TestBearerTokenAndClientCertificate(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer token" || len(r.TLS.PeerCertificates) == 0 {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		http.Error(w, `{"error_code":40403}`, http.StatusNotFound)
	}))
	server.TLS = &tls.Config{ClientAuth: tls.RequestClientCert}
	server.StartTLS()
	defer server.Close()
	cert := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
	der, _ := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	key := string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}))
	for settings, want := range map[Settings]string{
		{RegistryToken: "token\n", RegistryCert: cert, RegistryKey: key}: "<nil>",
		{RegistryToken: "token"}:                          "401",
		{RegistryCert: cert, RegistryKey: key}:            "401",
		{RegistryCert: cert}:                              "SCHEMA_REGISTRY_KEY",
		{RegistryToken: "token", RegistryUsername: "too"}: "keep one",
	} {
		settings.RegistryURL, settings.RegistryCA = server.URL, cert
		client, err := New(settings)
		if err == nil {
			err = client.Ping(t.Context())
		}
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
