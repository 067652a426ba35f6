package store

import (
	"net/http"
	"net/url"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
)

// open opens the driver, with our own transport under its HTTP.
func (s *Store) open(options clickhouse.Options, server Server) (driver.Conn, error) {
	options.TransportFunc = func(network *http.Transport) (http.RoundTripper, error) {
		if s.directory != nil {
			return quietTransport{s.directory}, nil
		}
		return quietTransport{&serverTransport{Transport: network, server: server, kills: &s.kills}}, nil
	}
	if server.Replica != "" {
		options.DialStrategy = dialReplica(server.Replica)
	}
	return clickhouse.Open(&options)
}

// quietTransport keeps query parameters out of the text of errors.
type quietTransport struct{ next http.RoundTripper }

func (t quietTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	response, err := t.next.RoundTrip(r.Clone(r.Context()))
	if err != nil {
		// http.Client quotes this URL in the error that it returns.
		*r.URL = url.URL{Scheme: r.URL.Scheme, Host: r.URL.Host}
	}
	return response, err
}

// CloseIdleConnections lets the driver close its sockets.
func (t quietTransport) CloseIdleConnections() {
	if network, ok := t.next.(*serverTransport); ok {
		network.CloseIdleConnections()
	}
}
