package sales

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

var totalsLayout = tabular.Layout{Name: "sales totals", AddsUp: true, Columns: []tabular.Column{
	tabular.Required("seller", "KVP", "Verkäufer", "Vertriebspartner"),
	tabular.Required("product", "Produkt"),
	tabular.Required("count", "tickets", "quantity", "Anzahl", "Stückzahl"),
	tabular.Optional("first_day", "first day of validity", "valid_from", "Erster Gültigkeitstag", "Gültig ab"),
	tabular.Optional("last_day", "last day of validity", "valid_until", "valid_to", "Letzter Gültigkeitstag", "Gültig bis"),
	tabular.Optional("month", "Monat"),
	tabular.Optional("gross", "gross income", "gross income EUR", "gross_eur", "income", "revenue", "amount", "Bruttoeinnahmen", "Bruttoeinnahme", "Brutto", "Einnahmen"),
	tabular.Optional("gross_cents", "gross_income_cents", "income_cents", "revenue_cents", "amount_cents"),
	tabular.Optional("ticket_type", "Ticketart"),
	tabular.Optional("postcode", "home postcode", "PLZ", "Postleitzahl", "Wohnort-PLZ"),
	tabular.Optional("tariff_org", "tariff organisation", "tariff organization", "Tariforganisation"),
	tabular.Optional("room", "Raumnummer"),
	tabular.Optional("price_level", "Preisstufe"),
	tabular.Optional("eav_code"),
	tabular.Optional("report", "report_month", "Meldemonat"),
	tabular.Optional("control_total", "Kontrollsumme"),
	tabular.VATColumn,
}}

// Totals is `ingest import sales`.
func Totals() importer.Kind { return new(Intake).Files() }

// Files is the import of tables. Each file is one Delivery.
func (in *Intake) Files() importer.Kind {
	return importer.Kind{
		Name:    "sales",
		Summary: "Import sales reports: totals, as sellers hand them in",
		Details: `Columns: first_day (or month), seller (an org id or a partner's name), product
(70:9999), count, and gross in euros (or gross_cents). Optional: report (the month of
the report; by default that of the sale), last_day, vat_rate, ticket_type, postcode
(abroad: a country code), tariff_org, room, price_level, eav_code and control_total.
Cancellations are negative, and rows that differ in none of these add up.

A row Summe or Total, control_total and --control-total must match the rows.
--replace withdraws the stored rows of the same seller, report month and product as
the file's. Without it, a file that would leave some of those standing beside its own
is refused, unless --add is given. The same file again changes nothing.`,
		Flags: func(flags *pflag.FlagSet) {
			flags.BoolVar(&in.Add, "add", false, "add the rows to the stored ones of the same seller, report month and product")
			flags.Func("control-total", "refuse the files unless their rows add up to these `euros`, such as 25560,00", in.setControlTotal)
		},
		Read: func(ctx context.Context, run *importer.Run) error {
			partners, err := register.Load(ctx, run.DB)
			if err != nil {
				return err
			}
			var deliveries []Delivery
			err = run.Files(ctx, func(path string) error {
				delivery, err := readDelivery(ctx, run, path, partners)
				if err == nil {
					deliveries = append(deliveries, delivery)
				}
				return err
			})
			if err != nil {
				return err
			}
			return in.take(ctx, run, partners, deliveries)
		},
	}
}

var plainEuros = regexp.MustCompile(`^(-?\d{1,11}|-?\d{1,3}(?:[.,]\d{3}){1,3})(?:[.,](\d\d?))?$`)

func (in *Intake) setControlTotal(text string) error {
	parts := plainEuros.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return errors.New("want euros, such as 25560,00")
	}
	in.ControlTotal.Set = true
	_, err := fmt.Sscanf(strings.NewReplacer(".", "", ",", "").Replace(parts[1])+(parts[2] + "00")[:2], "%d", &in.ControlTotal.Value)
	return err
}

func readDelivery(ctx context.Context, run *importer.Run, path string, partners *register.Register) (Delivery, error) {
	d := Delivery{Source: run.At(0).File, ControlTotals: map[ReportID]model.Cents{}}
	table, err := tabular.Open(path, run.Options.Tables, &totalsLayout)
	if err != nil {
		return d, err
	}
	defer table.Close()
	switch {
	case !table.HasColumn("first_day") && !table.HasColumn("month"):
		return d, errors.New("the header has neither first_day nor month: name yours with --column")
	case !table.HasColumn("gross") && !table.HasColumn("gross_cents"):
		return d, errors.New("the header has neither gross nor gross_cents: name yours with --column")
	}
	for table.Next() && ctx.Err() == nil {
		if err := d.readRow(run, table.Row(), partners); err != nil {
			return d, err
		}
	}
	if err := errors.Join(table.Err(), ctx.Err()); err != nil {
		return d, err
	}
	run.NoteIgnored(table)
	return d, d.checkTotalRows(run, table.Skipped())
}

func (d *Delivery) readRow(run *importer.Run, cells *tabular.Row, partners *register.Register) error {
	// A row with too many cells has them in the wrong columns.
	if fault := cells.TakeErr(); fault != nil {
		d.Unread = append(d.Unread, Unread{Line: fault.Line, Reason: fault.Detail()})
		return nil
	}
	row := readRow(cells, partners)
	if fault := cells.TakeErr(); fault != nil && fault.Ambiguous {
		return fault
	} else if fault != nil {
		d.Unread = append(d.Unread, Unread{row.reportID(), row.Product, fault.Line, fault.Detail()})
		return nil
	}
	if row.VATRate = cells.VATRate(); cells.Err() != nil {
		run.Warn(run.At(row.Line), "%s; the row counts without one", cells.TakeErr().Detail())
	}
	if row.Postcode == "" && cells.Has("postcode") {
		run.Warn(run.At(row.Line), "postcode %.20q is neither German nor a country code; the row counts without one", cells.Text("postcode"))
	}
	d.Rows = append(d.Rows, row)
	if cells.Has("control_total") {
		total := model.Cents(cells.Cents("control_total"))
		if earlier, given := d.ControlTotals[row.reportID()]; given && earlier != total {
			cells.Fail("control_total", "differs from the one in an earlier row of the same report")
		}
		d.ControlTotals[row.reportID()] = total
	}
	return cells.Err()
}

func readRow(cells *tabular.Row, partners *register.Register) Row {
	row := Row{Line: cells.Line(), Sale: Sale{
		Seller:     partners.ReadOrg(cells, "seller"),
		Postcode:   readPostcode(cells.Text("postcode")),
		TariffOrg:  cells.Text("tariff_org"),
		PriceLevel: cells.Text("price_level"),
		EAVCode:    strings.ToUpper(cells.Text("eav_code")),
	}}
	if cells.Has("month") && !cells.Has("first_day") {
		row.FirstDay = cells.Month("month").Start()
	} else {
		row.FirstDay = cells.Date("first_day")
	}
	if cells.Has("last_day") {
		row.LastDay = readLastDay(cells)
	}
	if cells.Has("report") {
		row.Report = cells.Month("report")
	}
	var err error
	if row.Product, err = model.ParseProductID(cells.Need("product")); err != nil {
		cells.Fail("product", "is not <PV org>:<number>, such as 70:9999")
	}
	row.Amount = readAmount(cells)
	if !cells.Has("gross_cents") {
		cells.Need("gross")
	}
	if cells.Has("ticket_type") {
		row.TicketType = uint8(cells.Int("ticket_type", 1, 6))
	}
	if cells.Has("room") {
		row.Room = model.RoomNumber(cells.Int("room", 0, math.MaxUint32))
	}
	if column, problem := row.fault(); problem != "" {
		cells.Fail(column, problem)
	}
	return row
}

func readAmount(cells *tabular.Row) (amount Amount) {
	if cells.Has("count") {
		amount.Tickets = cells.Int("count", -maxTickets, maxTickets)
	}
	if cells.Has("gross_cents") {
		amount.Cents = model.Cents(cells.Int("gross_cents", -maxGrossCents, maxGrossCents))
	} else if cells.Has("gross") {
		amount.Cents = model.Cents(cells.Cents("gross"))
	}
	return amount
}

// readLastDay takes an end at 03:00 for the end of the day before.
func readLastDay(cells *tabular.Row) time.Time {
	end, dateOnly := cells.Moment("last_day")
	if !dateOnly && end.In(berlin.Location).Hour() == 3 {
		end = end.Add(-4 * time.Hour)
	}
	return berlin.StartOfDay(end)
}

var countryCode = regexp.MustCompile(`^[A-Z]{2}$`)

// readPostcode gives no postcode for a malformed one, since its row still holds money.
func readPostcode(text string) string {
	if code, ok := tabular.GermanPostcode(strings.ToUpper(text)); ok {
		return code
	}
	return countryCode.FindString(strings.ToUpper(text))
}
