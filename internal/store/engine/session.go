package engine

import (
	"context"
	"fmt"
	"maps"
	"strings"
	"time"

	"kontrollwerk/internal/store/chdb"
	"kontrollwerk/internal/store/sqltext"
)

const (
	maxIdleSessions = 16
	killInterval    = 50 * time.Millisecond
)

// session is a connection to the engine, with the state that earlier requests
// left in it.
type session struct {
	conn     *chdb.Conn
	tag      string // its log_comment, by which KILL QUERY finds its statement
	database string
	settings map[string]string
	spoiled  bool // its state is unknown or cannot be undone
}

func (e *Engine) takeSession() (*session, error) {
	e.mu.Lock()
	if last := len(e.idle) - 1; last >= 0 {
		defer e.mu.Unlock()
		s := e.idle[last]
		e.idle = e.idle[:last]
		return s, nil
	}
	e.mu.Unlock()
	tag := fmt.Sprintf("session-%d", e.sessions.Add(1))
	conn, err := e.library.Connect(append([]string{"--log_comment=" + tag}, e.arguments...)...)
	if err != nil {
		return nil, err
	}
	return &session{conn: conn, tag: tag, database: defaultDatabase}, nil
}

func (e *Engine) returnSession(s *session) {
	e.mu.Lock()
	keep := !s.spoiled && len(e.idle) < maxIdleSessions
	if keep {
		e.idle = append(e.idle, s)
	}
	e.mu.Unlock()
	if !keep {
		s.conn.Close()
	}
}

// prepare gives the session this database and exactly these settings.
func (s *session) prepare(database string, settings map[string]string) error {
	if database != s.database {
		if _, err := s.conn.Query(chdb.Statement{SQL: "USE " + sqltext.Name(database), Format: "Null"}); err != nil {
			return err
		}
		s.database = database
	}
	if maps.Equal(settings, s.settings) {
		return nil
	}
	var resets, changes []string
	for name := range s.settings {
		if _, kept := settings[name]; !kept {
			resets = append(resets, sqltext.Name(name)+" = DEFAULT")
		}
	}
	for name, value := range settings {
		if old, ok := s.settings[name]; !ok || old != value {
			changes = append(changes, sqltext.Name(name)+" = "+sqltext.Quote(value))
		}
	}
	s.settings = settings
	for _, assignments := range [][]string{resets, changes} {
		if len(assignments) == 0 {
			continue
		}
		if _, err := s.conn.Query(chdb.Statement{SQL: "SET " + strings.Join(assignments, ", "), Format: "Null"}); err != nil {
			return err
		}
	}
	return nil
}

// killOnCancel cancels the session's statement when ctx ends. After stop has
// returned, no later statement can be hit.
func (e *Engine) killOnCancel(ctx context.Context, s *session) (stop func()) {
	stopped, finished := make(chan struct{}), make(chan struct{})
	kill := "KILL QUERY WHERE Settings['log_comment'] = " + sqltext.Quote(s.tag)
	prevent := context.AfterFunc(ctx, func() {
		defer close(finished)
		// Repeated, because the statement may not have started yet.
		for {
			_, _ = e.ask(kill)
			select {
			case <-stopped:
				return
			case <-time.After(killInterval):
			}
		}
	})
	return func() {
		if !prevent() {
			close(stopped)
			<-finished
		}
	}
}
