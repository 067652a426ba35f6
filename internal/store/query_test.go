package store_test

import (
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/storetest"
)

func written(t *testing.T, db *store.Store, format, query string) string {
	t.Helper()
	var out strings.Builder
	must(t, db.WriteQuery(t.Context(), &out, format, query))
	return out.String()
}

func TestFormats(t *testing.T) {
	db := bare(t, storetest.Settings(t))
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
		var native strings.Builder
		if err := db.WriteRows(t.Context(), &native, format, query); err != nil || native.String() != want {
			t.Errorf("%s for the native protocol: got %q, %v", format, &native, err)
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
	var table strings.Builder
	must(t, db.WriteRows(t.Context(), &table, "Pretty", "SELECT 100 AS a, 2 AS b"))
	must(t, db.WriteRows(t.Context(), &table, "TSV", "EXISTS numbers"))
	if want := "a    b\n100  2\n1\n"; table.String() != want {
		t.Errorf("got %q, want %q", &table, want)
	}
}

// The engine formats each block of a streamed result as if it were the whole.
func TestResultOfManyBlocksIsOneDocument(t *testing.T) {
	eachTransport(t, func(t *testing.T, db *store.Store) {
		const query, rows = "SELECT number FROM numbers(140000)", 140_000
		if got := strings.Count(written(t, db, "CSVWithNames", query), "\n"); got != rows+1 {
			t.Errorf("CSV has %d lines", got)
		}
		var native strings.Builder
		must(t, db.WriteRows(t.Context(), &native, "JSON", query))
		for _, text := range []string{written(t, db, "json", query), native.String()} {
			var document struct {
				Data []struct{}
				Rows int
			}
			if err := json.Unmarshal([]byte(text), &document); err != nil || len(document.Data) != rows || document.Rows != rows {
				t.Errorf("JSON has %d of %d rows, %v", len(document.Data), document.Rows, err)
			}
		}
		err := db.WriteQuery(t.Context(), io.Discard, "TSV", "SELECT throwIf(number = 900000) FROM numbers(1000000)")
		if store.Code(err) != 395 {
			t.Errorf("a late failure gave %v", err)
		}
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
