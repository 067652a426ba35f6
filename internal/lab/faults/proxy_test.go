package faults

import (
	"bytes"
	"context"
	"fmt"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"kontrollwerk/internal/store/storetest"
)

// proxy stands between the commands and the server. A trap stops one request, so that a fault
// hits a known step of the work and not an idle moment.
type proxy struct {
	server *storetest.Server
	trap   atomic.Pointer[trap]
	// away refuses every request.
	away atomic.Bool
	// noSpace counts the server's answers that its disk is full.
	noSpace atomic.Int64
}

// sender is a process, and the protocol that it speaks.
type sender struct {
	name     string
	protocol storetest.Protocol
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

// call is a request in one of the protocols.
type call interface {
	// forward has the server run the request, and reports whether that succeeded.
	forward(ctx context.Context) (reply []byte, ok bool)
	// forwardPart sends the server the first bytes of the body, and cuts the connection.
	forwardPart(size int) error
}

// exchange is a request that a trap holds.
type exchange struct {
	sender
	call
	statement string
	size      int // of its body, which for an insert is the rows
	end       chan ending
}

// dsn gives a process a port of its own, by which the proxy knows it. Its user has only the
// documented grants.
func (p *proxy) dsn(t *testing.T, from sender, database string) string {
	listen := p.listenHTTP
	if from.protocol == storetest.Native {
		listen = p.listenNative
	}
	return fmt.Sprintf("%s://%s:%s@%s/%s", from.protocol, storetest.Documented, storetest.Password, listen(t, from), database)
}

func (p *proxy) arm(sender, statement string, skip int) *trap {
	t := &trap{sender: sender, statement: regexp.MustCompile(statement), caught: make(chan *exchange, 1)}
	t.skip.Store(int64(skip))
	p.trap.Store(t)
	return t
}

// hold hands a request to the trap that waits for it. It returns nil if none does.
func (p *proxy) hold(e exchange) <-chan ending {
	t := p.trap.Load()
	if t == nil || !strings.HasPrefix(e.name, t.sender) || !t.statement.MatchString(e.statement) {
		return nil
	}
	if t.skip.Add(-1) >= 0 || !p.trap.CompareAndSwap(t, nil) {
		return nil
	}
	e.end = make(chan ending, 1)
	t.caught <- &e
	return e.end
}

func (p *proxy) countRefusal(reply []byte) {
	if bytes.Contains(reply, []byte("Could not perform insert")) {
		p.noSpace.Add(1)
	}
}
