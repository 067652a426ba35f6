package engine

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"

	"kontrollwerk/internal/store/chdb"
)

// exceptionTag marks a failure in the middle of a result, as a server's does.
// The driver expects 16 bytes.
const exceptionTag = "kontrollwerkfail"

// RoundTrip answers a request of clickhouse-go inside the process. It returns
// ErrClosed if the request was not started.
func (e *Engine) RoundTrip(r *http.Request) (*http.Response, error) {
	defer r.Body.Close()
	return e.respond(r, r.Body)
}

func (e *Engine) respond(r *http.Request, body io.Reader) (*http.Response, error) {
	response := &http.Response{StatusCode: http.StatusOK, Header: http.Header{}, Request: r}
	var result *reply
	q, err := e.parse(r, body)
	if err == nil {
		result, err = e.run(r.Context(), q)
	}
	if exception, ok := errors.AsType[chdb.Exception](err); ok {
		response.StatusCode = http.StatusInternalServerError
		result = wholeReply([]byte(exception))
	} else if err != nil {
		return nil, err
	}
	response.Body, response.ContentLength = result, result.length
	if result.length < 0 {
		response.Header.Set("X-ClickHouse-Exception-Tag", exceptionTag)
		response.Body = &framedErrors{body: result}
	}
	return response, nil
}

// ServeHTTP answers a request of clickhouse-go from another process. Status 503
// means that the request was not started.
func (e *Engine) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// Read first, so that a cut connection cannot store part of an insert.
	body := bytes.NewBuffer(make([]byte, 0, max(r.ContentLength, 0)+bytes.MinRead))
	if _, err := body.ReadFrom(r.Body); err != nil {
		panic(http.ErrAbortHandler)
	}
	response, err := e.respond(r, body)
	if errors.Is(err, ErrClosed) {
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	} else if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	defer response.Body.Close()
	if response.ContentLength >= 0 {
		w.Header().Set("Content-Length", fmt.Sprint(response.ContentLength))
	} else {
		w.Header().Set("X-ClickHouse-Exception-Tag", exceptionTag)
	}
	w.WriteHeader(response.StatusCode)
	if _, err := io.Copy(w, response.Body); err != nil {
		_ = http.NewResponseController(w).Flush()
		panic(http.ErrAbortHandler) // so that the result does not look complete
	}
}

// framedErrors writes an exception that interrupts a result into the result, in
// the frame that the driver knows from a server.
type framedErrors struct {
	body  io.ReadCloser
	frame *bytes.Buffer
}

func (f *framedErrors) Read(p []byte) (int, error) {
	if f.frame == nil {
		n, err := f.body.Read(p)
		exception, ok := errors.AsType[chdb.Exception](err)
		if !ok {
			return n, err
		}
		f.frame = new(bytes.Buffer)
		fmt.Fprintf(f.frame, "\r\n__exception__\r\n%[1]s\r\n%[2]s\n%[3]d %[1]s\r\n__exception__\r\n", exceptionTag, exception, len(exception)+1)
	}
	if f.frame.Len() == 0 {
		return 0, io.ErrUnexpectedEOF
	}
	return f.frame.Read(p)
}

func (f *framedErrors) Close() error { return f.body.Close() }
