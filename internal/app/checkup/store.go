package checkup

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/integrity"
	"kontrollwerk/internal/store/vault"
	"kontrollwerk/schemas"
)

func checkStore(ctx context.Context, settings store.Settings, secret vault.Settings, log zerolog.Logger) []Result {
	if store.IsAbsent(settings) {
		return []Result{result("store", Warning, "there is no store in %s yet: `ingest import keys DIR` makes one, or name yours with --data", settings.Data)}
	}
	db, err := store.Connect(settings, log)
	if err != nil {
		return []Result{result("store", Failed, "%v", err)}
	}
	defer db.Close()
	return append(checkServer(ctx, db), checkContent(ctx, db, secret)...)
}

// checkServer says nothing of a server that it cannot reach, which checkSchema reports.
func checkServer(ctx context.Context, db *store.Store) (results []Result) {
	missing, err := db.MissingGrants(ctx)
	if db.DataDir() != "" || err != nil && store.Code(err) == 0 {
		return nil
	}
	for _, grant := range missing {
		results = append(results, result("grants", Failed, "the user lacks GRANT %s", grant))
	}
	if err != nil {
		results = append(results, result("grants", Skipped, "%v", err))
	} else if len(missing) == 0 {
		results = append(results, result("grants", OK, "the user has all that the commands need"))
	}
	switch server, err := db.Server(ctx); {
	case err != nil:
		return results
	case server.ReadOnly:
		return append(results, result("server", Failed, "the user is read-only, which is enough only for `aggregate sql`"))
	default:
		return append(results, result("server", OK, "ClickHouse %s, with a %s database", server.Version, server.Layout))
	}
}

func checkContent(ctx context.Context, db *store.Store, secret vault.Settings) []Result {
	schema := checkSchema(ctx, db)
	switch schema.Status {
	case Failed:
		return []Result{schema}
	case Warning:
		return []Result{schema, checkSecret(vault.CheckForNewStore(secret, db.DataDir()))}
	}
	return []Result{schema, checkIntegrity(ctx, db), checkSecret(vault.Check(ctx, db, secret)), checkKeys(ctx, db), checkMasterData(ctx, db)}
}

func checkSchema(ctx context.Context, db *store.Store) Result {
	applied, err := db.AppliedMigrations(ctx)
	if reason, refused := errors.AsType[store.UnsuitableError](err); refused {
		return result("store", Failed, "%s", reason)
	}
	if err != nil {
		advice := "check KONTROLLWERK_CLICKHOUSE_DSN, the password and that the server runs"
		if db.DataDir() != "" {
			advice = "check the directory's rights and free space. The engine's first download needs npm and a longer --timeout"
		}
		return result("store", Failed, "%s: %v: %s", db, err, advice)
	}
	known, err := schemas.Migrations()
	if err != nil {
		return result("store", Failed, "%v", err)
	}
	for _, a := range applied {
		if !slices.ContainsFunc(known, func(m schemas.Migration) bool { return m.Number == a.Number }) {
			return result("store", Failed, "%s has migration %04d_%s, which this version does not know: upgrade", db, a.Number, a.Name)
		}
	}
	if len(applied) < len(known) {
		return result("store", Warning, "%s lacks %d migrations: run `ingest migrate`, or let the next command apply them", db, len(known)-len(applied))
	}
	return result("store", OK, "%s has the current schema", db)
}

func checkIntegrity(ctx context.Context, db *store.Store) Result {
	if err := integrity.Check(ctx, db); err != nil {
		return result("integrity", Failed, "%v", err)
	}
	return result("integrity", OK, "no part is broken and no receipt is missing")
}

func checkSecret(err error) Result {
	if err != nil {
		return result("secret", Failed, "%v", err)
	}
	return result("secret", OK, "it is usable with this store")
}

func checkKeys(ctx context.Context, db *store.Store) Result {
	var uic, vdv, waiting uint64
	err := db.QueryRow(ctx, `SELECT uniqExactIf(name, startsWith(name, 'uic:')), uniqExactIf(name, startsWith(name, 'vdv:')),
		assumeNotNull((SELECT count() FROM controls WHERE time > now() - INTERVAL 7 DAY AND signature = 'unknown_key'))
		FROM signing_keys`).Scan(&uic, &vdv, &waiting)
	switch {
	case err != nil:
		return result("keys", Failed, "%v", err)
	case uic+vdv == 0:
		return result("keys", Warning, "there are none, so no barcode can be verified: run `ingest import keys DIR`")
	case waiting > 0:
		return result("keys", Warning, "%d controls of the last 7 days lack their key: the view unknown_values names it. Import it and run `ingest replay`", waiting)
	}
	return result("keys", OK, "%d UIC keys and %d VDV certificates", uic, vdv)
}

func checkMasterData(ctx context.Context, db *store.Store) Result {
	var imported []string
	if err := db.QueryRow(ctx, "SELECT groupUniqArray(toString(kind)) FROM imports").Scan(&imported); err != nil {
		return result("master data", Failed, "%v", err)
	}
	missing := slices.DeleteFunc([]string{"areas", "stops", "blocklist"}, func(kind string) bool { return slices.Contains(imported, kind) })
	if len(missing) > 0 {
		return result("master data", Warning, "never imported: %s. The checks that need them stay unchecked until `ingest import`", strings.Join(missing, ", "))
	}
	return result("master data", OK, "areas, stops and a block list are imported")
}
