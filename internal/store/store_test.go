package store_test

import (
	"testing"

	"kontrollwerk/internal/store/storetest"
)

func TestSmoke(t *testing.T) {
	for range 5 {
		t.Run("", func(t *testing.T) {
			db := storetest.Open(t)
			var n uint64
			if err := db.QueryRow(t.Context(), "SELECT count() FROM _migrations").Scan(&n); err != nil {
				t.Fatal(err)
			}
			t.Log(db.Claim(t.Context(), "a", "b"))
		})
	}
}
