package chdb

import (
	"bytes"
	"errors"
	"io"
	"runtime"
	"unsafe"
)

// Exception is an error of the engine, in its own words: "Code: 60. ...".
type Exception string

func (e Exception) Error() string { return string(e) }

// Conn is a session of the engine. It runs one statement at a time.
type Conn struct {
	library *Library
	handle  *connection
}

// Statement is SQL with the values of its {name:Type} parameters, and the
// format of its result.
type Statement struct {
	SQL        string
	Format     string
	Parameters map[string]string
}

// Connect opens a session with the arguments of clickhouse-local. The first
// session starts the engine and the last one to close stops it.
func (l *Library) Connect(arguments ...string) (*Conn, error) {
	argv := newStrings(append([]string{"clickhouse"}, arguments...))
	defer argv.pins.Unpin()
	handle := l.connect(int32(len(argv.pointers)), &argv.pointers[0])
	if handle == nil || *handle == 0 {
		return nil, errors.New("the embedded ClickHouse engine did not start")
	}
	return &Conn{l, handle}, nil
}

// Close ends the session.
func (c *Conn) Close() { c.library.disconnect(c.handle) }

// Query runs a statement and returns its whole result.
func (c *Conn) Query(s Statement) ([]byte, error) {
	return c.library.take(c.call(c.library.query, s))
}

func (c *Conn) call(function queryFunc, s Statement) result {
	var nameTexts, valueTexts []string
	for name, value := range s.Parameters {
		nameTexts, valueTexts = append(nameTexts, name), append(valueTexts, value)
	}
	names, values := newStrings(nameTexts), newStrings(valueTexts)
	defer names.pins.Unpin()
	defer values.pins.Unpin()
	return function(*c.handle, s.SQL, len(s.SQL), s.Format, len(s.Format),
		unsafe.SliceData(names.pointers), unsafe.SliceData(names.lengths),
		unsafe.SliceData(values.pointers), unsafe.SliceData(values.lengths), len(nameTexts))
}

// take copies a result out of the library and frees it.
func (l *Library) take(r result) ([]byte, error) {
	if err := l.check(r); err != nil {
		return nil, err
	}
	defer l.destroyResult(r)
	return bytes.Clone(unsafe.Slice(l.resultBuffer(r), l.resultLength(r))), nil
}

// check returns the error that a result holds, and then frees it.
func (l *Library) check(r result) error {
	if r == 0 {
		return Exception("the engine returned no result")
	}
	if message := l.resultError(r); message != "" {
		l.destroyResult(r)
		return Exception(message)
	}
	return nil
}

// Stream is the result of a SELECT, block by block.
type Stream struct {
	conn   *Conn
	handle result
	ended  bool
}

// Stream starts a SELECT. The session is busy until the stream is closed.
func (c *Conn) Stream(s Statement) (*Stream, error) {
	handle := c.call(c.library.streamQuery, s)
	if err := c.library.check(handle); err != nil {
		return nil, err
	}
	return &Stream{conn: c, handle: handle}, nil
}

// Next returns the next block, formatted as a result of its own, or io.EOF.
func (s *Stream) Next() ([]byte, error) {
	l := s.conn.library
	block, err := l.take(l.fetch(*s.conn.handle, s.handle))
	if err == nil && len(block) == 0 {
		s.ended = true
		return nil, io.EOF
	}
	return block, err
}

// Close stops the query if it still runs.
func (s *Stream) Close() {
	if !s.ended {
		s.conn.library.cancelQuery(*s.conn.handle, s.handle)
	}
	s.conn.library.destroyResult(s.handle)
}

// Insert runs an INSERT without a FORMAT clause on data in that format.
func (c *Conn) Insert(sql, format string, data io.Reader) error {
	sink := insertWriter{c.library, c.library.insert(*c.handle, sql, format)}
	defer c.library.destroyInsert(sink.stream)
	if message := c.library.insertError(sink.stream); message != "" {
		return Exception(message)
	}
	_, copyErr := io.Copy(sink, data)
	if copyErr != nil && !errors.Is(copyErr, errInsertRefused) {
		return copyErr
	}
	// After a refusal, this is where the engine gives its reason.
	if _, err := c.library.take(c.library.finishInsert(sink.stream)); err != nil {
		return err
	}
	return copyErr
}

var errInsertRefused = errors.New("the engine refused the data of an insert")

type insertWriter struct {
	library *Library
	stream  insertStream
}

func (w insertWriter) Write(data []byte) (int, error) {
	if len(data) > 0 && w.library.appendInsert(w.stream, &data[0], len(data)) != 0 {
		return 0, errInsertRefused
	}
	return len(data), nil
}

// cStrings is an array of C strings, valid until unpinned.
type cStrings struct {
	pointers []*byte
	lengths  []int
	pins     runtime.Pinner
}

func newStrings(texts []string) *cStrings {
	s := new(cStrings)
	for _, text := range texts {
		first := &append([]byte(text), 0)[0]
		s.pins.Pin(first)
		s.pointers, s.lengths = append(s.pointers, first), append(s.lengths, len(text))
	}
	return s
}
