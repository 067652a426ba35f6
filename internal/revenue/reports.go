package revenue

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/store"
	"kontrollwerk/sinks/export"
)

// ReportTables are the register of sales reports. For a month other than 0 they have only its
// reports, and the sellers that are missing.
func ReportTables(ctx context.Context, db *store.Store, month berlin.Month) ([]export.Table, error) {
	partners, err := register.Load(ctx, db)
	if err != nil {
		return nil, err
	}
	reports, err := sales.Reports(ctx, db)
	if err != nil {
		return nil, err
	}
	named := (&Statement{Partners: partners.Partners()}).named
	listed := reportsTable(keep(reports, func(r sales.Report) bool { return month == 0 || r.Month == month }))
	if month == 0 {
		return named(listed), nil
	}
	absent, err := sales.Missing(ctx, db, month)
	missing := export.Table{Key: "missing", Title: "Missing", Columns: export.Columns("month", "Month", "seller", "Seller", "kind", "Tickets", "due", "Due on")}
	for _, a := range absent {
		missing.Add(export.Text(a.Month.String()), export.Text(a.Seller.String()), export.Text(a.Kind), export.Date(a.Due))
	}
	return named(listed, missing), err
}

func reportsTable(reports []sales.Report) export.Table {
	table := export.Table{Key: "reports", Title: "Sales reports", Columns: export.Columns("version", "Version", "month", "Month", "seller", "Seller", "rows", "Rows",
		"unread_rows", "Unread", "cents", "EUR", "control_total_cents", "Control total", "replaces", "Replaces", "status", "Status", "file", "File", "imported_at", "Imported")}
	for _, r := range reports {
		var control export.Cell
		if r.ControlTotal.Set {
			control = export.Money(r.ControlTotal.Value)
		}
		status := "stands"
		switch {
		case r.UndoneBy != 0:
			status = fmt.Sprint("undone by ", r.UndoneBy)
		case r.ReplacedBy != 0 && len(r.Standing) > 0:
			status = fmt.Sprint("partly replaced by ", r.ReplacedBy)
		case r.ReplacedBy != 0:
			status = fmt.Sprint("replaced by ", r.ReplacedBy)
		}
		table.Add(export.Int(r.Version), export.Text(r.Month.String()), export.Text(r.Seller.String()), export.Int(r.Rows), export.Int(len(r.Unread)), export.Money(r.Cents),
			control, export.Text(strings.Trim(fmt.Sprint(r.Replaces), "[]")), export.Text(status), export.Text(filepath.Base(r.Source)), export.Time(r.ImportedAt))
	}
	return table
}
