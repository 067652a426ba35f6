package engine

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"kontrollwerk/internal/store/chdb"
)

// reply is the result of a request that has succeeded so far.
type reply struct {
	io.ReadCloser
	length int64 // -1 while more may come
}

func wholeReply(data []byte) *reply {
	return &reply{io.NopCloser(bytes.NewReader(data)), int64(len(data))}
}

// execution holds what a request needs while it runs.
type execution struct {
	engine   *Engine
	ctx      context.Context
	request  *request
	started  time.Time
	session  *session
	journal  *journal // if it writes definitions
	cleanups []func()
}

func (x *execution) finish() {
	for i := len(x.cleanups) - 1; i >= 0; i-- {
		x.cleanups[i]()
	}
}

// explain prefers the reason for a cancellation to the engine's report of it.
func (x *execution) explain(err error) error {
	if cause := context.Cause(x.ctx); cause != nil {
		return cause
	}
	return x.engine.memory.explain(err)
}

// soonestSpill is less than any statement takes that fills its memory and goes on on disk.
const soonestSpill = 50 * time.Millisecond

// confirm fails a statement that has ended if a write failed meanwhile. A consumer would
// otherwise commit rows that are not stored, and a query lack the rows that it put on disk.
func (x *execution) confirm() error {
	if x.request.writesRows() || time.Since(x.started) > soonestSpill || x.journal != nil && !x.journal.isSound() {
		if err := x.engine.checkWrites(); err != nil {
			return err
		}
	}
	if x.journal != nil {
		x.journal.close()
	}
	return nil
}

func (e *Engine) run(ctx context.Context, q *request) (*reply, error) {
	if q.SQL == helloQuery {
		return wholeReply(e.hello), nil
	}
	ctx, leave, err := e.admit(ctx)
	if err != nil {
		return nil, err
	}
	x := &execution{engine: e, ctx: ctx, request: q, started: time.Now(), cleanups: []func(){leave}}
	result, err := e.execute(x, q)
	if err != nil || result.length >= 0 {
		err = cmp.Or(x.confirm(), err)
	}
	if err != nil {
		err = x.explain(err)
		// An error can leave a session with half a statement or half its settings.
		if x.session != nil {
			x.session.spoiled = true
		}
	}
	if err != nil || result.length >= 0 {
		x.finish()
	}
	return result, err
}

func (e *Engine) execute(x *execution, q *request) (*reply, error) {
	if weight := q.writeWeight(); weight > 0 {
		if err := e.writers.Acquire(x.ctx, weight); err != nil {
			return nil, err
		}
		x.cleanups = append(x.cleanups, func() { e.writers.Release(weight) })
	}
	if err := x.ctx.Err(); err != nil {
		return nil, err
	}
	if q.writesDefinition() {
		var err error
		if x.journal, err = e.openJournal(q); err != nil {
			return nil, err
		}
	}
	s, err := e.takeSession()
	if err != nil {
		return nil, err
	}
	x.session, s.spoiled = s, q.spoilsSession()
	x.cleanups = append(x.cleanups, func() { e.returnSession(s) }, e.killOnCancel(x.ctx, s))
	if err := s.prepare(q.database, q.settings); err != nil {
		return nil, err
	}
	switch {
	case q.data != nil:
		return wholeReply(nil), s.conn.Insert(q.SQL, q.Format, q.data)
	case q.streams():
		return x.stream(q.Statement)
	}
	data, err := s.conn.Query(q.Statement)
	return wholeReply(data), err
}

// stream reads two blocks ahead. Most results end there, and their session is
// free before the caller has read a row.
func (x *execution) stream(statement chdb.Statement) (*reply, error) {
	stream, err := x.session.conn.Stream(statement)
	if err != nil {
		return nil, err
	}
	x.cleanups = append(x.cleanups, stream.Close)
	var start []byte
	for range 2 {
		block, err := stream.Next()
		if errors.Is(err, io.EOF) {
			return wholeReply(start), x.ctx.Err()
		} else if err != nil {
			return nil, err
		}
		start = append(start, block...)
	}
	body := &streamBody{execution: x, stream: stream, pending: start}
	// A reader that has walked away must not keep the engine from closing.
	context.AfterFunc(x.ctx, func() { body.Close() })
	return &reply{body, -1}, nil
}

type streamBody struct {
	*execution
	stream *chdb.Stream

	mu      sync.Mutex
	pending []byte
	err     error // set once the execution is finished
}

func (b *streamBody) Read(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.pending) == 0 && b.err == nil {
		var err error
		if b.pending, err = b.stream.Next(); err != nil {
			b.end(cmp.Or(b.confirm(), err))
		}
	}
	if len(b.pending) == 0 {
		return 0, b.err
	}
	n := copy(p, b.pending)
	b.pending = b.pending[n:]
	return n, nil
}

func (b *streamBody) Close() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.err == nil {
		b.end(io.ErrClosedPipe)
	}
	return nil
}

func (b *streamBody) end(err error) {
	b.err = b.explain(err)
	if !errors.Is(b.err, io.EOF) {
		b.session.spoiled = true
	}
	b.finish()
}
