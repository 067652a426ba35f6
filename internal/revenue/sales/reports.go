package sales

import (
	"context"
	_ "embed"
	"fmt"
	"slices"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/schemas/model"
)

// reportRow is a row of sales_report_rows.
type reportRow struct {
	Content        uint64   `ch:"content"`
	Source         string   `ch:"source"`
	Seller         uint32   `ch:"seller"`
	Month          string   `ch:"report"`
	Rows           uint64   `ch:"row_count"`
	Cents          int64    `ch:"gross_cents"`
	ControlCents   *int64   `ch:"control_cents"`
	Products       []string `ch:"products"`
	Replaces       []string `ch:"replaces"`
	Unread         []string `ch:"unread"`
	UnreadProducts []string `ch:"unread_products"`
}

// Report is an entry of the register: what one import brought of one seller and report month.
type Report struct {
	ReportID
	Version      uint32
	ImportedAt   time.Time
	Source       string
	Rows         uint64
	Cents        model.Cents
	ControlTotal model.Optional[model.Cents]
	Replaces     []uint32 // the versions whose rows it has withdrawn
	ReplacedBy   uint32   // the last version that withdrew rows of it
	UndoneBy     uint32
	Standing     []string // its products that still count
	Unread       []string // its rows that could not be read, until they are replaced

	content        uint64
	unreadProducts []string
}

//go:embed reports.sql
var reportsSQL string

// Reports is the register, in the order of import.
func Reports(ctx context.Context, db *store.Store) (reports []Report, err error) {
	history, err := importer.History(ctx, db)
	if err != nil {
		return nil, err
	}
	versions := map[uint32]importer.Entry{}
	for _, entry := range history {
		versions[entry.Version] = entry
	}
	var version uint32
	var row reportRow
	standing := map[ReportID][]int{}
	into := []any{&version, &row.Content, &row.Source, &row.Seller, &row.Month, &row.Rows, &row.Cents, &row.ControlCents, &row.Products, &row.Replaces, &row.Unread, &row.UnreadProducts}
	err = db.Scan(ctx, reportsSQL, into, func() (err error) {
		r := Report{
			Version: version, ImportedAt: versions[version].ImportedAt, UndoneBy: versions[version].UndoneBy,
			Source: row.Source, Rows: row.Rows, Cents: model.Cents(row.Cents), content: row.Content,
		}
		r.Seller = model.OrgID(row.Seller)
		r.Month, err = berlin.ParseMonth(row.Month)
		if row.ControlCents != nil {
			r.ControlTotal = model.Some(model.Cents(*row.ControlCents))
		}
		if r.UndoneBy == 0 {
			r.Standing, r.Unread, r.unreadProducts = row.Products, row.Unread, row.UnreadProducts
			for _, earlier := range standing[r.ReportID] {
				r.replace(&reports[earlier], row.Replaces)
			}
			standing[r.ReportID] = append(standing[r.ReportID], len(reports))
		}
		reports, row = append(reports, r), reportRow{}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("read the register of reports: %w", err)
	}
	return reports, nil
}

// replace withdraws some products of an earlier report. An unread row goes with its product, or
// else with the last of the report's.
func (r *Report) replace(earlier *Report, products []string) {
	if earlier.Version == r.Version || len(products) == 0 {
		return
	}
	before := len(earlier.Standing) + len(earlier.Unread)
	earlier.Standing = slices.DeleteFunc(earlier.Standing, func(product string) bool { return slices.Contains(products, product) })
	kept := 0
	for i, product := range earlier.unreadProducts {
		if product == "" && len(earlier.Standing) > 0 || product != "" && !slices.Contains(products, product) {
			earlier.Unread[kept], earlier.unreadProducts[kept] = earlier.Unread[i], product
			kept++
		}
	}
	earlier.Unread, earlier.unreadProducts = earlier.Unread[:kept], earlier.unreadProducts[:kept]
	if len(earlier.Standing)+kept < before {
		earlier.ReplacedBy, r.Replaces = r.Version, append(r.Replaces, earlier.Version)
	}
}
