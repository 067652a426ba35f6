package shared

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"sync/atomic"
	"time"

	"kontrollwerk/internal/store/engine"
	"kontrollwerk/internal/store/sqltext"
)

const (
	handoverPoll = 20 * time.Millisecond
	// maxResends stops a query that crashes the engine from killing one owner after another.
	maxResends = 2
)

// ErrOwnerLost means that the process that ran the engine went away during a
// write, which may or may not have happened.
var ErrOwnerLost = errors.New("the process that ran the embedded store ended during the request")

var errNotStarted = errors.New("the request was not started")

// RoundTrip answers a request of clickhouse-go, whichever process runs the
// engine. If the owner goes, it repeats a read, and a write that had not started.
func (d *Directory) RoundTrip(r *http.Request) (*http.Response, error) {
	ctx := r.Context()
	defer r.Body.Close()
	var body []byte // kept once the request may have to be repeated
	for resends := 0; ; {
		own, err := d.ownEngine(ctx)
		if err != nil {
			return nil, &StartError{err}
		}
		if own != nil {
			if body != nil {
				r = withBody(r, body)
			}
			response, err := own.RoundTrip(r)
			if errors.Is(err, engine.ErrClosed) { // it has halted just now, and the body is spent
				err = fmt.Errorf("%w: %w", ErrOwnerLost, err)
			}
			return response, err
		}
		if body == nil {
			buffer := bytes.NewBuffer(make([]byte, 0, max(r.ContentLength, 0)))
			if _, err := io.Copy(buffer, r.Body); err != nil {
				return nil, err
			}
			body = buffer.Bytes()
		}
		response, err := d.forward(withBody(r, body))
		switch {
		case err == nil:
			return response, nil
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case errors.Is(err, errNotStarted):
		case isRead(r, body) && resends < maxResends:
			resends++
		default:
			return nil, fmt.Errorf("%w: %w", ErrOwnerLost, err)
		}
		select {
		case <-ctx.Done():
			return nil, fmt.Errorf("wait for the process that owns %s: %w", d.Path(), ctx.Err())
		case <-time.After(handoverPoll):
		}
	}
}

// StartError means that this process should run the engine and cannot.
type StartError struct{ Err error }

func (e *StartError) Error() string { return e.Err.Error() }
func (e *StartError) Unwrap() error { return e.Err }

// forward sends a request to the owner. The body is held back until the owner
// asks for it, so a failure before that is known to have changed nothing.
func (d *Directory) forward(r *http.Request) (*http.Response, error) {
	var accepted atomic.Bool
	r.Header.Set("Expect", "100-continue")
	r = r.WithContext(httptrace.WithClientTrace(r.Context(), &httptrace.ClientTrace{
		Got100Continue: func() { accepted.Store(true) },
	}))
	response, err := d.socket.RoundTrip(r)
	switch {
	case err != nil && !accepted.Load():
		return nil, errNotStarted
	case err != nil:
		return nil, err
	case response.StatusCode == http.StatusServiceUnavailable:
		response.Body.Close()
		return nil, errNotStarted
	}
	return response, nil
}

func withBody(r *http.Request, body []byte) *http.Request {
	r = r.Clone(r.Context())
	r.Body, r.GetBody, r.ContentLength = io.NopCloser(bytes.NewReader(body)), nil, int64(len(body))
	return r
}

func isRead(r *http.Request, body []byte) bool {
	return !r.URL.Query().Has("query") && sqltext.IsRead(string(body))
}
