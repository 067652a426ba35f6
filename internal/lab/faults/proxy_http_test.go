package faults

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"strconv"
	"testing"
)

var toServer = &http.Transport{DisableKeepAlives: true, DisableCompression: true}

// httpCall is a request, and the server's reply once it was forwarded.
type httpCall struct {
	proxy   *proxy
	request *http.Request
	body    []byte

	status int // 0 if the server gave no whole reply
	header http.Header
	reply  []byte
}

func (p *proxy) listenHTTP(t *testing.T, from sender) (address string) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { p.relayHTTP(w, r, from) }))
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

func (p *proxy) relayHTTP(w http.ResponseWriter, r *http.Request, from sender) {
	body, err := io.ReadAll(r.Body)
	if err != nil || p.away.Load() {
		panic(http.ErrAbortHandler)
	}
	c := &httpCall{proxy: p, request: r, body: body}
	// An insert has its statement in the URL, and its rows in the body.
	statement := cmp.Or(r.URL.Query().Get("query"), string(body[:min(len(body), statementBytes)]))
	end := p.hold(exchange{sender: from, call: c, statement: statement, size: len(body)})
	if end == nil {
		c.forward(r.Context())
		c.answer(w, wholeReply)
		return
	}
	select {
	case how := <-end:
		c.answer(w, how)
	case <-r.Context().Done():
	}
}

// outgoing is framed as the sender framed it: with a length, or in chunks.
func (c *httpCall) outgoing(ctx context.Context) *http.Request {
	r := c.request.Clone(ctx)
	r.RequestURI, r.URL.Scheme, r.URL.Host = "", "http", c.proxy.server.Address
	r.Body = io.NopCloser(bytes.NewReader(c.body))
	return r
}

func (c *httpCall) forward(ctx context.Context) (reply []byte, ok bool) {
	if response, err := toServer.RoundTrip(c.outgoing(ctx)); err == nil {
		defer response.Body.Close()
		if c.reply, err = io.ReadAll(response.Body); err == nil {
			c.status, c.header = response.StatusCode, response.Header
		}
	}
	c.proxy.countRefusal(c.reply)
	return c.reply, c.status == http.StatusOK
}

func (c *httpCall) forwardPart(size int) error {
	var whole bytes.Buffer
	if err := c.outgoing(context.Background()).Write(&whole); err != nil {
		return err
	}
	connection, err := net.Dial("tcp", c.proxy.server.Address)
	if err != nil {
		return err
	}
	defer connection.Close()
	_, body, _ := bytes.Cut(whole.Bytes(), []byte("\r\n\r\n"))
	_, err = connection.Write(whole.Bytes()[:whole.Len()-len(body)+size])
	return err
}

func (c *httpCall) answer(w http.ResponseWriter, how ending) {
	if c.status == 0 || how == noReply {
		panic(http.ErrAbortHandler)
	}
	maps.Copy(w.Header(), c.header)
	if how == wholeReply {
		w.Header().Set("Content-Length", strconv.Itoa(len(c.reply)))
		w.WriteHeader(c.status)
		_, _ = w.Write(c.reply) // the sender may be dead
		return
	}
	w.Header().Del("Content-Length")
	w.WriteHeader(c.status)
	_, _ = w.Write(c.reply[:len(c.reply)/2])
	_ = http.NewResponseController(w).Flush()
	panic(http.ErrAbortHandler)
}
