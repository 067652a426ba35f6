package store

import (
	"time"
)

var (
	CopyBlock = copyBlock
	ForServer = forServer
)

func (s *Store) SetLeaseTime(d time.Duration) { s.leaseTime = d }

// StayOn does to a plain server what detection does to a replica.
func (s *Store) StayOn(replica string) error {
	p := &pool{Server: Server{Layout: Plain, Replica: replica}}
	conn, err := s.open(*s.options, p.Server)
	p.Conn = conn
	s.pool.Store(p)
	return err
}
