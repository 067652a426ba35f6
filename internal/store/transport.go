package store

import (
	"net/http"
	"net/url"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
)

// open opens the driver with a guard on its HTTP transport.
func open(options clickhouse.Options) (driver.Conn, error) {
	inner := options.TransportFunc
	options.TransportFunc = func(network *http.Transport) (_ http.RoundTripper, err error) {
		guard := guardedTransport{network}
		if inner != nil {
			guard.next, err = inner(network)
		}
		return guard, err
	}
	return clickhouse.Open(&options)
}

// guardedTransport marks failures of the network, and keeps query parameters out
// of the text of errors.
type guardedTransport struct{ next http.RoundTripper }

func (t guardedTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	response, err := t.next.RoundTrip(r.Clone(r.Context()))
	if err != nil {
		// http.Client quotes this URL in the error that it returns.
		*r.URL = url.URL{Scheme: r.URL.Scheme, Host: r.URL.Host}
		if _, network := t.next.(*http.Transport); network && r.Context().Err() == nil {
			err = cutConnection{err}
		}
	}
	return response, err
}

// cutConnection is any failure to exchange a request with a server. net/http has
// several that no exported error matches.
type cutConnection struct{ error }

func (e cutConnection) Unwrap() error { return e.error }

// CloseIdleConnections lets the driver close its sockets.
func (t guardedTransport) CloseIdleConnections() {
	if network, ok := t.next.(*http.Transport); ok {
		network.CloseIdleConnections()
	}
}
