package derive

import (
	"context"
	"errors"
	"fmt"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
)

// completed ends the name under which derived_days holds when a table's last whole refresh began.
const completed = "/completed"

var errUnscanned = errors.New("the controls have changed since they were scanned")

// Status says how current some tables are.
type Status struct {
	// AsOf is a time before which all that was stored is in them. It is zero if they were never computed.
	AsOf time.Time
	// Behind says that their inputs have changed since.
	Behind bool
}

// Missing reports whether there are inputs and nothing is computed from them yet.
func (s Status) Missing() bool { return s.Behind && s.AsOf.IsZero() }

// Check compares tables with their inputs. It takes no lock, reads no event and writes nothing.
func Check(ctx context.Context, db *store.Store, tables ...*Table) (Status, error) {
	status := Status{AsOf: time.Now()}
	seen, err := look(ctx, db)
	if err != nil {
		return Status{}, err
	}
	seen.onlyLooking = true
	var behind []string
	for _, t := range tables {
		wanted, err := t.wanted(ctx, seen)
		if err != nil && !errors.Is(err, errUnscanned) {
			return Status{}, err
		}
		if err != nil || len(t.stale(seen.of(t.Name), wanted)) > 0 {
			behind = append(behind, t.Name+completed)
		}
	}
	if status.Behind = len(behind) > 0; status.Behind {
		var computed uint64
		const query = "SELECT count(), min(refreshed_at) FROM derived_days FINAL WHERE table_name IN {names:Array(String)}"
		if err := db.QueryRow(store.Bind(ctx, store.Params{"names": store.Array(behind, store.Text)}), query).Scan(&computed, &status.AsOf); err != nil {
			return Status{}, fmt.Errorf("read when the tables were computed: %w", err)
		}
		if computed < uint64(len(behind)) {
			return Status{Behind: true}, nil
		}
	}
	status.AsOf = status.AsOf.In(berlin.Location).Truncate(time.Second)
	return status, nil
}
