package faults

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
)

// proxy stands between the commands and the engine. A trap stops one request, so that a fault
// hits a known step of the work and not an idle moment.
type proxy struct {
	address, engine string
	transport       *http.Transport
	trap            atomic.Pointer[trap]
	// away refuses every request.
	away atomic.Bool
	// noSpace counts the engine's answers that its disk is full.
	noSpace atomic.Int64
	// fakeFullDisk answers each insert as a server with a full disk does.
	fakeFullDisk atomic.Bool
}

// trap catches the first request that matches, after skipping some.
type trap struct {
	sender    string // the start of a process's name
	statement *regexp.Regexp
	skip      atomic.Int64
	caught    chan *exchange
}

// ending is what the sender gets.
type ending int

const (
	wholeReply ending = iota
	halfReply
	noReply
)

// exchange is a request, and the engine's reply once it was forwarded.
type exchange struct {
	proxy   *proxy
	sender  string
	request *http.Request
	body    []byte

	status int // 0 if the engine gave no whole reply
	header http.Header
	reply  []byte
	end    chan ending
}

func startProxy(t *testing.T, engine string) *proxy {
	p := &proxy{engine: engine, transport: &http.Transport{DisableKeepAlives: true, DisableCompression: true}}
	server := httptest.NewServer(p)
	t.Cleanup(server.Close)
	p.address = server.Listener.Addr().String()
	return p
}

// dsn gives each process a user of its own, by which the proxy knows the sender.
func (p *proxy) dsn(sender, database string) string {
	return fmt.Sprintf("http://%s@%s/%s", sender, p.address, database)
}

func (p *proxy) arm(sender, statement string, skip int) *trap {
	t := &trap{sender: sender, statement: regexp.MustCompile(statement), caught: make(chan *exchange, 1)}
	t.skip.Store(int64(skip))
	p.trap.Store(t)
	return t
}

func (p *proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil || p.away.Load() {
		panic(http.ErrAbortHandler)
	}
	user, _, _ := r.BasicAuth()
	e := &exchange{proxy: p, sender: cmp.Or(user, r.Header.Get("X-ClickHouse-User")), request: r, body: body, end: make(chan ending, 1)}
	if !p.catches(e) {
		e.forward(r.Context())
		e.answer(w, wholeReply)
		return
	}
	select {
	case how := <-e.end:
		e.answer(w, how)
	case <-r.Context().Done():
	}
}

func (p *proxy) catches(e *exchange) bool {
	t := p.trap.Load()
	if t == nil || !strings.HasPrefix(e.sender, t.sender) || !t.statement.MatchString(e.statement()) {
		return false
	}
	if t.skip.Add(-1) >= 0 || !p.trap.CompareAndSwap(t, nil) {
		return false
	}
	t.caught <- e
	return true
}

// statement is the start of the SQL. An insert has it in the URL, and its rows in the body.
func (e *exchange) statement() string {
	return cmp.Or(e.request.URL.Query().Get("query"), string(e.body[:min(len(e.body), 1000)]))
}

func (e *exchange) toEngine(ctx context.Context, body io.Reader) *http.Request {
	r := e.request.Clone(ctx)
	r.RequestURI, r.URL.Scheme, r.URL.Host = "", "http", e.proxy.engine
	r.Body, r.ContentLength, r.TransferEncoding = io.NopCloser(body), int64(len(e.body)), nil
	return r
}

// forward has the engine run the request, and reports whether that succeeded.
func (e *exchange) forward(ctx context.Context) bool {
	if e.proxy.fakeFullDisk.Load() && strings.HasPrefix(e.statement(), "INSERT") {
		e.status = http.StatusInternalServerError
		e.reply = []byte("Code: 243. DB::Exception: Cannot reserve 1.00 MiB, not enough space. (NOT_ENOUGH_SPACE)")
	} else if response, err := e.proxy.transport.RoundTrip(e.toEngine(ctx, bytes.NewReader(e.body))); err == nil {
		defer response.Body.Close()
		if e.reply, err = io.ReadAll(response.Body); err == nil {
			e.status, e.header = response.StatusCode, response.Header
		}
	}
	if e.status == http.StatusInternalServerError &&
		(bytes.Contains(e.reply, []byte("NOT_ENOUGH_SPACE")) || bytes.Contains(e.reply, []byte("No space left"))) {
		e.proxy.noSpace.Add(1)
	}
	return e.status == http.StatusOK
}

// forwardPart sends the engine the first bytes of the body, and cuts the connection.
func (e *exchange) forwardPart(ctx context.Context, size int) error {
	var whole bytes.Buffer
	if err := e.toEngine(ctx, bytes.NewReader(e.body)).Write(&whole); err != nil {
		return err
	}
	connection, err := net.Dial("tcp", e.proxy.engine)
	if err != nil {
		return err
	}
	defer connection.Close()
	_, err = connection.Write(whole.Bytes()[:whole.Len()-len(e.body)+size])
	return err
}

func (e *exchange) answer(w http.ResponseWriter, how ending) {
	if e.status == 0 || how == noReply {
		panic(http.ErrAbortHandler)
	}
	maps.Copy(w.Header(), e.header)
	if how == wholeReply {
		w.Header().Set("Content-Length", strconv.Itoa(len(e.reply)))
		w.WriteHeader(e.status)
		_, _ = w.Write(e.reply) // the sender may be dead
		return
	}
	w.Header().Del("Content-Length")
	w.WriteHeader(e.status)
	_, _ = w.Write(e.reply[:len(e.reply)/2])
	_ = http.NewResponseController(w).Flush()
	panic(http.ErrAbortHandler)
}
