package sales

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"

	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

// Limits of one row, which keep every sum far inside 64 bits.
const (
	maxTickets    = 1e9
	maxGrossCents = 1e12
)

var totalsLayout = tabular.Layout{Name: "sales totals", Columns: []tabular.Column{
	tabular.Required("seller", "KVP", "Verkäufer", "Vertriebspartner"),
	tabular.Required("product", "Produkt"),
	tabular.Required("count", "tickets", "quantity", "Anzahl", "Stückzahl"),
	tabular.Optional("first_day", "first day of validity", "valid_from", "Erster Gültigkeitstag", "Gültig ab"),
	tabular.Optional("month", "Monat"),
	tabular.Optional("gross", "gross income", "gross income EUR", "gross_eur", "income", "revenue", "amount", "Bruttoeinnahmen", "Bruttoeinnahme", "Brutto", "Einnahmen"),
	tabular.Optional("gross_cents", "gross_income_cents", "income_cents", "revenue_cents", "amount_cents"),
	tabular.Optional("ticket_type", "Ticketart"),
	tabular.Optional("postcode", "home postcode", "PLZ", "Postleitzahl", "Wohnort-PLZ"),
	tabular.Optional("tariff_org", "tariff organisation", "tariff organization", "Tariforganisation"),
	tabular.Optional("room", "Raumnummer"),
	tabular.Optional("price_level", "Preisstufe"),
	tabular.Optional("eav_code"),
	tabular.Optional("report", "Meldemonat"),
}}

// Totals is `ingest import sales`.
func Totals() importer.Kind {
	return importer.Kind{
		Name:    "sales",
		Summary: "Import sales totals, as sellers report them for clearing",
		Details: `Columns: first_day (or month), seller, product (70:9999), count, and gross in euros
(or gross_cents). Optional: ticket_type, postcode (abroad: a country code), tariff_org,
room, price_level, eav_code, and report (the month of the report). Cancellations are
negative. A row replaces the stored one that differs only in count and gross, so a
late report that adds to an earlier one needs its own value in report. --replace
withdraws only totals of the sellers and months that the files have.`,
		Read: readTotals,
	}
}

type totalRow struct {
	FirstDay   time.Time `ch:"first_day"`
	Seller     uint32    `ch:"seller"`
	Product    string    `ch:"product"`
	TicketType uint8     `ch:"ticket_type"`
	Postcode   string    `ch:"postcode"`
	TariffOrg  string    `ch:"tariff_org"`
	Room       uint32    `ch:"room"`
	PriceLevel string    `ch:"price_level"`
	EAVCode    string    `ch:"eav_code"`
	Report     string    `ch:"report"`
	Tickets    int64     `ch:"tickets"`
	GrossCents int64     `ch:"gross_cents"`
}

// sellerAndMonth is the start of a key.
var sellerAndMonth = regexp.MustCompile(`^seller \d+, \d+-\d+`)

func (r totalRow) key() string {
	kind := "sales"
	if r.Tickets < 0 || r.GrossCents < 0 {
		kind = "cancellations"
	}
	key := fmt.Sprintf("seller %d, %s, %s of %s", r.Seller, r.FirstDay.Format(time.DateOnly), kind, r.Product)
	for _, part := range [][2]string{
		{"type", fmt.Sprint(r.TicketType)}, {"postcode", r.Postcode}, {"organisation", strings.ToUpper(r.TariffOrg)}, {"room", fmt.Sprint(r.Room)},
		{"price level", strings.ToUpper(r.PriceLevel)}, {"EAV code", r.EAVCode}, {"report", r.Report},
	} {
		if part[1] != "" && part[1] != "0" {
			key += fmt.Sprintf(", %s %q", part[0], part[1])
		}
	}
	return key
}

func readTotals(ctx context.Context, run *importer.Run) error {
	writer, err := importer.Open(ctx, run, importer.Table[totalRow]{
		Name: "sales_total_rows", Noun: "sales totals", Key: totalRow.key, Part: sellerAndMonth.FindString,
	})
	if err != nil {
		return err
	}
	return run.Files(ctx, func(path string) error {
		return run.Rows(ctx, path, []*tabular.Layout{&totalsLayout}, func(table *tabular.Reader, row *tabular.Row) error {
			switch {
			case !table.HasColumn("first_day") && !table.HasColumn("month"):
				return errors.New("the header has neither first_day nor month: name yours with --column")
			case !table.HasColumn("gross") && !table.HasColumn("gross_cents"):
				return errors.New("the header has neither gross nor gross_cents: name yours with --column")
			}
			total := readTotal(row)
			if err := row.Err(); err != nil {
				return err
			}
			if total.Postcode == "" && row.Has("postcode") {
				run.Warn(run.At(row.Line()), "postcode %.20q is neither German nor a country code; the row counts without one", row.Text("postcode"))
			}
			return writer.Put(ctx, run.At(row.Line()), total)
		})
	})
}

func readTotal(row *tabular.Row) totalRow {
	total := totalRow{
		FirstDay:   readFirstDay(row),
		Seller:     uint32(row.Int("seller", 1, math.MaxUint32)),
		Postcode:   readPostcode(row.Text("postcode")),
		TariffOrg:  row.Text("tariff_org"),
		PriceLevel: row.Text("price_level"),
		EAVCode:    strings.ToUpper(row.Text("eav_code")),
	}
	if row.Has("count") {
		total.Tickets = row.Int("count", -maxTickets, maxTickets)
	}
	product, err := model.ParseProductID(row.Need("product"))
	if total.Product = product.String(); err != nil {
		row.Fail("product", "is not <PV org>:<number>, such as 70:9999")
	}
	if row.Has("gross_cents") {
		total.GrossCents = row.Int("gross_cents", -maxGrossCents, maxGrossCents)
	} else if total.GrossCents = row.Cents("gross"); total.GrossCents > maxGrossCents || total.GrossCents < -maxGrossCents {
		row.Fail("gross", "is more than ten thousand million euros")
	}
	if total.Tickets < 0 && total.GrossCents > 0 || total.Tickets > 0 && total.GrossCents < 0 {
		row.Fail("count", "has another sign than the income: a cancellation has both negative")
	}
	if row.Has("ticket_type") {
		total.TicketType = uint8(row.Int("ticket_type", 1, 6))
	}
	if row.Has("room") {
		total.Room = uint32(row.Int("room", 0, math.MaxUint32))
	}
	if row.Has("report") {
		total.Report = row.Month("report").String()
	}
	return total
}

// readFirstDay is midnight in UTC, which the driver stores as that date.
func readFirstDay(row *tabular.Row) time.Time {
	var day time.Time
	if row.Has("month") && !row.Has("first_day") {
		day = row.Month("month").Start()
	} else {
		day = row.Date("first_day")
	}
	return time.Date(day.Year(), day.Month(), day.Day(), 0, 0, 0, 0, time.UTC)
}

var (
	germanPostcode = regexp.MustCompile(`^(?:DE?-)?(\d{4,5})(?:[.,]0+)?$`)
	countryCode    = regexp.MustCompile(`^[A-Z]{2}$`)
)

// readPostcode gives no postcode for a malformed one, since its row still holds money.
func readPostcode(text string) string {
	text = strings.ToUpper(text)
	if parts := germanPostcode.FindStringSubmatch(text); parts != nil {
		return fmt.Sprintf("%05s", parts[1])
	}
	return countryCode.FindString(text)
}
