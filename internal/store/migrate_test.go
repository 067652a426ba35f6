package store_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/sqltext"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/schemas"
)

var numbersTable = schemas.Migration{Number: 1, Name: "numbers", SQL: `
-- A comment; with a semicolon.
CREATE TABLE IF NOT EXISTS numbers (n UInt64 COMMENT 'one; two') ENGINE = MergeTree ORDER BY n;
CREATE OR REPLACE VIEW total AS SELECT count() AS rows FROM numbers;`}

func connect(t testing.TB, settings store.Settings) *store.Store {
	t.Helper()
	db, err := store.Connect(settings, zerolog.Nop())
	must(t, err)
	t.Cleanup(func() { db.Close() })
	return db
}

// bare is a store with the table numbers in place of the product's schema.
func bare(t testing.TB, settings store.Settings) *store.Store {
	t.Helper()
	db := connect(t, settings)
	must(t, db.Migrate(t.Context(), []schemas.Migration{numbersTable}))
	return db
}

func insertion(number uint32) schemas.Migration {
	return schemas.Migration{Number: number, Name: "row", SQL: "INSERT INTO numbers VALUES (1)"}
}

func TestMigrationsRunOnceFillGapsAndRefuseANewerStore(t *testing.T) {
	db, ctx := connect(t, storetest.Settings(t)), t.Context()
	must(t, db.Migrate(ctx, []schemas.Migration{numbersTable, insertion(5)}))
	all := []schemas.Migration{numbersTable, insertion(3), insertion(5)}
	must(t, db.Migrate(ctx, all))
	must(t, db.Migrate(ctx, all))
	if got := scalar[uint64](t, ctx, db, "SELECT rows FROM total"); got != 2 {
		t.Errorf("two migrations inserted %d rows", got)
	}
	if err := db.Migrate(ctx, all[:2]); !errors.Is(err, store.ErrNewerStore) {
		t.Errorf("an older program got %v", err)
	}
}

func TestFailedMigrationRunsAgain(t *testing.T) {
	db, ctx := connect(t, storetest.Settings(t)), t.Context()
	broken := numbersTable
	broken.SQL += "SELECT * FROM missing"
	if err := db.Migrate(ctx, []schemas.Migration{broken}); err == nil || !strings.Contains(err.Error(), "0001_numbers") {
		t.Fatalf("got %v", err)
	}
	if applied, err := db.AppliedMigrations(ctx); err != nil || len(applied) != 0 {
		t.Fatalf("recorded %v, %v", applied, err)
	}
	must(t, db.Migrate(ctx, []schemas.Migration{numbersTable}))
}

func TestReplicasThatStartTogetherMigrateOnce(t *testing.T) {
	for name, settings := range map[string]store.Settings{"default": storetest.Settings(t), "dsn": storetest.StartServer(t).Settings()} {
		var replicas errgroup.Group
		for range 4 {
			db := connect(t, settings)
			replicas.Go(func() error { return db.Migrate(t.Context(), []schemas.Migration{numbersTable, insertion(2)}) })
		}
		must(t, replicas.Wait())
		if got := scalar[uint64](t, t.Context(), connect(t, settings), "SELECT rows FROM total"); got != 1 {
			t.Errorf("%s: the migration ran %d times", name, got)
		}
	}
}

// A kill before a migration is recorded makes it run again over its own work.
func TestEveryMigrationCanRunAgain(t *testing.T) {
	testenv.Slow(t, "migrates many stores")
	migrations, err := schemas.Migrations()
	must(t, err)
	db, ctx := connect(t, storetest.StartServer(t).Settings()), t.Context()
	const schema = "SELECT arraySort(groupArray(create_table_query)) FROM system.tables WHERE database = currentDatabase() AND NOT startsWith(name, '_')"
	for i, m := range migrations {
		must(t, db.Migrate(ctx, migrations[:i+1]))
		once := scalar[[]string](t, ctx, db, schema)
		must(t, db.Exec(store.Bind(ctx, store.Params{"n": store.Int(m.Number)}), "ALTER TABLE _migrations DELETE WHERE number = {n:UInt32} SETTINGS mutations_sync = 2"))
		must(t, db.Migrate(ctx, migrations[:i+1]))
		if twice := scalar[[]string](t, ctx, db, schema); !slices.Equal(once, twice) {
			t.Errorf("migration %d changes the schema when it runs again", m.Number)
		}
	}
}

func TestReplicatedVariant(t *testing.T) {
	got := store.ForServer("CREATE TABLE IF NOT EXISTS t (a String COMMENT 'MergeTree') ENGINE = ReplacingMergeTree(v) ORDER BY a", store.Replicated)
	want := []string{
		"CREATE TABLE IF NOT EXISTS t (a String COMMENT 'MergeTree') ENGINE = ReplicatedReplacingMergeTree(v) ORDER BY a",
		"ALTER TABLE t MODIFY SETTING replicated_deduplication_window = 0",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}

	migrations, err := schemas.Migrations()
	must(t, err)
	db := bare(t, storetest.Settings(t))
	for _, m := range migrations {
		for _, written := range sqltext.Split(m.SQL) {
			for _, statement := range store.ForServer(written, store.Replicated) {
				must(t, db.Exec(store.Bind(t.Context(), store.Params{"sql": store.Text(statement)}), "SELECT formatQuery({sql:String})"))
				for token := range sqltext.Tokens(statement) {
					if strings.HasSuffix(token.Text, "MergeTree") && !strings.HasPrefix(token.Text, "Replicated") {
						t.Errorf("migration %d keeps a table that is not replicated: %.80s", m.Number, statement)
					}
				}
			}
		}
	}
}
