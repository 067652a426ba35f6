package eventrow

import (
	"slices"
	"time"

	"github.com/ClickHouse/ch-go/proto"

	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/eventstore/internal/column"
)

type columns = []column.Column[*Row]

// KeyColumns say which event a row belongs to.
func KeyColumns() []column.Column[*Row] {
	return columns{
		column.ID("event_id", func(r *Row) model.EventID { return r.ID }),
		column.Millis("time", func(r *Row) time.Time { return time.UnixMilli(r.Millis) }),
	}
}

// NewTables has the table of each kind. writeID is asked for each row.
func NewTables(writeID func(*Row) uint64) (tables [Kinds]*column.Table[*Row]) {
	for kind, own := range [Kinds]columns{Control: controlColumns(), Issuance: issuanceColumns(), Return: returnColumns()} {
		tables[kind] = column.NewTable(Kind(kind).Table(), KeyColumns(), own, columns{
			column.Clock("stored_at", func(r *Row) time.Time { return r.StoredAt }),
			column.UInt64("origin", func(r *Row) uint64 { return r.Origin }),
			column.UInt64("write_id", writeID),
			column.UInt32("report", func(r *Row) uint32 { return r.Report }),
			column.Of("version", new(proto.ColUInt128), func(r *Row) proto.UInt128 { return r.Version.packed() }),
		})
	}
	return tables
}

func controlColumns() columns {
	return slices.Concat(
		column.From(ControlFields, func(r *Row) *model.Control { return r.Control }),
		columns{column.Flag("has_payload", func(r *Row) bool { return len(r.Control.Payload) > 0 })},
		ticketColumns(), verdictColumns(),
	)
}

func issuanceColumns() columns {
	return append(column.From(IssuanceFields, func(r *Row) *model.Issuance { return r.Issuance }),
		productColumn(func(r *Row) model.ProductID { return r.Issuance.Product }),
		column.UInt32("pv", func(r *Row) uint32 { return uint32(r.Issuance.Product.PV) }),
	)
}

func returnColumns() columns {
	return column.From(ReturnFields, func(r *Row) *model.Return { return r.Return })
}
