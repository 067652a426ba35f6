package store

import (
	"cmp"
	"context"
	"errors"
	"io"

	chproto "github.com/ClickHouse/ch-go/proto"
	"github.com/ClickHouse/clickhouse-go/v2"
)

// ScanNumbers is Query for the hot path. The query's columns, as many as width, must all be
// UInt64. each gets them a block at a time, and may not keep them.
func (s *Store) ScanNumbers(ctx context.Context, query string, width int, each func(columns [][]uint64) error) error {
	if s.options.Protocol != clickhouse.HTTP {
		return s.scanNumberRows(ctx, query, width, each)
	}
	err := s.readFormat(context.WithValue(ctx, rawBlocks{}, true), "Native", query, func(body io.Reader) error {
		return scanBlocks(body, width, each)
	})
	return cmp.Or(err, ctx.Err())
}

func scanBlocks(body io.Reader, width int, each func(columns [][]uint64) error) error {
	reader, results, columns := chproto.NewReader(body), make(chproto.Results, width), make([][]uint64, width)
	for i := range results {
		results[i].Data = (*chproto.ColUInt64)(&columns[i])
	}
	for {
		var block chproto.Block
		err := block.DecodeRawBlock(reader, 0, results)
		if errors.Is(err, io.EOF) && block.Columns == 0 {
			return nil
		}
		if err == nil && block.Rows > 0 {
			err = each(columns)
		}
		if err != nil {
			return err
		}
	}
}

// scanNumberRows serves the native protocol, over which the driver hands out only rows.
func (s *Store) scanNumberRows(ctx context.Context, query string, width int, each func(columns [][]uint64) error) error {
	columns, into := make([][]uint64, width), make([]any, width)
	for i := range columns {
		columns[i] = make([]uint64, 1)
		into[i] = &columns[i][0]
	}
	return s.Scan(ctx, query, into, func() error { return each(columns) })
}
