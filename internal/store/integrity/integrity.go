// Package integrity finds what the store once held and has lost: parts that ClickHouse set aside
// as broken, and receipts that are gone. Either means that counts may be too low.
package integrity

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/ClickHouse/clickhouse-go/v2"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/sqltext"
)

const (
	brokenPartsSQL = `SELECT table, name FROM system.detached_parts
		WHERE database = currentDatabase() AND startsWith(reason, 'broken') ORDER BY table, name`
	// examples is how many of each kind of loss a message names.
	examples = 3
)

// ErrDamaged is wrapped by every report of a loss.
var ErrDamaged = errors.New("the store has lost data")

// Part is a part that ClickHouse could not read, and has detached.
type Part struct {
	Table string `ch:"table"`
	Name  string `ch:"name"`
}

func (p Part) String() string { return p.Table + "/" + p.Name }

// BrokenParts works on a store of any version.
func BrokenParts(ctx context.Context, db *store.Store) (parts []Part, err error) {
	if err := db.Select(ctx, &parts, brokenPartsSQL); err != nil {
		return nil, fmt.Errorf("look for broken parts: %w", err)
	}
	return parts, nil
}

// Check returns an error that wraps ErrDamaged, names the loss and says how to go on.
func Check(ctx context.Context, db *store.Store) error {
	parts, err := BrokenParts(ctx, db)
	if err != nil {
		return err
	}
	receipts, err := findLostReceipts(ctx, db)
	if err != nil {
		return fmt.Errorf("look for lost receipts: %w", err)
	}
	losses := describe("Broken parts", parts) + describe("Missing receipts", receipts)
	if losses == "" {
		return nil
	}
	return fmt.Errorf("%w%s. Restore a backup, or deliver the events again and then run `ingest reconcile --accept-loss`", ErrDamaged, losses)
}

func describe[T fmt.Stringer](kind string, losses []T) string {
	if len(losses) == 0 {
		return ""
	}
	var names []string
	for _, loss := range losses[:min(len(losses), examples)] {
		names = append(names, loss.String())
	}
	if more := len(losses) - len(names); more > 0 {
		names = append(names, fmt.Sprintf("and %d more", more))
	}
	return ". " + kind + ": " + strings.Join(names, "; ")
}

// AcceptLoss deletes the broken parts, and books the positions without a receipt as skipped.
func AcceptLoss(ctx context.Context, db *store.Store) error {
	parts, err := BrokenParts(ctx, db)
	if err != nil {
		return err
	}
	dropping := clickhouse.Context(ctx, clickhouse.WithSettings(clickhouse.Settings{"allow_drop_detached": 1}))
	for _, part := range parts {
		if err := db.Exec(dropping, "ALTER TABLE "+sqltext.Name(part.Table)+" DROP DETACHED PART "+sqltext.Quote(part.Name)); err != nil {
			return fmt.Errorf("delete the broken part %s: %w", part, err)
		}
	}
	if err := db.Exec(ctx, writeOffSQL); err != nil {
		return fmt.Errorf("book the positions without a receipt as skipped: %w", err)
	}
	return nil
}
