package engine

import (
	"fmt"
	"strings"

	chproto "github.com/ClickHouse/ch-go/proto"
	"github.com/ClickHouse/clickhouse-go/v2"

	"kontrollwerk/internal/store/chdb"
)

const helloQuery = "SELECT displayName(), version(), revision(), timezone()"

// helloBlock answers the driver's first query. The driver reads this block at
// its own revision and all later ones at the revision named here: 0, which is
// the only one that the engine writes.
func helloBlock(conn *chdb.Conn) ([]byte, error) {
	version, err := conn.Query(chdb.Statement{SQL: "SELECT version()", Format: "TSV"})
	if err != nil {
		return nil, fmt.Errorf("ask the embedded engine for its version: %w", err)
	}
	text := func(value string) *chproto.ColStr {
		column := new(chproto.ColStr)
		column.Append(value)
		return column
	}
	columns := chproto.Input{
		{Name: "displayName()", Data: text("embedded")},
		{Name: "version()", Data: text(strings.TrimSpace(string(version)))},
		{Name: "revision()", Data: &chproto.ColUInt32{0}},
		{Name: "timezone()", Data: text("Europe/Berlin")},
	}
	var buffer chproto.Buffer
	block := chproto.Block{Info: chproto.BlockInfo{BucketNum: -1}, Columns: len(columns), Rows: 1}
	err = block.EncodeBlock(&buffer, clickhouse.ClientTCPProtocolVersion, columns)
	return buffer.Buf, err
}
