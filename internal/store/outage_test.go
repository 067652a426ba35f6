package store_test

import (
	"testing"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/storetest"
)

func TestUnparsableTextInAQueryIsNoOutage(t *testing.T) {
	err := storetest.Open(t).Exec(t.Context(), "SELECT toUInt64(materialize(''))")
	if err == nil || store.IsOutage(err) {
		t.Errorf("got %v, which would be retried for ever", err)
	}
}
