package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/ClickHouse/clickhouse-go/v2"

	"kontrollwerk/internal/store/sqltext"
)

var formatName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9]*$`)

// commonFormats are the short and lower-case names that people type.
var commonFormats = map[string]string{
	"tsv": "TSV", "tabseparated": "TSV", "tsvwithnames": "TSVWithNames", "tabseparatedwithnames": "TSVWithNames",
	"csv": "CSV", "csvwithnames": "CSVWithNames",
	"json": "JSON", "jsonl": "JSONEachRow", "ndjson": "JSONEachRow", "jsonlines": "JSONEachRow", "jsoneachrow": "JSONEachRow",
	"table": "PrettyCompact", "pretty": "Pretty", "prettycompact": "PrettyCompact",
	"markdown": "Markdown", "vertical": "Vertical", "parquet": "Parquet",
}

// WriteQuery runs a user's query read-only and writes the result to w in one of
// ClickHouse's formats. A FORMAT clause in the query wins over format.
func (s *Store) WriteQuery(ctx context.Context, w io.Writer, format, query string) error {
	query, err := checkReadOnly(query)
	if err != nil {
		return err
	}
	query, format = cutFormat(query, format)
	if common, ok := commonFormats[strings.ToLower(format)]; ok {
		format = common
	}
	if !formatName.MatchString(format) {
		return fmt.Errorf("%q is not the name of a ClickHouse format", format)
	}
	server, err := s.Server(ctx)
	if err != nil {
		return plainError(err)
	}
	ctx = clickhouse.Context(ctx, clickhouse.WithSettings(s.readOnlySettings(server)))
	if s.options.Protocol != clickhouse.HTTP {
		return s.writeRows(ctx, w, format, query)
	}
	if rowFormat, ok := strings.CutSuffix(format, "WithNames"); ok && (rowFormat == "TSV" || rowFormat == "CSV") && sqltext.IsSelect(query) {
		// The embedded engine streams only formats that have no header.
		if columns, err := s.describe(ctx, query); err == nil {
			if _, err := io.WriteString(w, headerLine(rowFormat, columns)); err != nil {
				return err
			}
			format = rowFormat
		}
	}
	return plainError(s.readFormat(ctx, format, query, func(result io.Reader) error {
		_, err := io.Copy(w, result)
		return err
	}))
}

func (s *Store) readOnlySettings(server Server) clickhouse.Settings {
	if server.fixedSettings {
		return clickhouse.Settings{}
	}
	settings := clickhouse.Settings{"output_format_pretty_color": 0, "output_format_pretty_max_rows": maxTableRows}
	switch {
	case s.directory != nil:
		// Level 2 allows SETTINGS, but also table functions such as url(), for which
		// only the embedded engine is known to have no grant.
		settings["readonly"] = 2
	case !server.ReadOnly: // who has a level cannot change it
		settings["readonly"] = 1
	}
	return settings
}

// cutFormat takes a FORMAT clause off the end of query.
func cutFormat(query, otherwise string) (rest, format string) {
	tokens := slices.Collect(sqltext.Tokens(query))
	n := len(tokens)
	// In "ORDER BY format DESC" it is a column.
	if n < 4 || !tokens[n-2].Is("FORMAT") || tokens[n-1].Kind != sqltext.Word || tokens[n-1].Is("ASC") || tokens[n-1].Is("DESC") {
		return query, otherwise
	}
	return query[:tokens[n-2].Offset], tokens[n-1].Text
}

// plainError drops the driver's account of the transport from ClickHouse's error.
func plainError(err error) error {
	if exception, ok := errors.AsType[*clickhouse.Exception](err); ok {
		return exception
	}
	return err
}

type resultColumn struct {
	Name string `json:"name"`
	Type string `json:"type"`
}

func (s *Store) describe(ctx context.Context, query string) ([]resultColumn, error) {
	columns, err := Collect(ctx, s, "DESCRIBE (\n"+query+"\n)", func(row Row) (c resultColumn, err error) {
		unused := new(string)
		err = row.Scan(&c.Name, &c.Type, unused, unused, unused, unused, unused)
		return c, err
	})
	return columns, plainError(err)
}

func headerLine(rowFormat string, columns []resultColumn) string {
	names := make([]string, len(columns))
	for i, c := range columns {
		if rowFormat == "CSV" {
			names[i] = `"` + strings.ReplaceAll(c.Name, `"`, `""`) + `"`
		} else {
			names[i] = strings.ReplaceAll(sqltext.Escape(c.Name), "\\`", "`")
		}
	}
	if rowFormat == "CSV" {
		return strings.Join(names, ",") + "\n"
	}
	return strings.Join(names, "\t") + "\n"
}
