package sales

import (
	"fmt"

	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

// checkTotalRows compares each row such as Summe with the rows of data. It may be the total of
// the whole file, or of the rows above it back to the top or to an earlier total.
func (d *Delivery) checkTotalRows(run *importer.Run, skipped []tabular.Skipped) error {
	whole, next := sum(d.Rows), 0
	var above, atLastTotal Amount
	startCents, startTickets := map[model.Cents]bool{0: true}, map[int64]bool{0: true}
	for _, row := range skipped {
		if row.Total == nil {
			run.Warn(run.At(row.Line), "this row %s; row left out", row.Reason)
			continue
		}
		for ; next < len(d.Rows) && d.Rows[next].Line < row.Line; next++ {
			above = above.Plus(d.Rows[next].Amount)
		}
		stated, section := readAmount(row.Total), above.minus(atLastTotal)
		hasCents := row.Total.Has("gross") || row.Total.Has("gross_cents")
		if section == (Amount{}) {
			section = whole
		}
		switch {
		case row.Total.Err() != nil:
			return fmt.Errorf("the control total cannot be read: %w", row.Total.Err())
		case hasCents && stated.Cents != whole.Cents && !startCents[above.Cents-stated.Cents]:
			return fmt.Errorf("line %d: %w", row.Line, d.mismatch(stated.Cents, section.Cents))
		case row.Total.Has("count") && stated.Tickets != whole.Tickets && !startTickets[above.Tickets-stated.Tickets]:
			return fmt.Errorf("line %d: %w: it says %d tickets, and the rows add up to %d%s", row.Line, ErrControlTotal, stated.Tickets, section.Tickets, d.unreadHint())
		case !hasCents:
			run.Warn(run.At(row.Line), "this total has no amount to check the rows against")
		default:
			d.checked = true
		}
		atLastTotal, startCents[above.Cents], startTickets[above.Tickets] = above, true, true
	}
	// Subtotals alone leave the rows below the last of them unchecked.
	d.checked = d.checked && (atLastTotal == whole || atLastTotal == Amount{})
	return nil
}

// checkControlTotals takes a report's control total for that of the whole delivery, if it is that.
func (d *Delivery) checkControlTotals() error {
	sums := map[ReportID]model.Cents{}
	for _, row := range d.Rows {
		sums[row.reportID()] += row.Cents
	}
	whole := sum(d.Rows).Cents
	for _, id := range sortedReportIDs(d.ControlTotals) {
		if stated := d.ControlTotals[id]; stated == whole {
			d.checked = true
		} else if stated != sums[id] {
			return fmt.Errorf("%s: %w", id, d.mismatch(stated, sums[id]))
		}
	}
	return nil
}

func (d *Delivery) mismatch(stated, found model.Cents) error {
	return fmt.Errorf("%w: it says %s EUR, and the rows add up to %s EUR%s", ErrControlTotal, stated.Euros(), found.Euros(), d.unreadHint())
}

func (d *Delivery) unreadHint() string {
	if len(d.Unread) == 0 {
		return ""
	}
	return fmt.Sprintf(" (rows that could not be read: %d, the first in %s)", len(d.Unread), d.Unread[0])
}
