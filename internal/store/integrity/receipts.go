package integrity

import (
	"context"
	_ "embed"
	"fmt"

	"kontrollwerk/internal/store"
)

//go:embed write_off.sql
var writeOffSQL string

const (
	marksSQL = `SELECT stream, max(source) AS name, max(partition) AS number, min(first) AS start, max(next) AS end
		FROM receipt_marks GROUP BY stream ORDER BY name, number, stream`
	receiptsSQL = `SELECT stream, min(first) AS start, max(next) AS end, intervalLengthSum(first, next) AS covered
		FROM receipt_rows GROUP BY stream`
)

// reach is the positions of a stream from Start to before End.
type reach struct {
	Stream    uint64 `ch:"stream"`
	Source    string `ch:"name"`
	Partition uint32 `ch:"number"`
	Start     uint64 `ch:"start"`
	End       uint64 `ch:"end"`
	Covered   uint64 `ch:"covered"` // by receipts
}

type lostReceipts struct {
	source    string
	partition uint32
	positions uint64
}

func (l lostReceipts) String() string {
	return fmt.Sprintf("%d positions of %s, partition %d", l.positions, l.source, l.partition)
}

// findLostReceipts reads the marks first. They are written last, so a running writer cannot
// make it see a mark without its receipt.
func findLostReceipts(ctx context.Context, db *store.Store) (lost []lostReceipts, err error) {
	var marks, receipts []reach
	if err := db.Select(ctx, &marks, marksSQL); err != nil {
		return nil, err
	}
	if err := db.CatchUp(ctx, "receipt_rows"); err != nil {
		return nil, err
	}
	if err := db.Select(ctx, &receipts, receiptsSQL); err != nil {
		return nil, err
	}
	byStream := make(map[uint64]reach, len(receipts))
	for _, r := range receipts {
		byStream[r.Stream] = r
	}
	for _, mark := range marks {
		kept, found := byStream[mark.Stream]
		if found {
			mark.Start, mark.End = min(mark.Start, kept.Start), max(mark.End, kept.End)
		}
		if missing := mark.End - mark.Start - kept.Covered; missing > 0 {
			lost = append(lost, lostReceipts{mark.Source, mark.Partition, missing})
		}
	}
	return lost, nil
}
