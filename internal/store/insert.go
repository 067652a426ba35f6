package store

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"strings"
	"sync/atomic"

	chproto "github.com/ClickHouse/ch-go/proto"
	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/lib/column"
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
	"github.com/ClickHouse/clickhouse-go/v2/lib/proto"
)

// Insert stores the rows that fill appends to a new batch, durably. No columns
// means all. After an outage the rows may or may not be stored; Insert does not
// retry, but can be called again.
func (s *Store) Insert(ctx context.Context, table string, columns []string, fill func(driver.Batch) error) error {
	if err := s.sendBatch(ctx, insertStatement(table, columns), fill); err != nil {
		return fmt.Errorf("insert into %s: %w", table, err)
	}
	return nil
}

func insertStatement(table string, columns []string) string {
	if len(columns) == 0 {
		return "INSERT INTO " + table
	}
	return "INSERT INTO " + table + " (" + strings.Join(columns, ", ") + ")"
}

func (s *Store) sendBatch(ctx context.Context, statement string, fill func(driver.Batch) error) error {
	return s.use(ctx, func(ctx context.Context, p *pool) error { return p.sendBatch(ctx, statement, fill) })
}

func (p *pool) sendBatch(ctx context.Context, statement string, fill func(driver.Batch) error) error {
	batch, err := p.PrepareBatch(ctx, statement)
	if err != nil {
		return err
	}
	defer func() {
		if !batch.IsSent() {
			_ = batch.Abort()
		}
	}()
	if err := fill(batch); err != nil {
		return err
	}
	// The driver would send nothing for these, and report success.
	for _, c := range batch.Columns() {
		if c.Rows() != batch.Rows() {
			return fmt.Errorf("column %s has %d rows and the first column %d", c.Name(), c.Rows(), batch.Rows())
		}
	}
	return batch.Send()
}

// spareBuffer outlives garbage collections, which would empty a sync.Pool between two batches.
var spareBuffer atomic.Pointer[chproto.Buffer]

// InsertColumns is Insert for the hot path: it takes typed columns, which stay
// the caller's to send again or to reset. ClickHouse converts a column that is
// not quite the table's type, such as a String for a LowCardinality(String).
func (s *Store) InsertColumns(ctx context.Context, table string, columns chproto.Input) error {
	if err := s.sendColumns(ctx, table, columns); err != nil {
		return fmt.Errorf("insert into %s: %w", table, err)
	}
	return nil
}

func (s *Store) sendColumns(ctx context.Context, table string, columns chproto.Input) error {
	names, rows := make([]string, len(columns)), 0
	for i, c := range columns {
		names[i], rows = c.Name, max(rows, c.Data.Rows())
	}
	if rows == 0 {
		return nil
	}
	buffer := cmp.Or(spareBuffer.Swap(nil), new(chproto.Buffer))
	buffer.Reset()
	if err := (chproto.Block{Columns: len(columns), Rows: rows}).EncodeRawBlock(buffer, 0, columns); err != nil {
		return err
	}
	statement := insertStatement(table, names)
	var err error
	if s.options.Protocol == clickhouse.HTTP {
		err = s.use(ctx, func(ctx context.Context, p *pool) error {
			return p.InsertFormat(ctx, "Native", statement, bytes.NewReader(buffer.Buf))
		})
	} else {
		err = s.sendBatch(ctx, statement, func(batch driver.Batch) error { return copyBlock(batch, buffer.Buf) })
	}
	if err == nil { // after a failure the transport may still be reading it
		spareBuffer.Store(buffer)
	}
	return err
}

// copyBlock fills a batch from an encoded block, since the driver takes no
// encoded data over the native protocol.
func copyBlock(batch driver.Batch, encoded []byte) error {
	block := proto.Block{ServerContext: &column.ServerContext{}}
	if err := block.Decode(chproto.NewReader(bytes.NewReader(encoded)), 0); err != nil {
		return err
	}
	for i, target := range batch.Columns() {
		if err := copyColumn(target, block.Columns[i]); err != nil {
			return fmt.Errorf("column %s: %w", target.Name(), err)
		}
	}
	return nil
}

func copyColumn(target, source column.Interface) error {
	// A decoded LowCardinality column cannot be encoded again.
	if kind := source.Type(); kind == target.Type() && !strings.Contains(string(kind), "LowCardinality") {
		var buffer chproto.Buffer
		source.Encode(&buffer)
		return target.Decode(buffer.Reader(), source.Rows())
	}
	for row := range source.Rows() {
		if err := target.AppendRow(source.Row(row, false)); err != nil {
			return err
		}
	}
	return nil
}
