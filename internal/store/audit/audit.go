// Package audit writes the audit log.
package audit

import (
	"context"
	"fmt"
	"os/user"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
	"github.com/google/uuid"

	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

// Action is what an entry records.
type Action string

// The actions that change stored data.
const (
	EventsRevised   Action = "events_revised"
	EventsCorrected Action = "events_corrected"
	EventsUndone    Action = "events_undone"
	ImportUndone    Action = "import_undone"
)

// Actor is who does something.
type Actor struct {
	Name, Role string
	Org        model.OrgID
	Address    string
}

// CommandLine is whoever runs this program. With the store in hand, they have every right.
func CommandLine() Actor {
	actor := Actor{Name: "(command line)", Role: "admin"}
	if account, err := user.Current(); err == nil {
		actor.Name = "(command line: " + account.Username + ")"
	}
	return actor
}

// Entry is a row of the log. Writing one again adds nothing.
type Entry struct {
	Time time.Time
	ID   uuid.UUID
	Actor
	Action          Action
	Subject, Detail string
}

// Did is the entry for what the actor does now.
func (a Actor) Did(action Action, subject, detail string) Entry {
	return Entry{time.Now(), uuid.New(), a, action, subject, detail}
}

// Write records entries. Call it first and act only if it succeeds, so that nothing happens
// unrecorded.
func Write(ctx context.Context, db *store.Store, entries ...Entry) error {
	if len(entries) == 0 {
		return nil
	}
	columns := []string{"time", "id", "actor", "role", "org", "action", "subject", "detail", "address"}
	err := db.Insert(ctx, "audit_rows", columns, func(batch driver.Batch) error {
		for _, e := range entries {
			if err := batch.Append(e.Time, e.ID, e.Name, e.Role, uint32(e.Org), string(e.Action), e.Subject, e.Detail, e.Address); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return fmt.Errorf("write the audit log: %w", err)
	}
	return nil
}
