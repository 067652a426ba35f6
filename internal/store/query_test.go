package store_test

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/storetest"
)

func written(t *testing.T, db *store.Store, format, query string) string {
	t.Helper()
	var out strings.Builder
	must(t, db.WriteQuery(t.Context(), &out, format, query))
	return out.String()
}

func TestFormats(t *testing.T) { eachTransport(t, testFormats) }

func testFormats(t *testing.T, db *store.Store) {
	const query = `SELECT toUInt8(number) AS n, 'a\t"b' AS "x,y", NULL AS file FROM numbers(2) ORDER BY n DESC -- last`
	for format, want := range map[string]string{
		"TSV":          "1\ta\\t\"b\t\\N\n0\ta\\t\"b\t\\N\n",
		"TSVWithNames": "n\tx,y\tfile\n1\ta\\t\"b\t\\N\n0\ta\\t\"b\t\\N\n",
		"CSVWithNames": "\"n\",\"x,y\",\"file\"\n1,\"a\t\"\"b\",\\N\n0,\"a\t\"\"b\",\\N\n",
		"JSONEachRow":  `{"n":1,"x,y":"a\t\"b","file":null}` + "\n" + `{"n":0,"x,y":"a\t\"b","file":null}` + "\n",
	} {
		if got := written(t, db, strings.ToLower(format), query); got != want {
			t.Errorf("%s: got %q, want %q", format, got, want)
		}
	}
	for query, want := range map[string]string{
		"SELECT 1 AS a FORMAT CSVWithNames;":       "\"a\"\n1\n",
		"SELECT 2 AS format ORDER BY format DESC":  "2\n",
		"SELECT 'INTO OUTFILE; file(x) {a:b} ?'":   "INTO OUTFILE; file(x) {a:b} ?\n",
		"/* c */ (WITH 3 AS x SELECT x)":           "3\n",
		"SELECT max(file) FROM (SELECT 4 AS file)": "4\n",
		"SELECT * FROM numbers":                    "",
		"SHOW TABLES LIKE 'tot%'":                  "total\n",
	} {
		var got strings.Builder
		if err := db.WriteQuery(t.Context(), &got, "TSV", query); err != nil || got.String() != want {
			t.Errorf("%s: got %q, %v", query, &got, err)
		}
	}
	if got := written(t, db, "table", "SELECT 100 AS a, 2 AS b"); !regexp.MustCompile(`(?s)a\W+b.*100\W+2`).MatchString(got) {
		t.Errorf("the table is %q", got)
	}
	if got := written(t, db, "TSV", "EXISTS numbers"); got != "1\n" {
		t.Errorf("EXISTS gave %q", got)
	}
}

// The engine formats each block of a streamed result as if it were the whole.
func TestResultOfManyBlocksIsOneDocument(t *testing.T) {
	eachTransport(t, func(t *testing.T, db *store.Store) {
		const query, rows = "SELECT number FROM numbers(140000)", 140_000
		if got := strings.Count(written(t, db, "CSVWithNames", query), "\n"); got != rows+1 {
			t.Errorf("CSV has %d lines", got)
		}
		var document struct {
			Data []struct{}
			Rows int
		}
		if err := json.Unmarshal([]byte(written(t, db, "json", query)), &document); err != nil || len(document.Data) != rows || document.Rows != rows {
			t.Errorf("JSON has %d of %d rows, %v", len(document.Data), document.Rows, err)
		}
		err := db.WriteQuery(t.Context(), io.Discard, "TSV", "SELECT throwIf(number = 900000) FROM numbers(1000000)")
		if store.Code(err) != 395 {
			t.Errorf("a late failure gave %v", err)
		}
	})
}

func TestReadOnlyUsersCanQueryAndCancel(t *testing.T) {
	reading := []string{"SELECT ON " + storetest.Database + ".*", "SELECT ON system.processes"}
	users := []storetest.User{{Name: "level0", Grants: reading}, {Name: "level1", ReadOnly: 1, Grants: reading}, {Name: "level2", ReadOnly: 2, Grants: reading}}
	server := storetest.StartServer(t, users...)
	admin := bare(t, server.Settings())
	for _, user := range users {
		for _, protocol := range protocols {
			t.Run(user.Name+"/"+string(protocol), func(t *testing.T) {
				db := bare(t, server.As(user.Name, protocol))
				testFormats(t, db)
				const endless = "SELECT sum(sleep(0.01)) AS endless FROM numbers()"
				ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
				done := make(chan error)
				go func() { done <- db.Exec(ctx, endless) }()
				awaitRunning(t, admin, endless, 1)
				cancel()
				<-done
				awaitRunning(t, admin, endless, 0)
				if err := db.Exec(t.Context(), "INSERT INTO numbers VALUES (1)"); err == nil || store.IsOutage(err) {
					t.Errorf("a write gave %v", err)
				}
			})
		}
	}
}

func TestAQueryPastTheMemoryLimitFailsAlone(t *testing.T) {
	eachProtocol(t, func(t *testing.T, settings store.Settings) {
		settings.MemoryMiB = 64
		db := bare(t, settings)
		const large = "SELECT length(groupArray(number)) FROM numbers(20000000)"
		for _, err := range []error{
			db.WriteQuery(t.Context(), io.Discard, "TSV", large),
			db.QueryRow(t.Context(), large).Scan(new(uint64)),
			db.Scan(t.Context(), large, []any{new(uint64)}, func() error { return nil }),
		} {
			if err == nil || store.IsOutage(err) || strings.Count(err.Error(), "KONTROLLWERK_QUERY_MEMORY_MIB") != 1 {
				t.Errorf("got %v", err)
			}
		}
		must(t, insertNumber(t.Context(), db, 1))
	})
}

func TestQueryIsReadOnly(t *testing.T) {
	private := filepath.Join(t.TempDir(), "private")
	must(t, os.WriteFile(private, []byte("private"), 0o600))
	target := private + ".out"
	eachTransport(t, func(t *testing.T, db *store.Store) {
		must(t, db.Exec(t.Context(), "INSERT INTO numbers VALUES (1)"))
		for _, query := range []string{
			"", "INSERT INTO numbers VALUES (2)", "WITH 2 AS n INSERT INTO numbers SELECT n", "DROP TABLE numbers", "TRUNCATE numbers",
			"ALTER TABLE numbers DELETE WHERE 1", "SET readonly = 0", "SYSTEM STOP MERGES", "SELECT 1; DROP TABLE numbers",
			"SELECT 1 SETTINGS readonly = 0", "SELECT * FROM (SELECT 1 SETTINGS readonly = 0)",
			"SELECT 1 INTO OUTFILE 'TARGET'", "SELECT 1 into/**/outfile 'TARGET'", "SELECT 1 INTO\u00a0OUTFILE 'TARGET'",
			"SELECT 1INTO OUTFILE 'TARGET'", "SELECT 1.INTO OUTFILE 'TARGET'",
			"SELECT file('PRIVATE')", "SELECT `file` /**/ ('PRIVATE')", "SELECT `\\x66ile`('PRIVATE')", "SELECT “file”('PRIVATE')",
			"SELECT * APPLY file FROM (SELECT 'PRIVATE')", "SELECT * APPLY (file) FROM (SELECT 'PRIVATE')", "SELECT arrayMap(file, ['PRIVATE'])",
			"SELECT * FROM file('PRIVATE', 'LineAsString')", "SELECT * FROM default.`PRIVATE`",
			"SELECT * FROM url('file://PRIVATE', 'LineAsString')",
		} {
			query = strings.NewReplacer("PRIVATE", private, "TARGET", target).Replace(query)
			var out strings.Builder
			if err := db.WriteQuery(t.Context(), &out, "TSV", query); err == nil || out.Len() > 0 {
				t.Errorf("%s: got %q, %v", query, &out, err)
			}
		}
		if _, err := os.Stat(target); err == nil {
			t.Error("a query wrote a file")
		}
		must(t, db.Exec(t.Context(), "INSERT INTO numbers VALUES (3)"))
		if got := written(t, db, "TSV", "SELECT n FROM numbers ORDER BY n"); got != "1\n3\n" {
			t.Errorf("the table holds %q", got)
		}
	})
}
