package store

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"time"
)

const (
	displayNameHeader = "X-ClickHouse-Server-Display-Name"
	// defaultQuerySize is the longest statement that a server takes unless it is told more.
	defaultQuerySize = 256 << 10
	killPatience     = 3 * time.Second
)

// serverTransport adds what the driver leaves out over HTTP. Each of its connections has its own.
type serverTransport struct {
	*http.Transport
	server Server
	kills  *sync.WaitGroup
}

// rawBlocks marks the context of a query whose Native result is read without the driver.
type rawBlocks struct{}

// RoundTrip may change r, which is quietTransport's copy.
func (t *serverTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	id := "kontrollwerk-" + rand.Text()
	query := r.URL.Query()
	query.Set("query_id", id)
	if r.Context().Value(rawBlocks{}) != nil && query.Has(formatStreamSetting) {
		query.Del("client_protocol_version") // with it, each block has a header of that version
	}
	if t.server.fixedSettings {
		query.Del(formatStreamSetting)
		query.Del("max_execution_time") // the driver adds it to its first query
	} else if r.ContentLength >= defaultQuerySize && !query.Has("query") {
		query.Set("max_query_size", strconv.FormatInt(r.ContentLength+1, 10))
	}
	r.URL.RawQuery = query.Encode()

	if err := t.findReplica(r.Context(), r); err != nil {
		if r.Body != nil {
			r.Body.Close()
		}
		return nil, err
	}
	response, err := t.exchange(r)
	if err != nil {
		t.killIfCancelled(r, id)
		return nil, err
	}
	if t.isOtherReplica(response) {
		response.Body.Close()
		return nil, fmt.Errorf("%w: %s answered in place of %s. A load balancer must keep the requests of one connection on one replica",
			errReplicaLost, response.Header.Get(displayNameHeader), t.server.Replica)
	}
	response.Body = &resultBody{ReadCloser: response.Body, abandoned: func() { t.killIfCancelled(r, id) }}
	return response, nil
}

// formatStreamSetting is one that the driver adds to each query for a format.
const formatStreamSetting = "http_write_exception_in_output_format"

func (t *serverTransport) exchange(r *http.Request) (*http.Response, error) {
	response, err := t.Transport.RoundTrip(r)
	if err != nil && r.Context().Err() == nil {
		err = cutConnection{err}
	}
	return response, err
}

// cutConnection is any failure to exchange a request with a server. net/http has
// several that no exported error matches.
type cutConnection struct{ error }

func (e cutConnection) Unwrap() error { return e.error }

// ask sends a statement of our own to where r goes, as its user.
func (t *serverTransport) ask(ctx context.Context, r *http.Request, statement string) (*http.Response, []byte, error) {
	address := url.URL{Scheme: r.URL.Scheme, Host: r.URL.Host, Path: r.URL.Path}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address.String(), strings.NewReader(statement))
	if err != nil {
		return nil, nil, err
	}
	request.Host, request.Header = r.Host, r.Header.Clone()
	request.Header.Del("Content-Encoding")
	request.Header.Del("Accept-Encoding")
	request.Header.Del("Content-Type")
	response, err := t.exchange(request)
	if err != nil {
		return nil, nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	return response, answer, err
}

func (t *serverTransport) isOtherReplica(response *http.Response) bool {
	name := response.Header.Get(displayNameHeader)
	// A proxy's own error names no replica.
	return t.server.Replica != "" && name != t.server.Replica && (name != "" || response.StatusCode == http.StatusOK)
}

// findReplica leaves a connection open that reaches the store's replica. It asks before every
// request, since net/http replaces a closed connection unseen.
func (t *serverTransport) findReplica(ctx context.Context, r *http.Request) error {
	if t.server.Replica == "" {
		return nil
	}
	for range dialAttempts {
		response, _, err := t.ask(ctx, r, "SELECT 1") //nolint:bodyclose // ask has closed it
		if err != nil || !t.isOtherReplica(response) {
			return err
		}
		t.CloseIdleConnections()
	}
	return fmt.Errorf("%w: no answer has %s in its header %s", errReplicaLost, t.server.Replica, displayNameHeader)
}

// killIfCancelled stops a statement that nobody waits for: a server runs on when an HTTP
// connection closes. Store.Close waits for it.
func (t *serverTransport) killIfCancelled(r *http.Request, id string) {
	if r.Context().Err() == nil {
		return
	}
	own := serverTransport{Transport: t.Clone(), server: t.server}
	t.kills.Go(func() {
		defer own.CloseIdleConnections()
		ctx, cancel := context.WithTimeout(context.Background(), killPatience)
		defer cancel()
		// An empty answer means that it has ended, or has not quite begun.
		for attempt := range 3 {
			time.Sleep(time.Duration(attempt) * 100 * time.Millisecond)
			if own.findReplica(ctx, r) != nil {
				return
			}
			_, killed, err := own.ask(ctx, r, "KILL QUERY WHERE query_id = '"+id+"'") //nolint:bodyclose // ask has closed it
			if err != nil || len(killed) > 0 {
				return
			}
		}
	})
}

// resultBody calls abandoned when it is closed before its end.
type resultBody struct {
	io.ReadCloser
	abandoned func()
	once      sync.Once
}

func (b *resultBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if err == io.EOF {
		b.once.Do(func() {})
	}
	return n, err
}

func (b *resultBody) Close() error {
	b.once.Do(b.abandoned)
	return b.ReadCloser.Close()
}
