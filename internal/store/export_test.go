package store

import (
	"context"
	"io"
	"time"
)

var (
	CopyBlock = copyBlock
	ForServer = forServer
)

func (s *Store) SetLeaseTime(d time.Duration) { s.leaseTime = d }

func (s *Store) WriteRows(ctx context.Context, w io.Writer, format, query string) error {
	return s.writeRows(ctx, w, format, query)
}

func (s *Store) ScanNumberRows(ctx context.Context, query string, width int, each func([][]uint64) error) error {
	return s.scanNumberRows(ctx, query, width, each)
}
