package eventrow

import (
	"context"
	_ "embed"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/google/uuid"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/erasure"
	"kontrollwerk/schemas/model"
)

var (
	//go:embed known.sql
	knownSQL string
	//go:embed known_tickets.sql
	knownTicketsSQL string
)

// From is the FROM and WHERE that find the stored rows of some events of one kind.
func From(rows []*Row) string {
	var minutes []byte
	prefixes := make([]byte, 0, 8*len(rows))
	seen := map[int64]bool{}
	for _, r := range rows {
		prefixes = binary.LittleEndian.AppendUint64(prefixes, binary.BigEndian.Uint64(r.ID[:]))
		if minute := r.Start() / 60; !seen[minute] {
			seen[minute] = true
			minutes = binary.LittleEndian.AppendUint32(minutes, uint32(minute*60))
		}
	}
	kind, encode := rows[0].Kind, base64.StdEncoding.EncodeToString
	start, _ := kind.timeColumns()
	return fmt.Sprintf(knownSQL, kind.Table(), start, encode(minutes), len(seen), encode(prefixes), len(rows)) + ticketHint(rows)
}

// timeColumns hold a row's Start and End.
func (k Kind) timeColumns() (start, end string) {
	if k == Issuance {
		return "valid_from", "valid_until"
	}
	return "time", "time"
}

func ticketHint(rows []*Row) string {
	if rows[0].Kind == Control {
		return ""
	}
	var tickets []byte
	for _, r := range rows {
		tickets = hex.AppendEncode(append(tickets, ','), []byte(r.Sold()))
	}
	return fmt.Sprintf(knownTicketsSQL, tickets[1:])
}

func allowing(ctx context.Context, query string) context.Context {
	return clickhouse.Context(ctx, clickhouse.WithSettings(clickhouse.Settings{"max_query_size": len(query) + 1<<16}))
}

// FindStored tells the events of some rows of one kind what the store holds of them.
func FindStored(ctx context.Context, db *store.Store, rows []*Row, events map[model.EventID]*Event) error {
	if err := db.CatchUp(ctx, rows[0].Kind.Table()); err != nil {
		return err
	}
	_, endColumn := rows[0].Kind.timeColumns()
	query := "SELECT event_id, toUInt32(stored_at), toInt64(" + endColumn + "), report, revision, origin, " + versionSQL + "\n" + From(rows)
	var (
		id                 uuid.UUID
		storedAt, fullness uint32
		rank               uint64
		end                int64
		stored             Row
	)
	into := []any{&id, &storedAt, &end, &stored.Report, &stored.Revision, &stored.Origin, &rank, &stored.Version.Judge, &fullness}
	err := db.Scan(allowing(ctx, query), query, into, func() error {
		if event := events[model.EventID(id)]; event != nil {
			stored.StoredAt, stored.Version.Rank, stored.Version.Fullness = time.Unix(int64(storedAt), 0), Rank(rank), Fullness(fullness)
			event.found(&stored, end)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return nameReleased(ctx, db, rows, events)
}

// KeepStored copies the stored rows of some events of one kind to the table of reports.
func KeepStored(ctx context.Context, db *store.Store, rows []*Row, columns []string) error {
	names := strings.Join(columns, ", ")
	statement := "INSERT INTO " + rows[0].Kind.ReportsTable() + " (" + names + ") SELECT " + names + "\n" + From(rows) + "AND version != " + erasure.VoidedSQL
	return db.Exec(allowing(ctx, statement), statement)
}
