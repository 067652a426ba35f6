package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/internal/store/sqltext"
)

const (
	defaultLeaseTime = 30 * time.Second
	shortestLease    = 3 * time.Second // a lease's age is known in whole seconds
	leasePoll        = 250 * time.Millisecond
	leaseReleased    = "released"
)

// ErrLockLost is the cause with which the context of a Lock ends when its lease
// could not be renewed in time.
var ErrLockLost = errors.New("the lock was lost")

// lease takes a lock on a server. A lock is a series of numbered marker tables.
// Whoever creates the next one, after the last was released or went stale, holds
// it, and keeps it fresh by touching its comment.
func (s *Store) lease(ctx context.Context, name string, lost context.CancelCauseFunc) (release func(), err error) {
	prefix, token := "_lock_"+digest(name)+"_", rand.Text()
	var table string
	for {
		err := Retry(ctx, s.log, func() (err error) {
			table, err = s.tryLease(ctx, prefix, token)
			return err
		})
		if err != nil {
			return nil, err
		}
		if table != "" {
			break
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(leasePoll):
		}
	}
	// The lease outlives ctx: the holder may still be winding down.
	background := context.WithoutCancel(ctx)
	renewing, stop := context.WithCancel(background)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		s.renewLease(renewing, table, token)
		lost(ErrLockLost)
	}()
	return func() {
		stop()
		<-stopped
		ctx, cancel := context.WithTimeout(background, s.leaseTime/6)
		defer cancel()
		_ = s.touchLease(ctx, table, leaseReleased) // otherwise it expires
	}, nil
}

// tryLease returns the marker by which we hold the lock, or "".
func (s *Store) tryLease(ctx context.Context, prefix, token string) (string, error) {
	for {
		markers, err := s.readMarkers(ctx, prefix, "")
		if err != nil {
			return "", err
		}
		next := uint64(0)
		if len(markers) > 0 {
			last := markers[len(markers)-1]
			stale := time.Duration(last.Age)*time.Second > s.leaseTime
			if last.Comment == token && !stale {
				return last.Table, s.dropMarkers(ctx, markers[:len(markers)-1])
			}
			if last.Comment != leaseReleased && !stale {
				return "", nil
			}
			if next, err = strconv.ParseUint(strings.TrimPrefix(last.Table, prefix), 10, 64); err != nil {
				return "", fmt.Errorf("table %s is no lease: %w", last.Table, err)
			}
		}
		// Creating it is not yet winning: a slow caller can create a number that
		// was used and dropped. The next round shows whether ours is the last.
		if _, err := s.createMarker(ctx, fmt.Sprintf("%s%012d", prefix, next+1), token); err != nil {
			return "", err
		}
	}
}

func (s *Store) dropMarkers(ctx context.Context, markers []marker) error {
	for _, m := range markers {
		if err := s.Exec(ctx, "DROP TABLE IF EXISTS "+sqltext.Name(m.Table)); err != nil {
			return err
		}
	}
	return nil
}

// renewLease returns when ctx ends or the lease is about to run out.
func (s *Store) renewLease(ctx context.Context, table, token string) {
	for renewed := time.Now(); ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(s.leaseTime / 6):
		}
		inTime, cancel := context.WithDeadline(ctx, renewed.Add(s.leaseTime*2/3))
		err := Retry(inTime, s.log, func() error {
			renewed = time.Now()
			return s.touchLease(inTime, table, token)
		})
		cancel()
		if err != nil {
			return
		}
	}
}

func (s *Store) touchLease(ctx context.Context, table, comment string) error {
	return s.Exec(ctx, "ALTER TABLE "+table+" MODIFY COMMENT "+sqltext.Quote(comment))
}
