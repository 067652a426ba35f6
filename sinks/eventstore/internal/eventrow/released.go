package eventrow

import (
	"context"
	"slices"
	"strings"

	"github.com/google/uuid"

	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

// nameReleased works out the Report that the rows of the first release would have today. Without
// it, a report that differs from such a row only in incidental values would pass for a conflict.
func nameReleased(ctx context.Context, db *store.Store, rows []*Row, events map[model.EventID]*Event) error {
	rows = slices.DeleteFunc(slices.Clone(rows), func(r *Row) bool { return !events[r.ID].Known || events[r.ID].best.Report != ReleasedReport })
	if len(rows) == 0 || rows[0].Kind == Return {
		return nil
	}
	columns, targets, values := releasedValues(rows[0].Kind)
	query := "SELECT event_id, product, " + columns + "\n" + From(rows) + "AND report = 0 ORDER BY version"
	var id uuid.UUID
	var productText string
	return db.Scan(allowing(ctx, query), query, append([]any{&id, &productText}, targets...), func() error {
		product, _ := model.ParseProductID(productText) // the unknown product is stored as no text
		report := reportOf(values(product), 0)
		if event := events[model.EventID(id)]; event != nil {
			event.releasedAs = report
		}
		return nil
	})
}

// releasedValues has the columns to select, their targets, and the hash of what was last scanned.
func releasedValues(kind Kind) (columns string, targets []any, values func(model.ProductID) uint64) {
	if kind == Issuance {
		targets, keep := essentialIssuanceFields.Scanner()
		return strings.Join(essentialIssuanceFields.Names(), ", "), targets, func(product model.ProductID) uint64 {
			i := model.Issuance{Product: product}
			keep(&i)
			return issuanceValues(&i)
		}
	}
	var hasPayload bool
	targets, keep := essentialControlFields.Scanner()
	return strings.Join(essentialControlFields.Names(), ", ") + ", has_payload", append(targets, &hasPayload), func(product model.ProductID) uint64 {
		c := model.Control{Product: product}
		keep(&c)
		return controlValues(&c, hasPayload)
	}
}
