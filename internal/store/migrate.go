package store

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	chproto "github.com/ClickHouse/ch-go/proto"

	"kontrollwerk/internal/store/sqltext"
	"kontrollwerk/schemas"
)

//go:embed migrations_table.sql
var createMigrationsTable string

// ErrNewerStore means that a later version of the program has migrated the store.
var ErrNewerStore = errors.New("it was migrated by a newer version of Kontrollwerk")

// AppliedMigration is a migration that a store has had.
type AppliedMigration struct {
	Number    uint32    `ch:"number"`
	Name      string    `ch:"name"`
	AppliedAt time.Time `ch:"applied_at"`
}

// AppliedMigrations lists the migrations that the store has had, in order.
func (s *Store) AppliedMigrations(ctx context.Context) (applied []AppliedMigration, err error) {
	err = s.Select(ctx, &applied, "SELECT number, name, applied_at FROM _migrations FINAL ORDER BY number")
	if code := Code(err); code == chproto.ErrUnknownTable || code == chproto.ErrUnknownDatabase {
		return nil, nil
	}
	return applied, err
}

// Migrate applies those migrations that the store has not had. One is recorded
// after its last statement, so one that was interrupted runs again from its start.
func (s *Store) Migrate(ctx context.Context, migrations []schemas.Migration) error {
	if pending, err := s.pending(ctx, migrations); err != nil || len(pending) == 0 {
		return err
	}
	if err := s.ensureDatabase(ctx); err != nil {
		return err
	}
	ctx, release, err := s.Lock(ctx, "migrate")
	if err != nil {
		return err
	}
	defer release()
	pending, err := s.pending(ctx, migrations)
	if err != nil {
		return err
	}
	if err := s.runScript(ctx, createMigrationsTable); err != nil {
		return err
	}
	for _, m := range pending {
		if err := s.apply(ctx, m); err != nil {
			if cause := context.Cause(ctx); errors.Is(cause, ErrLockLost) {
				err = cause
			}
			return fmt.Errorf("migration %04d_%s: %w", m.Number, m.Name, err)
		}
		s.log.Debug().Uint32("number", m.Number).Str("name", m.Name).Msg("applied a migration")
	}
	return nil
}

func (s *Store) pending(ctx context.Context, migrations []schemas.Migration) ([]schemas.Migration, error) {
	applied, err := s.AppliedMigrations(ctx)
	if err != nil {
		return nil, err
	}
	pending := slices.Clone(migrations)
	for _, a := range applied {
		i := slices.IndexFunc(pending, func(m schemas.Migration) bool { return m.Number == a.Number })
		if i < 0 {
			return nil, fmt.Errorf("%w (migration %04d_%s is unknown to this one): upgrade", ErrNewerStore, a.Number, a.Name)
		}
		pending = slices.Delete(pending, i, i+1)
	}
	return pending, nil
}

// ensureDatabase creates the database only if it is missing, so that a user who
// was given one needs no right to create one.
func (s *Store) ensureDatabase(ctx context.Context) error {
	err := s.Ping(ctx)
	if Code(err) == chproto.ErrUnknownDatabase {
		return s.createDatabase(ctx)
	}
	return err
}

func (s *Store) apply(ctx context.Context, m schemas.Migration) error {
	if err := s.runScript(ctx, m.SQL); err != nil {
		return err
	}
	return s.Exec(Bind(ctx, Params{"number": Int(m.Number), "name": Text(m.Name)}),
		"INSERT INTO _migrations (number, name) SELECT {number:UInt32}, {name:String}")
}

func (s *Store) runScript(ctx context.Context, script string) error {
	server, err := s.Server(ctx)
	if err != nil {
		return err
	}
	for _, written := range sqltext.Split(script) {
		statements := []string{written}
		if s.directory == nil {
			statements = forServer(written, server.Layout)
		}
		for _, statement := range statements {
			if err := s.Exec(ctx, statement); err != nil {
				firstLine, _, _ := strings.Cut(statement, "\n")
				return fmt.Errorf("%s: %w", firstLine, err)
			}
		}
	}
	return nil
}

// forServer gives the CREATE TABLE of a MergeTree what the embedded engine has
// from its configuration: durable inserts, by fsync or by replication.
func forServer(statement string, layout Layout) []string {
	tokens := slices.Collect(sqltext.Tokens(statement))
	name := slices.IndexFunc(tokens, func(t sqltext.Token) bool { return t.Is("EXISTS") }) + 1
	engine := slices.IndexFunc(tokens, func(t sqltext.Token) bool {
		return t.Kind == sqltext.Word && strings.HasSuffix(t.Text, "MergeTree")
	})
	if name == 0 || engine < name || !sqltext.HasPhrase(statement, "CREATE", "TABLE") {
		return []string{statement}
	}
	modify := "ALTER TABLE " + tokens[name].Text + " MODIFY SETTING "
	if layout == Plain {
		return []string{statement, modify + "fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1"}
	}
	if layout == Replicated { // Cloud chooses its Shared engines by itself
		at := tokens[engine].Offset
		statement = statement[:at] + "Replicated" + statement[at:]
	}
	// The table would drop a block that equals an earlier one, even if
	// those rows have been replaced or deleted since.
	return []string{statement, modify + "replicated_deduplication_window = 0"}
}
