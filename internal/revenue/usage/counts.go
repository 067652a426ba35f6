package usage

import (
	"context"
	"crypto/sha256"
	_ "embed"
	"encoding/hex"
	"fmt"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

//go:embed counts.sql
var countsSQL string

// LoadCounts reads the month's passenger counts.
func LoadCounts(ctx context.Context, db *store.Store, month berlin.Month) ([]Count, error) {
	var (
		counts             []Count
		operator           uint32
		line, days         string
		from, until        uint16
		boardings, checked int64
	)
	ctx = store.Bind(ctx, store.Params{"month": store.Text(month.String())})
	err := db.Scan(ctx, countsSQL, []any{&operator, &line, &days, &from, &until, &boardings, &checked}, func() error {
		counts = append(counts, Count{model.OrgID(operator), line, Period{DayType(days), int(from), int(until)}, boardings, checked})
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("read the boardings of %s: %w", month, err)
	}
	return counts, nil
}

// Fingerprint identifies the counts by their content.
func Fingerprint(counts []Count) string {
	hash := sha256.New()
	for _, c := range counts {
		fmt.Fprintf(hash, "%d %q %s %d %d\n", c.Operator, c.Line, c.Period, c.Boardings, c.Checked)
	}
	return hex.EncodeToString(hash.Sum(nil))
}
