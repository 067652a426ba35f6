package husst

import (
	"context"
	"fmt"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

// The kinds of local number that are mapped on reading. Those of sales are mapped by the view husst_sales.
const (
	kindOperator   = "operator"
	kindLine       = "line"
	kindStop       = "stop"        // an ID_Ortspunkt
	kindStopNumber = "stop_number" // an Ortsnummer, as in the timetable
)

// Numbers is what `ingest import husst` has stored. A nil one maps nothing.
type Numbers struct {
	version  uint32
	meanings map[localNumber][]meaning // the one that takes precedence first
}

type localNumber struct{ kind, number string }

type meaning struct {
	operator          uint32 // 0 is any
	firstDay, lastDay string
	value             string
}

// Refreshed is the register as it is stored now. It is read only if the master data has changed.
func (n *Numbers) Refreshed(ctx context.Context, db *store.Store) (*Numbers, error) {
	var version uint32
	if err := db.QueryRow(ctx, "SELECT max(version) FROM import_rows").Scan(&version); err != nil {
		return nil, fmt.Errorf("read the version of the HUSST numbers: %w", err)
	}
	if n != nil && n.version == version {
		return n, nil
	}
	const query = `SELECT kind, number, operator, toString(valid_from), toString(valid_until), value FROM husst_numbers
		WHERE kind IN ('operator', 'line', 'stop', 'stop_number') ORDER BY operator DESC, precedence DESC, valid_from DESC`
	numbers := &Numbers{version: version, meanings: map[localNumber][]meaning{}}
	var key localNumber
	var next meaning
	err := db.Scan(ctx, query, []any{&key.kind, &key.number, &next.operator, &next.firstDay, &next.lastDay, &next.value}, func() error {
		numbers.meanings[key] = append(numbers.meanings[key], next)
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("read the HUSST numbers: %w", err)
	}
	return numbers, nil
}

func (n *Numbers) find(key localNumber, operator model.OrgID, at time.Time) string {
	if n == nil {
		return ""
	}
	day := at.In(berlin.Location).Format(time.DateOnly)
	for _, m := range n.meanings[key] {
		if (m.operator == 0 || m.operator == uint32(operator)) && m.firstDay <= day && day <= m.lastDay {
			return m.value
		}
	}
	return ""
}
