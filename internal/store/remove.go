package store

import (
	"context"
	"fmt"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
)

// Delete rewrites a table without the rows that meet a condition, and returns how many those
// were. The files that held them stay until Scrub, or until ClickHouse cleans up. It waits out
// an outage, and for a replica that is down.
func (s *Store) Delete(ctx context.Context, table, condition string) (uint64, error) {
	return s.mutate(ctx, table, "DELETE", condition)
}

// Update is like Delete, but applies assignments such as "note = upper(note)" to the rows.
// They must be safe to apply twice.
func (s *Store) Update(ctx context.Context, table, assignments, condition string) (uint64, error) {
	return s.mutate(ctx, table, "UPDATE "+assignments, condition)
}

func (s *Store) mutate(ctx context.Context, table, command, condition string) (rows uint64, err error) {
	err = Retry(ctx, s.log, func() error {
		if err := s.CatchUp(ctx, table); err != nil {
			return err
		}
		return s.QueryRow(ctx, "SELECT count() FROM "+table+" WHERE "+condition).Scan(&rows)
	})
	if err == nil && rows > 0 {
		err = s.mutateEverywhere(ctx, table, command+" WHERE "+condition)
	}
	if err != nil {
		return 0, fmt.Errorf("change table %s: %w", table, err)
	}
	return rows, nil
}

// mutateEverywhere does not count again after a failure: our replica may be done while another is not.
func (s *Store) mutateEverywhere(ctx context.Context, table, mutation string) error {
	waiting := clickhouse.Context(ctx, clickhouse.WithSettings(clickhouse.Settings{"mutations_sync": 2, "allow_nondeterministic_mutations": 1}))
	return Retry(ctx, s.log, func() error {
		if err := s.requireAllReplicas(ctx, table); err != nil {
			return err
		}
		return s.Exec(waiting, "ALTER TABLE "+table+" "+mutation)
	})
}

const scrubPatience = 2 * time.Minute

// Scrub removes what Delete and Update leave on disk: the replaced parts, and the text of the
// statements, which names what was deleted.
func (s *Store) Scrub(ctx context.Context, tables ...string) error {
	return Retry(ctx, s.log, func() error { return s.scrub(ctx, tables) })
}

func (s *Store) scrub(ctx context.Context, tables []string) error {
	server, err := s.Server(ctx)
	if err != nil {
		return err
	}
	ctx = Bind(ctx, Params{"tables": Array(tables, Text)})
	const ours = "database = currentDatabase() AND table IN {tables:Array(String)}"
	var killed, littered []string
	if err := s.QueryRow(ctx, "SELECT groupUniqArray(table) FROM system.mutations WHERE is_done AND "+ours).Scan(&killed); err != nil {
		return fmt.Errorf("list the finished deletions: %w", err)
	}
	if server.Layout == Replicated {
		// is_done speaks for our replica alone. Mutations run in order, so one more waits for the others.
		for _, table := range killed {
			if err := s.mutateEverywhere(ctx, table, "DELETE WHERE 0"); err != nil {
				return fmt.Errorf("wait for the deletions from table %s on all replicas: %w", table, err)
			}
		}
	}
	if len(killed) > 0 {
		if err := s.Exec(ctx, "KILL MUTATION WHERE is_done AND "+ours); err != nil {
			return fmt.Errorf("forget the finished deletions: %w", err)
		}
	}
	if err := s.QueryRow(ctx, "SELECT groupUniqArray(table) FROM system.parts WHERE NOT active AND "+ours).Scan(&littered); err != nil {
		return fmt.Errorf("list the replaced parts: %w", err)
	}
	for _, table := range littered {
		if err := s.dropReplacedParts(ctx, table); err != nil {
			return fmt.Errorf("remove the replaced files of table %s: %w", table, err)
		}
	}
	return nil
}

// dropReplacedParts waits for queries that still read them.
func (s *Store) dropReplacedParts(ctx context.Context, table string) error {
	const replacedSQL = `SELECT groupArray(name) FROM system.parts
		WHERE database = currentDatabase() AND table = {table:String} AND _state IN ('Outdated', 'Deleting')
			AND (empty({names:Array(String)}) OR name IN {names:Array(String)})`
	if err := s.Exec(ctx, "ALTER TABLE "+table+" MODIFY SETTING old_parts_lifetime = 0"); err != nil {
		return err
	}
	var names []string
	for deadline := time.Now().Add(scrubPatience); ; time.Sleep(200 * time.Millisecond) {
		// Dropping a partition, even one that cannot exist, makes ClickHouse clean up at once.
		if err := s.Exec(ctx, "ALTER TABLE "+table+" DROP PARTITION ID 'none'"); err != nil {
			return err
		}
		if err := s.QueryRow(Bind(ctx, Params{"table": Text(table), "names": Array(names, Text)}), replacedSQL).Scan(&names); err != nil {
			return err
		}
		if len(names) == 0 {
			return s.Exec(ctx, "ALTER TABLE "+table+" RESET SETTING old_parts_lifetime")
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("%d parts are still in use after %s: try again when long queries have ended", len(names), scrubPatience)
		}
	}
}
