package kinds

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

// noFare stands for the product of a voucher, a deposit or a payment into an account.
const noFare = "-"

type numberRow struct {
	Operator   uint32 `ch:"operator"`
	Kind       string `ch:"kind"`
	Number     string `ch:"number"`
	Value      string `ch:"value"`
	Precedence uint64 `ch:"precedence"`
	Period
}

// ownPrecedence puts a table of the user's above any period of a tariff supply.
const ownPrecedence = math.MaxUint64

var numberTable = importer.Table[numberRow]{
	Name: "husst_number_rows", Noun: "local numbers", QuietRepeats: true,
	Key: func(r numberRow) string {
		source := fmt.Sprintf("supply %d.%d", r.Precedence>>32, uint32(r.Precedence))
		if r.Precedence == ownPrecedence {
			source = "table"
		}
		return fmt.Sprintf("operator %d, %s %q%s (%s)", r.Operator, r.Kind, r.Number, r.keySuffix(), source)
	},
	Part: func(key string) string { // the operator, and table or supply
		return key[:strings.IndexByte(key, ',')] + strconv.FormatBool(strings.HasSuffix(key, "(table)"))
	},
}

var (
	numberKinds  = []string{"operator", "line", "stop", "stop_number", "product", "price", "price_level", "room"}
	numberLayout = requiring("HUSST numbers", []tabular.Column{
		tabular.Required("kind", "Art"), tabular.Required("number", "Nummer"), tabular.Required("value", "Wert"),
		tabular.Optional("operator", "Verkehrsunternehmen"), fromColumn, untilColumn,
	})
)

// HUSST imports what the local numbers in HUSST result data mean.
func HUSST() importer.Kind {
	return importer.Kind{
		Name: "husst", Summary: "Import a HUSST tariff supply, or a table of a vendor's local numbers",
		Details: `Reads the tariff supply (Versorgungsdaten 3.x) as XML, plain, gzipped or in a ZIP,
and CSV or XLSX tables with the columns kind, number and value, and optionally
operator, valid_from and valid_until. The kinds are operator (number is a Mandant),
line, stop, stop_number, product, price, price_level and room. A table wins over a
supply. --set operator=ORG keeps the numbers to one operator's shifts.`,
		Read: func(ctx context.Context, run *importer.Run) error {
			numbers, err := importer.Open(ctx, run, numberTable)
			if err != nil {
				return err
			}
			supply, kept := newSupply(run), endKeeper(numberTable)
			err = run.Files(ctx, func(path string) error {
				if err := supply.readFile(ctx, path); !errors.Is(err, importer.ErrOtherKind) {
					return err
				}
				return run.Rows(ctx, path, []*tabular.Layout{numberLayout}, func(table *tabular.Reader, row *tabular.Row) error {
					entry := readNumber(row)
					if err := row.Err(); err != nil {
						return err
					}
					return errors.Join(kept.fill(ctx, run.DB, table, &entry), numbers.Put(ctx, run.At(row.Line()), entry))
				})
			})
			if err != nil {
				return err
			}
			return supply.putInto(ctx, numbers)
		},
	}
}

func readNumber(row *tabular.Row) numberRow {
	entry := numberRow{
		Kind: strings.ToLower(row.Need("kind")), Number: tabular.PlainNumber(row.Code("number")), Value: row.Code("value"),
		Precedence: ownPrecedence, Period: readPeriod(row),
	}
	if row.Has("operator") && entry.Kind != "operator" {
		entry.Operator = uint32(row.Int("operator", 1, math.MaxUint32))
	}
	switch {
	case !slices.Contains(numberKinds, entry.Kind):
		row.Fail("kind", "is none of "+strings.Join(numberKinds, ", "))
	case entry.Kind == "operator" || entry.Kind == "room":
		entry.Value = strconv.FormatInt(row.Int("value", 1, math.MaxUint32), 10)
	case (entry.Kind == "product" || entry.Kind == "price") && entry.Value != noFare:
		product, err := model.ParseProductID(entry.Value)
		if entry.Value = product.String(); err != nil {
			row.Fail("value", "is neither <PV org>:<number> nor - for what is no fare")
		}
	}
	return entry
}
