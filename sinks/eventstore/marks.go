package eventstore

import (
	"github.com/ClickHouse/ch-go/proto"

	"kontrollwerk/sinks/eventstore/internal/column"
)

// marksOf notes how far the receipts reach, by which package integrity notices lost ones.
func marksOf(spans []Span) column.Block {
	var streams, firsts, nexts proto.ColUInt64
	var partitions proto.ColUInt32
	var sources proto.ColStr
	for _, span := range spans {
		streams, firsts, nexts = append(streams, span.Stream.ID), append(firsts, span.First), append(nexts, span.Next)
		partitions.Append(span.Stream.Partition)
		sources.Append(span.Stream.Source)
	}
	return column.Block{Table: "receipt_marks", Columns: proto.Input{
		{Name: "stream", Data: &streams}, {Name: "source", Data: &sources}, {Name: "partition", Data: &partitions},
		{Name: "first", Data: &firsts}, {Name: "next", Data: &nexts},
	}}
}
