package derive

import (
	"context"
	_ "embed"
	"fmt"
	"strconv"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/store"
)

// Source is what a table is computed from: events, imports or another Table. Its state is read
// from what is stored, so no writer has to announce a change and no crash can hide one.
type Source interface {
	states(ctx context.Context, seen *snapshot) (map[Day]state, error)
}

// state is that of one partition. Its fingerprint changes whenever a row is added, replaced or removed.
type state struct{ fingerprint, rows uint64 }

var (
	// Controls change by the day.
	Controls Source = controlDays{}
	// Issuances change by the month in which their validity starts.
	Issuances Source = storedTable("issuance_rows")
	// Returns change by the month.
	Returns Source = storedTable("return_rows")
	// Shifts are the HUSST records beside controls, such as sales. Read AllOf them.
	Shifts Source = storedTable("husst_record_rows")
	// Imports stand for all master data and reports. They have no days: read AllOf them.
	Imports Source = storedTable("import_rows")
)

// Given is a source whose days or months, and their fingerprints, the caller knows.
type Given map[Day]uint64

// Value is a source without days that changes with these values. Read AllOf it.
func Value(values ...any) Given { return Given{allTime: Hash(values...)} }

func (g Given) states(context.Context, *snapshot) (map[Day]state, error) {
	states := make(map[Day]state, len(g))
	for day, fingerprint := range g {
		states[day] = state{fingerprint: fingerprint}
	}
	return states, nil
}

// Union is a source with the days or months of several. Refresh the tables among them first.
type Union []Source

func (u Union) states(ctx context.Context, seen *snapshot) (map[Day]state, error) {
	all := map[Day]state{}
	for i, source := range u {
		states, err := source.states(ctx, seen)
		if err != nil {
			return nil, err
		}
		for day, s := range states {
			all[day] = state{all[day].fingerprint + Hash(i, s.fingerprint), all[day].rows + s.rows}
		}
	}
	return all, nil
}

// storedTable goes by the files of a table, so a merge costs one needless computation.
type storedTable string

func (name storedTable) states(_ context.Context, seen *snapshot) (map[Day]state, error) {
	states := map[Day]state{}
	for day, p := range seen.partitions[string(name)] {
		states[day] = state{p.Files, p.Rows}
	}
	return states, nil
}

// A table's readers go by its content. So a partition that comes out as before stirs none of them.
func (t *Table) states(_ context.Context, seen *snapshot) (map[Day]state, error) {
	states := map[Day]state{}
	for day, p := range seen.partitions[t.Name] {
		if p.Rows > 0 && p.isAsRecorded() {
			states[day] = state{p.Content, p.Rows}
		} else if p.Rows > 0 {
			states[day] = state{p.Files, p.Rows}
		}
	}
	return states, nil
}

//go:embed scan_month.sql
var scanMonthSQL string

type controlDays struct{}

type monthScan struct {
	Month        uint32   `ch:"month"`
	Parts        uint64   `ch:"parts"`
	Days         []string `ch:"days"`
	Fingerprints []uint64 `ch:"fingerprints"`
	Sizes        []uint64 `ch:"sizes"`
}

// states reads only the months that were written to, so that its cost does not grow with the history.
func (controlDays) states(ctx context.Context, seen *snapshot) (map[Day]state, error) {
	if seen.controls != nil {
		return seen.controls, nil
	}
	var earlier []monthScan
	if err := seen.db.Select(ctx, &earlier, "SELECT month, parts, days, fingerprints, sizes FROM control_months FINAL"); err != nil {
		return nil, fmt.Errorf("list the months with controls: %w", err)
	}
	scans := map[uint32]monthScan{}
	for _, scan := range earlier {
		scans[scan.Month] = scan
	}
	states := map[Day]state{}
	for month, p := range seen.partitions["control_rows"] {
		number, _ := strconv.ParseUint(month.Date().Format("200601"), 10, 32)
		scan := scans[uint32(number)]
		if scan.Parts != p.Blocks {
			if seen.onlyLooking {
				return nil, errUnscanned
			}
			scan = monthScan{Month: uint32(number), Parts: p.Blocks}
			if err := scan.read(ctx, seen.db); err != nil {
				return nil, fmt.Errorf("scan month %d for changes: %w", number, err)
			}
		}
		for i, day := range scan.Days {
			states[Day(day)] = state{scan.Fingerprints[i], scan.Sizes[i]}
		}
	}
	seen.controls = states
	return states, nil
}

func (m *monthScan) read(ctx context.Context, db *store.Store) error {
	row := db.QueryRow(store.Bind(ctx, store.Params{"month": store.Int(m.Month)}), scanMonthSQL)
	if err := row.Scan(&m.Days, &m.Fingerprints, &m.Sizes); err != nil {
		return err
	}
	columns := []string{"month", "parts", "days", "fingerprints", "sizes"}
	return db.Insert(ctx, "control_months", columns, func(batch driver.Batch) error { return batch.AppendStruct(m) })
}
