// Package bookings holds the amounts that come from no sale: manual bookings between parties,
// and what the national clearing allocates.
package bookings

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/platform/land"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

const maxCents = 1e12

// Booking moves money from a payer, by default the settlement office, to a receiver.
type Booking struct {
	Payer    scheme.Receiver `json:"payer"`
	Receiver scheme.Receiver `json:"receiver"`
	Reason   string          `json:"reason"`
	VATRate  model.VATRate   `json:"vat_rate,omitempty"`
	Cents    model.Cents     `json:"cents"`
}

// Allocation is shared in place of a pool's own sales.
type Allocation struct {
	Pool    string          `json:"pool"`           // empty for that of the Deutschlandticket
	Land    scheme.Receiver `json:"land,omitempty"` // whose split shares it, in a pool that goes by postcode
	VATRate model.VATRate   `json:"vat_rate,omitempty"`
	Cents   model.Cents     `json:"cents"`
}

// Stored are all of both, by month.
type Stored struct {
	Bookings    map[berlin.Month][]Booking
	Allocations map[berlin.Month][]Allocation
}

// Load reads those that stand.
func Load(ctx context.Context, db *store.Store) (Stored, error) {
	s := Stored{map[berlin.Month][]Booking{}, map[berlin.Month][]Allocation{}}
	bookings, err := bookingTable.Stored(ctx, db)
	if err != nil {
		return s, err
	}
	for _, r := range bookings {
		month, _ := berlin.ParseMonth(r.Month)
		s.Bookings[month] = append(s.Bookings[month], Booking{scheme.Receiver(r.Payer), scheme.Receiver(r.Receiver), r.Reason, model.VATRate(r.VATRate), model.Cents(r.Cents)})
	}
	allocations, err := allocationTable.Stored(ctx, db)
	for _, r := range allocations {
		month, _ := berlin.ParseMonth(r.Month)
		s.Allocations[month] = append(s.Allocations[month], Allocation{r.Pool, scheme.Receiver(r.Land), model.VATRate(r.VATRate), model.Cents(r.Cents)})
	}
	return s, err
}

type bookingRow struct {
	Month    string `ch:"month"`
	Payer    string `ch:"payer"`
	Receiver string `ch:"receiver"`
	Reason   string `ch:"reason"`
	VATRate  string `ch:"vat_rate"`
	Cents    int64  `ch:"cents"`
}

type allocationRow struct {
	Month   string `ch:"month"`
	Pool    string `ch:"pool"`
	Land    string `ch:"land"`
	VATRate string `ch:"vat_rate"`
	Cents   int64  `ch:"cents"`
}

func monthOfKey(key string) string { return key[:len("2006-01")] }

// The rate is no part of a key, so that a file which adds or mends it does not book twice.
var (
	bookingTable = importer.Table[bookingRow]{Name: "booking_rows", Noun: "bookings", Part: monthOfKey, Key: func(r bookingRow) string {
		return fmt.Sprintf("%s, from %q to %q: %s", r.Month, r.Payer, r.Receiver, r.Reason)
	}}
	allocationTable = importer.Table[allocationRow]{Name: "allocation_rows", Noun: "allocations", Part: monthOfKey, Key: func(r allocationRow) string {
		return fmt.Sprintf("%s, pool %q, Land %q", r.Month, r.Pool, r.Land)
	}}

	commonColumns = []tabular.Column{
		tabular.Required("month", "Monat", "Abrechnungsmonat"),
		tabular.Optional("amount", "gross", "eur", "euros", "amount_eur", "Betrag", "Brutto", "Bruttobetrag", "Zuweisung"),
		tabular.Optional("cents", "amount_cents", "gross_cents"),
		tabular.VATColumn,
	}
	bookingLayout = tabular.Layout{Name: "bookings", Columns: append([]tabular.Column{
		tabular.Required("receiver", "to", "partner", "Empfänger", "an"),
		tabular.Required("reason", "Grund", "Begründung", "Buchungstext", "Verwendungszweck"),
		tabular.Optional("payer", "from", "Zahler", "von"),
	}, commonColumns...)}
	allocationLayout = tabular.Layout{Name: "allocations", Columns: append([]tabular.Column{
		tabular.Optional("pool", "Topf"),
		tabular.Optional("land", "Bundesland"),
	}, commonColumns...)}
)

// Bookings is `ingest import bookings`.
func Bookings() importer.Kind {
	return importer.Kind{
		Name:    "bookings",
		Summary: "Import manual bookings, each with its reason",
		Details: `Columns: month, receiver (an org id or a partner's name), amount in euros (or cents)
and reason. Optional: payer (none: the settlement office) and vat_rate. A booking with
the same month, payer, receiver and reason replaces the stored one. --replace withdraws
the other bookings of the file's months. A row that cannot be read refuses the file.`,
		Read: func(ctx context.Context, run *importer.Run) error {
			partners, err := register.Load(ctx, run.DB)
			if err != nil {
				return err
			}
			return read(ctx, run, bookingTable, &bookingLayout, func(row *tabular.Row, month, rate string, cents int64) bookingRow {
				b := bookingRow{month, "", readParty(run, row, partners, "receiver"), strings.Join(strings.Fields(row.Need("reason")), " "), rate, cents}
				if row.Has("payer") {
					if b.Payer = readParty(run, row, partners, "payer"); b.Payer == b.Receiver {
						row.Fail("payer", "is also the receiver")
					}
				}
				return b
			})
		},
	}
}

// readParty also takes a scheme's own names, such as balance, but warns since a typing error looks the same.
func readParty(run *importer.Run, row *tabular.Row, partners *register.Register, column string) string {
	text := row.Need(column)
	if org, known := partners.Find(text); known {
		return org.String()
	}
	if text != "" && text != string(scheme.DefaultOffice) {
		run.Warn(run.At(row.Line()), "%s %.40q is neither an org id nor a partner's name, and becomes a party of its own", column, text)
	}
	return text
}

// Allocations is `ingest import allocations`.
func Allocations() importer.Kind {
	return importer.Kind{
		Name:    "allocations",
		Summary: "Import the amounts that the national clearing allocates",
		Details: `Columns: month, and amount in euros (or cents). Optional: pool (none: that of the
Deutschlandticket), land (for a pool that goes by postcode) and vat_rate. The amount is
shared in place of the pool's sales, and the settlement office evens out the difference.
It replaces the stored one of the same month, pool and Land. --replace withdraws the
other allocations of the file's months. A row that cannot be read refuses the file.`,
		Read: func(ctx context.Context, run *importer.Run) error {
			return read(ctx, run, allocationTable, &allocationLayout, func(row *tabular.Row, month, rate string, cents int64) allocationRow {
				a := allocationRow{month, row.Text("pool"), "", rate, cents}
				if row.Has("land") {
					found := land.Parse(row.Text("land"))
					if found == 0 {
						row.Fail("land", "is no Land, such as NW")
					}
					a.Land = found.Code()
				}
				return a
			})
		},
	}
}

// read refuses the files at the first row that it cannot take, since each row is money.
func read[R any](ctx context.Context, run *importer.Run, table importer.Table[R], layout *tabular.Layout, rest func(row *tabular.Row, month, rate string, cents int64) R) error {
	writer, err := importer.Open(ctx, run, table)
	if err != nil {
		return err
	}
	var sum model.Cents
	err = run.Files(ctx, func(path string) error {
		file, err := tabular.Open(path, run.Options.Tables, layout)
		if err != nil {
			return err
		}
		defer file.Close()
		if !file.HasColumn("amount") && !file.HasColumn("cents") {
			return errors.New("the header has neither amount nor cents: name yours with --column")
		}
		for file.Next() {
			row := file.Row()
			cents := readCents(row)
			entry := rest(row, row.Month("month").String(), string(row.VATRate()), cents)
			if err := row.Err(); err != nil {
				return err
			}
			if writer.Seen(entry) {
				return fmt.Errorf("line %d: %s appears again: add the rows up, or tell them apart", row.Line(), table.Key(entry))
			}
			sum += model.Cents(cents)
			if err := writer.Put(ctx, run.At(row.Line()), entry); err != nil {
				return err
			}
		}
		run.NoteIgnored(file)
		for _, skipped := range file.Skipped() {
			run.Warn(run.At(skipped.Line), "this row %s; row left out", skipped.Reason)
		}
		return file.Err()
	})
	run.Note("sum: %s EUR", sum.Euros())
	return err
}

func readCents(row *tabular.Row) int64 {
	if row.Has("cents") {
		return row.Int("cents", -maxCents, maxCents)
	}
	cents := row.Cents("amount")
	if max(cents, -cents) > maxCents {
		row.Fail("amount", "is more than ten thousand million euros")
	}
	return cents
}
