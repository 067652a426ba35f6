package store

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"
	"text/tabwriter"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/store/sqltext"
)

// maxTableRows is where the Pretty formats, which are for people, stop.
const maxTableRows = 10_000

// writeRows formats a result for the native protocol, over which a server sends
// only blocks. The server still formats each row, through formatRow.
func (s *Store) writeRows(ctx context.Context, w io.Writer, format, query string) error {
	out := bufio.NewWriter(w)
	var err error
	rowFormat, withNames := strings.CutSuffix(format, "WithNames")
	switch {
	case !sqltext.IsSelect(query):
		err = s.writeReport(ctx, out, query)
	case format == "JSON":
		err = s.writeJSON(ctx, out, query)
	case strings.HasPrefix(format, "Pretty"):
		table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
		limited := fmt.Sprintf("SELECT * FROM (\n%s\n) LIMIT %d", query, maxTableRows)
		err = errors.Join(s.writeLines(ctx, table, "TSV", true, limited), table.Flush())
	case rowFormat == "TSV", rowFormat == "CSV", format == "JSONEachRow":
		err = s.writeLines(ctx, out, rowFormat, withNames, query)
	default:
		err = fmt.Errorf("format %s needs an http:// or https:// DSN; the native protocol offers TSV, CSV, their WithNames forms, JSON, JSONEachRow and Pretty", format)
	}
	return errors.Join(err, out.Flush())
}

func (s *Store) writeLines(ctx context.Context, w io.Writer, format string, withNames bool, query string) error {
	if withNames {
		columns, err := s.describe(ctx, query)
		if err != nil {
			return err
		}
		if _, err := io.WriteString(w, headerLine(format, columns)); err != nil {
			return err
		}
	}
	return s.eachLine(ctx, formatted(format, query), func(fields []string) error {
		_, err := io.WriteString(w, fields[0]+"\n")
		return err
	})
}

func (s *Store) writeJSON(ctx context.Context, w io.Writer, query string) error {
	columns, err := s.describe(ctx, query)
	if err != nil {
		return err
	}
	meta, err := json.Marshal(columns)
	if err != nil {
		return err
	}
	fmt.Fprintf(w, "{\"meta\":%s,\n\"data\":[", meta)
	count, separator := 0, "\n"
	err = s.eachLine(ctx, formatted("JSONEachRow", query), func(fields []string) error {
		_, err := io.WriteString(w, separator+fields[0])
		count, separator = count+1, ",\n"
		return err
	})
	if err == nil {
		_, err = fmt.Fprintf(w, "\n],\n\"rows\":%d}\n", count)
	}
	return err
}

// writeReport writes the answer to SHOW and the like, which cannot be a
// subquery, separated by tabs.
func (s *Store) writeReport(ctx context.Context, w io.Writer, query string) error {
	return s.eachLine(ctx, query, func(fields []string) error {
		_, err := io.WriteString(w, strings.Join(fields, "\t")+"\n")
		return err
	})
}

func formatted(format, query string) string {
	return "SELECT formatRowNoNewline(" + sqltext.Quote(format) + ", *) FROM (\n" + query + "\n)"
}

func (s *Store) eachLine(ctx context.Context, query string, use func(fields []string) error) error {
	var targets []any
	var fields []string
	return plainError(s.eachRow(ctx, query, func(row driver.Rows) error {
		if targets == nil {
			for _, t := range row.ColumnTypes() {
				targets = append(targets, reflect.New(t.ScanType()).Interface())
			}
			fields = make([]string, len(targets))
		}
		if err := row.Scan(targets...); err != nil {
			return err
		}
		for i, target := range targets {
			fields[i] = fmt.Sprint(reflect.ValueOf(target).Elem())
		}
		return use(fields)
	}))
}
