package engine

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"regexp"
	"strings"

	"kontrollwerk/internal/store/chdb"
	"kontrollwerk/internal/store/sqltext"
)

const defaultDatabase = "default"

// request is one statement, as ClickHouse's HTTP interface describes it.
type request struct {
	chdb.Statement
	database string
	settings map[string]string
	data     io.Reader // the rows of an insert, in Format
}

var insertWithData = regexp.MustCompile(`(?is)^(\s*INSERT\s.*)\sFORMAT\s+(\w+)\s*$`)

func (e *Engine) parse(r *http.Request, body io.Reader) (*request, error) {
	if strings.HasPrefix(r.Header.Get("Content-Type"), "multipart/") {
		return nil, unsupported("External tables")
	}
	q := &request{
		Statement: chdb.Statement{Format: "TabSeparated", Parameters: map[string]string{}},
		database:  defaultDatabase,
		settings:  map[string]string{},
	}
	maps.Copy(q.settings, e.settings)
	for key, values := range r.URL.Query() {
		switch value := values[0]; key {
		case "query":
			q.SQL = value
		case "database":
			q.database = value
		case "default_format":
			q.Format = value
		case "compress", "decompress":
			return nil, unsupported("Compressed requests")
		case "client_protocol_version", "query_id", "quota_key", "wait_end_of_query", "log_comment":
		default:
			if name, ok := strings.CutPrefix(key, "param_"); ok {
				q.Parameters[name] = value
			} else {
				q.settings[key] = value
			}
		}
	}
	if match := insertWithData.FindStringSubmatch(q.SQL); match != nil {
		q.SQL, q.Format, q.data = match[1], match[2], body
		return q, nil
	}
	text, err := io.ReadAll(body)
	if err != nil {
		return nil, err
	}
	q.SQL += string(text)
	// The engine would run them all; a server refuses.
	if len(sqltext.Split(q.SQL)) != 1 {
		return nil, chdb.Exception("Code: 62. DB::Exception: A request must hold exactly one statement. (SYNTAX_ERROR)")
	}
	return q, nil
}

func unsupported(feature string) error {
	return chdb.Exception(fmt.Sprintf("Code: 48. DB::Exception: %s are not supported by the embedded store. (NOT_IMPLEMENTED)", feature))
}

// spoilsSession reports whether the request leaves state that the next one
// must not see.
func (q *request) spoilsSession() bool {
	_, readOnly := q.settings["readonly"]
	verb := sqltext.Verb(q.SQL)
	return readOnly || verb == "SET" || verb == "USE" || verb == "CREATE" && sqltext.HasPhrase(q.SQL, "TEMPORARY", "TABLE")
}

// writeWeight is the share of Engine.writers that the request needs.
func (q *request) writeWeight() int64 {
	switch {
	case sqltext.IsRead(q.SQL):
		return 0
	case sqltext.Verb(q.SQL) == "BACKUP":
		return allWriters
	}
	return 1
}

// writesRows reports whether the request may write parts or a backup.
func (q *request) writesRows() bool {
	switch sqltext.Verb(q.SQL) {
	case "INSERT", "ALTER", "UPDATE", "DELETE", "OPTIMIZE", "BACKUP", "RESTORE":
		return true
	}
	return false
}

// writesDefinition reports whether the request writes a file that the engine needs to start.
// Dropping rows by the partition writes none, and is how space is freed.
func (q *request) writesDefinition() bool {
	switch sqltext.Verb(q.SQL) {
	case "CREATE", "ATTACH", "REPLACE", "RENAME", "EXCHANGE", "RESTORE", "UPDATE", "DELETE":
		return true
	case "ALTER":
		return !sqltext.HasPhrase(q.SQL, "DROP", "PARTITION") && !sqltext.HasPhrase(q.SQL, "DROP", "DETACHED")
	}
	return false
}

// streams reports whether the result can be passed on block by block. The
// engine formats each block as a whole result, which only suits formats without
// a header or a frame.
func (q *request) streams() bool {
	switch q.Format {
	case "Native", "TabSeparated", "TSV", "CSV", "JSONEachRow", "RowBinary":
		return sqltext.IsSelect(q.SQL)
	}
	return false
}
