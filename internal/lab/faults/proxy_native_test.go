package faults

import (
	"bytes"
	"context"
	"encoding/binary"
	"net"
	"regexp"
	"testing"
	"time"
)

// The proxy knows just enough of the native protocol to tell where a request ends.
const (
	clientCancel, clientPing = 3, 4
	serverEndOfStream        = 5
	// statementBytes is how much of a statement a trap sees.
	statementBytes = 2000
)

var (
	// emptyBlock ends a query, and also the rows that follow an insert.
	emptyBlock = []byte("\x02\x00\x01\x00\x02\xff\xff\xff\xff\x00\x00\x00")
	// beforeStatement is the end of the settings, no secret, the stage "complete" and no compression.
	beforeStatement = []byte{0, 0, 2, 0}
	awaitsRows      = regexp.MustCompile(`^INSERT INTO .* FORMAT Native$`)
)

// nativeCall is a connection to the server, with the request that is due on it.
type nativeCall struct {
	server  net.Conn
	answers <-chan []byte
	request []byte
	reply   []byte
}

func (p *proxy) listenNative(t *testing.T, from sender) (address string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go p.relayNative(client, from)
		}
	}()
	return listener.Addr().String()
}

// receive yields what arrives, until the connection or the context ends.
func receive(ctx context.Context, connection net.Conn) <-chan []byte {
	pieces := make(chan []byte)
	go func() {
		defer close(pieces)
		for buffer := make([]byte, 64<<10); ; {
			n, err := connection.Read(buffer)
			if err != nil {
				return
			}
			select {
			case pieces <- bytes.Clone(buffer[:n]):
			case <-ctx.Done():
				return
			}
		}
	}()
	return pieces
}

func (p *proxy) relayNative(client net.Conn, from sender) {
	defer client.Close()
	server, err := net.Dial("tcp", p.server.NativeAddress)
	if err != nil {
		return
	}
	defer server.Close()
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	requests, answers := receive(ctx, client), receive(ctx, server)
	var request []byte
	var insert string // the statement whose rows come next
	for greeted, open := false, true; open && !p.away.Load(); {
		var piece []byte
		select {
		case piece, open = <-answers:
			p.countRefusal(piece)
			_, _ = client.Write(piece) // a dead client shows in requests
			greeted = true
			continue
		case piece, open = <-requests:
		}
		if request = append(request, piece...); !open || greeted && !isWhole(request) {
			continue
		}
		statement := insert
		if insert = ""; statement == "" {
			if statement = statementOf(request); awaitsRows.MatchString(statement) {
				insert, statement = statement, ""
			}
		}
		c := &nativeCall{server: server, answers: answers, request: request}
		request = nil
		end := p.hold(exchange{sender: from, call: c, statement: statement, size: len(c.request)})
		if end == nil {
			_, _ = server.Write(c.request) // a dead server shows in answers
			continue
		}
		select {
		case how := <-end:
			open = c.answer(client, how)
		case <-requests: // the client has gone, or given up
			return
		}
	}
}

func isWhole(request []byte) bool {
	const longestGreetingEnd = 64 // which gets no answer, so a ping may come with it
	last := request[len(request)-1]
	return bytes.HasSuffix(request, emptyBlock) || len(request) < longestGreetingEnd && (last == clientPing || last == clientCancel)
}

// statementOf is the start of a query's SQL, and empty for any other request.
func statementOf(request []byte) string {
	for rest, found := request, true; found; {
		_, rest, found = bytes.Cut(rest, beforeStatement)
		if size, n := binary.Uvarint(rest); n > 0 && size >= uint64(len("SELECT")) && size < uint64(len(rest)-n) {
			return string(rest[n:][:min(size, statementBytes)])
		}
	}
	return ""
}

func (c *nativeCall) forward(context.Context) (reply []byte, ok bool) {
	if _, err := c.server.Write(c.request); err != nil {
		return nil, false
	}
	// Another packet may end in the same byte as the last, but then more follows.
	for quiet := (<-chan time.Time)(nil); ; {
		select {
		case <-quiet:
			return c.reply, true
		case piece, open := <-c.answers:
			if c.reply, quiet = append(c.reply, piece...), nil; !open || bytes.Contains(c.reply, []byte("DB::Exception")) {
				return c.reply, false
			}
			if piece[len(piece)-1] == serverEndOfStream {
				quiet = time.After(100 * time.Millisecond)
			}
		}
	}
}

func (c *nativeCall) forwardPart(size int) error {
	defer c.server.Close()
	_, err := c.server.Write(c.request[:size])
	return err
}

func (c *nativeCall) answer(client net.Conn, how ending) (open bool) {
	switch how {
	case wholeReply:
		_, err := client.Write(c.reply)
		return err == nil
	case halfReply:
		_, _ = client.Write(c.reply[:len(c.reply)/2]) // the sender may be dead
	case noReply:
	}
	return false
}
