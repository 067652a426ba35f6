package fraud

import (
	"context"
	"fmt"
	"hash/fnv"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/fraud/facts"
	"kontrollwerk/internal/store"
)

// allTime is the one partition of a table that is not divided by time.
const allTime derive.Day = "2000-01-01"

// withShared puts the shared names before a query. They apply to all parts of a UNION.
func withShared(query string) string {
	return shared.Query("", query).SQL
}

var shared = derive.Definitions{}.With(facts.SQL("shared"))

// bind gives a query the settings, and these parameters beside them.
func (r *run) bind(ctx context.Context, extra store.Params) context.Context {
	params := r.settings.params()
	params["month"], params["rule"], params["basis"] = store.Text(allTime), store.Text(""), store.Int(r.basis)
	params["issuance_months"] = store.Array([]string{}, store.Text)
	maps.Copy(params, derive.AllTickets.Params())
	maps.Copy(params, extra)
	return store.Bind(ctx, params)
}

// insert adds a query's rows to a table. Columns match by name, and the others keep their defaults.
func (r *run) insert(ctx context.Context, table, query string) error {
	query = withShared(query)
	have, err := r.columns(ctx, "("+query+")")
	if err != nil {
		return err
	}
	want, err := r.columns(ctx, table)
	if err != nil {
		return err
	}
	names := strings.Join(slices.DeleteFunc(slices.Clone(want), func(name string) bool { return !slices.Contains(have, name) }), ", ")
	return r.db.Exec(ctx, fmt.Sprintf("INSERT INTO %s (%s) SELECT %[2]s FROM (%s)", table, names, query))
}

// described remembers the columns of each query, which never change.
var described sync.Map

func (r *run) columns(ctx context.Context, source string) ([]string, error) {
	if names, ok := described.Load(source); ok {
		return names.([]string), nil
	}
	names, err := store.Collect(ctx, r.db, "DESCRIBE "+source+" SETTINGS describe_compact_output = 1", func(row store.Row) (name string, err error) {
		err = row.Scan(&name, new(string))
		return name, err
	})
	if err == nil && strings.HasPrefix(source, "(") {
		described.Store(source, names)
	}
	return names, err
}

// fingerprint hashes values that print the same whenever they are equal. It is never 0.
func fingerprint(values ...any) uint64 {
	hash := fnv.New64a()
	fmt.Fprintln(hash, values...)
	return max(hash.Sum64(), 1)
}

func dateOf(day derive.Day) time.Time {
	date, _ := time.Parse(time.DateOnly, string(day)) // days come from the store's Date columns
	return date
}

func shifted(day derive.Day, months, days int) derive.Day {
	return derive.Day(dateOf(day).AddDate(0, months, days).Format(time.DateOnly))
}

func monthOf(day derive.Day) derive.Day { return day[:8] + "01" }
