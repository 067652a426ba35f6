package schemas_test

import (
	"strings"
	"testing"

	"kontrollwerk/internal/store/storetest"
)

func TestIssuancesCountOnceAndReturnsFindTheirs(t *testing.T) {
	db := storetest.Open(t)
	for _, sql := range []string{
		`INSERT INTO issuance_rows (ticket, time, valid_from, valid_until, price_cents) VALUES
			('renewed', '2026-10-20 09:00:00', '2026-11-01 00:00:00', '2026-12-01 03:00:00', 1),
			('renewed', '2026-10-21 09:00:00', '2026-11-01 00:00:00', '2026-12-01 03:00:00', 2),
			('renewed', '2026-11-20 09:00:00', '2026-12-01 00:00:00', '2027-01-01 03:00:00', 3),
			('unused',  '2026-10-20 09:00:00', '2026-11-01 00:00:00', '2026-12-01 03:00:00', 4),
			('unused',  '2026-10-20 09:00:00', '2026-12-01 00:00:00', '2027-01-01 03:00:00', 5),
			('used up', '2026-10-20 09:00:00', '2026-11-01 00:00:00', '2026-12-01 03:00:00', 6)`,
		`INSERT INTO return_rows (ticket, time) VALUES
			('renewed', '2026-12-01 01:00:00'), ('unused', '2026-10-25 12:00:00'),
			('used up', '2026-12-02 12:00:00'), ('never sold', '2026-11-02 12:00:00')`,
	} {
		if err := db.Exec(t.Context(), sql); err != nil {
			t.Fatal(err)
		}
	}
	var got strings.Builder
	err := db.WriteQuery(t.Context(), &got, "csv", `
		SELECT concat(price_cents, ' ', ifNull(toString(toDate(returned_at)), 'kept'))
		FROM issuances ORDER BY price_cents FORMAT TSV`)
	if want := "1 kept\n3 2026-12-01\n4 2026-10-25\n5 kept\n6 kept\n"; err != nil || got.String() != want {
		t.Errorf("got %q, %v; want %q", got.String(), err, want)
	}
}
