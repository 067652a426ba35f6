package fraud

import (
	"context"
	"fmt"

	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

// Circulation compares a seller's or a key's month-long passes in use with those reported.
type Circulation struct {
	Month       string        `json:"month"` // YYYY-MM
	SubjectKind SubjectKind   `json:"subject_kind"`
	Subject     string        `json:"subject"`
	Sellers     []model.OrgID `json:"sellers"`
	PVs         []model.OrgID `json:"pvs"`
	Seen        uint64        `json:"seen"`
	Estimated   uint64        `json:"estimated"`
	LowerBound  uint64        `json:"lower_bound"`
	// Reported is nil if there is no report.
	Reported *int64 `json:"reported"`
	// Method is chao, or peers where other sellers' passes show how many go unseen.
	Method  string `json:"method"`
	Flagged bool   `json:"flagged"`
}

// Circulations gives those of one month (YYYY-MM), or of all months for "".
func Circulations(ctx context.Context, db *store.Store, month string) ([]Circulation, error) {
	const query = `
		SELECT month, subject_kind, subject, sellers, pvs, seen, estimated, lower_bound, reported, method, flagged
		FROM circulation WHERE {month:String} = '' OR month = {month:String}
		ORDER BY month DESC, subject_kind DESC, length(subject), subject`
	all, err := store.Collect(store.Bind(ctx, store.Params{"month": store.Text(month)}), db, query, func(row store.Row) (c Circulation, err error) {
		var sellers, pvs []uint32
		err = row.Scan(&c.Month, (*string)(&c.SubjectKind), &c.Subject, &sellers, &pvs, &c.Seen, &c.Estimated, &c.LowerBound, &c.Reported, &c.Method, &c.Flagged)
		c.Sellers, c.PVs = orgIDs(sellers), orgIDs(pvs)
		return c, err
	})
	if err != nil {
		return nil, fmt.Errorf("read the circulation: %w", err)
	}
	return all, nil
}
