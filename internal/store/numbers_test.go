package store_test

import (
	"testing"

	"kontrollwerk/internal/store"
)

func TestScanNumbersGivesEveryRowOrAnError(t *testing.T) {
	eachTransport(t, func(t *testing.T, db *store.Store) {
		sums := func(rows, failAt uint64) (sum [2]uint64, err error) {
			ctx := store.Bind(t.Context(), store.Params{"rows": store.Int(rows), "fail": store.Int(failAt)})
			const query = "SELECT number, 1 + toUInt64(throwIf(number = {fail:UInt64})) FROM numbers({rows:UInt64})"
			err = db.ScanNumbers(ctx, query, 2, func(columns [][]uint64) error {
				for row := range columns[0] {
					sum[0], sum[1] = sum[0]+columns[0][row], sum[1]+columns[1][row]
				}
				return nil
			})
			return sum, err
		}
		for _, rows := range []uint64{0, 1, 300_000} {
			if got, err := sums(rows, rows); err != nil || got != [2]uint64{rows * (rows - 1) / 2, rows} {
				t.Errorf("%d numbers: sums %v, error %v", rows, got, err)
			}
		}
		if _, err := sums(300_000, 290_000); err == nil {
			t.Error("a query that fails after its first blocks gave no error")
		}
	})
}
