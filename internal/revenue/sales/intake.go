package sales

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// Why reports are refused.
var (
	ErrControlTotal = errors.New("the control total does not match")
	ErrWouldMix     = errors.New("it is not clear whether the rows correct the stored ones or add to them")
	ErrOtherSeller  = errors.New("the file holds rows of another seller")
)

// Intake is one import of reports. Run its Files or Rows with importer.Import, whose options
// say whether it replaces, and whether it is a dry run.
type Intake struct {
	Add          bool                        // to the stored rows of the same seller, report month and product
	ControlTotal model.Optional[model.Cents] // of all rows
	OnlySeller   model.OrgID                 // if set, a row of another partner refuses the file

	// These are set by the import, also by a dry run.
	Changes []Change
	Sum     Amount
}

// Change is what an import does to one product of a report. Those that it leaves are listed too.
type Change struct {
	Report   ReportID
	Product  string
	Old, New Amount
	Left     bool // the deliveries have no row of it
}

// Rows is the import of reports that come from no table.
func (in *Intake) Rows(deliveries ...Delivery) importer.Kind {
	return importer.Kind{Name: "sales", Read: func(ctx context.Context, run *importer.Run) error {
		for _, d := range deliveries {
			for i := range d.Rows {
				if column, problem := d.Rows[i].fault(); problem != "" {
					return fmt.Errorf("%s: row %d: %s %s", d.Source, i+1, column, problem)
				}
			}
		}
		partners, err := register.Load(ctx, run.DB)
		if err != nil {
			return err
		}
		return in.take(ctx, run, partners, deliveries)
	}}
}

// arrival is a delivery on its way into the store.
type arrival struct {
	Delivery
	parts   parts
	content uint64
}

// intake is an Intake at work.
type intake struct {
	*Intake
	run      *importer.Run
	partners *register.Register
	reports  []Report
	before   parts // the stored rows of the reports that arrive
	after    parts // of the parts that change
	rows     *importer.Appender[storedRow]
	entries  *importer.Appender[reportRow]
	rowID    uint64
}

func (in *Intake) take(ctx context.Context, run *importer.Run, partners *register.Register, deliveries []Delivery) (err error) {
	if in.Add && run.Options.Replace {
		return errors.New("give either --replace or --add")
	}
	t := &intake{Intake: in, run: run, partners: partners, after: parts{}}
	t.rows = importer.NewAppender[storedRow](run, "sales_rows", "sales totals")
	t.entries = importer.NewAppender[reportRow](run, "sales_report_rows", "reports")
	arrivals, err := t.check(ctx, deliveries)
	if err != nil {
		return err
	}
	if t.reports, err = Reports(ctx, run.DB); err != nil {
		return err
	}
	if t.before, err = storedParts(ctx, run.DB, arrivals); err != nil {
		return err
	}
	for _, a := range arrivals {
		if err := t.admit(ctx, a); err != nil {
			return fmt.Errorf("%s: %w", a.Source, err)
		}
	}
	t.tell(arrivals)
	return nil
}

// check looks at the deliveries by themselves.
func (t *intake) check(ctx context.Context, deliveries []Delivery) (arrivals []*arrival, err error) {
	prices, err := tariffs.In(t.run.DB).Prices(ctx)
	if err != nil {
		return nil, err
	}
	var all Delivery
	var total Amount
	rows, sources := 0, map[partID]string{}
	for _, d := range deliveries {
		a := &arrival{Delivery: d, parts: d.parts()}
		a.content = d.content(a.parts)
		if i := slices.IndexFunc(arrivals, func(other *arrival) bool { return other.content == a.content }); i >= 0 {
			t.run.Warn(importer.Place{File: d.Source}, "passed over: it has the same rows as %s", arrivals[i].Source)
			continue
		}
		if err := t.checkSeller(&d); err != nil {
			return nil, err
		}
		t.warnOfRows(&d, prices)
		if err := a.checkControlTotals(); err != nil {
			return nil, fmt.Errorf("%s: %w", d.Source, err)
		}
		if len(d.Rows) == 0 && len(d.Unread) > 0 {
			return nil, fmt.Errorf("%s holds no usable entry%s", d.Source, d.unreadHint())
		}
		for _, id := range a.parts.ids() {
			if other := sources[id]; other != "" && !t.Add {
				return nil, fmt.Errorf("%s and %s both hold product %s of %s: give --add if they add up, or import the correction by itself with --replace",
					other, d.Source, id.product, id.ReportID)
			}
			sources[id] = d.Source
		}
		a.checked = a.checked || t.ControlTotal.Set
		arrivals, total, rows, all.Unread = append(arrivals, a), total.Plus(sum(d.Rows)), rows+len(d.Rows), append(all.Unread, d.Unread...)
	}
	if t.ControlTotal.Set && t.ControlTotal.Value != total.Cents {
		return nil, all.mismatch(t.ControlTotal.Value, total.Cents)
	}
	t.Sum = total
	t.run.Note("sum: %s EUR for %d tickets in %d rows", total.Cents.Euros(), total.Tickets, rows)
	return arrivals, nil
}

func (t *intake) checkSeller(d *Delivery) error {
	refuse := func(seller model.OrgID, line int) error {
		if t.OnlySeller == 0 || seller == 0 || t.partners.ID(seller) == t.partners.ID(t.OnlySeller) {
			return nil
		}
		return fmt.Errorf("%s: line %d: %w", d.Source, line, ErrOtherSeller)
	}
	var err error
	for i := 0; i < len(d.Rows) && err == nil; i++ {
		err = refuse(d.Rows[i].Seller, d.Rows[i].Line)
	}
	for i := 0; i < len(d.Unread) && err == nil; i++ {
		err = refuse(d.Unread[i].Report.Seller, d.Unread[i].Line)
	}
	return err
}

func (t *intake) warnOfRows(d *Delivery, prices *tariffs.Snapshot) {
	for _, unread := range d.Unread {
		t.run.Warn(importer.Place{File: d.Source, Line: unread.Line}, "%s; row left out, and named on statements until the report is replaced", unread.Reason)
	}
	for i := range d.Rows {
		row, key := &d.Rows[i], d.Rows[i].key()
		g := group{source: Total, firstDay: row.FirstDay, wholeMonths: wholeMonths(int(key.lastDay - key.firstDay + 1)), ticketType: row.TicketType, cents: row.Cents, count: row.Tickets}
		g.Product, g.PriceLevel = row.Product, row.PriceLevel
		if expected, doubtful := g.contradicts(prices.Price); doubtful {
			t.run.Warn(importer.Place{File: d.Source, Line: row.Line}, "%d tickets of %s cannot bring %s EUR: at the official price they bring %s EUR",
				row.Tickets, row.Product, row.Cents.Euros(), expected.Euros())
		}
	}
}

// admit stores a delivery, unless it brings nothing new.
func (t *intake) admit(ctx context.Context, a *arrival) error {
	replace := t.run.Options.Replace
	earlier := slices.IndexFunc(t.reports, func(r Report) bool { return r.content == a.content && r.UndoneBy == 0 })
	if earlier >= 0 && !replace {
		if slices.ContainsFunc(t.reports, func(r Report) bool { return r.content == a.content && r.UndoneBy == 0 && r.ReplacedBy != 0 }) {
			t.run.Warn(importer.Place{File: a.Source}, "these are the rows of version %d, which a later report replaced: give --replace to go back to them", t.reports[earlier].Version)
		}
		t.countUnchanged(a.parts)
		return nil
	}
	adds, isNew := t.Add, earlier < 0 && t.changesUnread(a)
	for _, id := range a.parts.ids() {
		stored, rows := t.before[id], a.parts[id]
		if adds || replace || !leavesSome(stored, rows) {
			isNew = isNew || adds || !maps.Equal(stored, rows)
		} else if holdsAll(stored, rows) {
			t.countUnchanged(parts{id: rows})
			delete(a.parts, id)
		} else {
			return fmt.Errorf("%w: product %s of %s is stored with %s EUR, and the file has %s EUR in other rows. "+
				"Give --replace if it is a correction, or --add if both count", ErrWouldMix, id.product, id.ReportID, stored.sum().Cents.Euros(), rows.sum().Cents.Euros())
		}
	}
	if !isNew {
		t.countUnchanged(a.parts)
		return nil
	}
	if err := t.storeRows(ctx, a, adds); err != nil {
		return err
	}
	return t.storeReports(ctx, a, adds)
}

func (t *intake) changesUnread(a *arrival) bool {
	ids := a.parts.ids()
	return len(a.Unread) > 0 || slices.ContainsFunc(t.reports, func(r Report) bool {
		return len(r.Unread) > 0 && slices.ContainsFunc(ids, func(id partID) bool { return id.ReportID == r.ReportID })
	})
}

func leavesSome(stored, rows part) bool {
	for key := range stored {
		if _, again := rows[key]; !again {
			return true
		}
	}
	return false
}

func holdsAll(stored, rows part) bool {
	for key, amount := range rows {
		if old, has := stored[key]; !has || old != amount {
			return false
		}
	}
	return true
}

func (t *intake) countUnchanged(all parts) {
	for _, rows := range all {
		t.rows.Unchanged += uint64(len(rows))
	}
}
