package keys

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/pflag"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

var layout = tabular.Layout{Name: "shares", AddsUp: true, Nulls: []string{"-", "*"}, Columns: []tabular.Column{
	tabular.Required("receiver", "Empfänger", "partner", "operator", "Verkehrsunternehmen", "Unternehmen", "VU"),
	tabular.Required("weight", "Gewicht", "Anteil", "share", "Schlüssel", "Anteil in %", "Prozent", "percent"),
	tabular.Optional("pv", "Produktverantwortlicher"),
	tabular.Optional("room", "Raumnummer", "Raum", "Relation", "Relationsnummer"),
	tabular.Optional("price_level", "Preisstufe"),
	tabular.Optional("product", "Produkt", "Produktnummer"),
	tabular.Optional("valid_from", "gültig ab", "gültig von", "from", "ab", "von"),
	tabular.Optional("valid_until", "valid_to", "gültig bis", "until", "to", "bis"),
}}

type keyRow struct {
	Name       string    `ch:"name"`
	PV         uint32    `ch:"pv"`
	Room       uint32    `ch:"room"`
	PriceLevel string    `ch:"price_level"`
	Product    uint32    `ch:"product"`
	FirstDay   string    `ch:"first_day"`
	LastDay    string    `ch:"last_day"`
	Receivers  []string  `ch:"receivers"`
	Weights    []float64 `ch:"weights"`
}

func (r keyRow) key() *Key {
	key := &Key{
		Unit:     usage.Unit{PV: model.OrgID(r.PV), Room: model.RoomNumber(r.Room), PriceLevel: r.PriceLevel, Product: r.Product},
		FirstDay: r.FirstDay, LastDay: r.LastDay, Weights: r.Weights,
	}
	for _, receiver := range r.Receivers {
		key.Receivers = append(key.Receivers, scheme.Receiver(receiver))
	}
	return key
}

var keyTable = importer.Table[keyRow]{
	Name: "share_key_rows", Noun: "keys",
	Key:  func(r keyRow) string { return fmt.Sprintf("table %q: %s", r.Name, r.key()) },
	Part: func(key string) string { return key[:strings.Index(key, `": `)] },
}

// Kind is `ingest import shares`.
func Kind() importer.Kind {
	var name string
	return importer.Kind{
		Name:    "shares",
		Summary: "Import a key table for splits by table",
		Details: `Columns: receiver, weight. Optional: pv, room, price_level, product, valid_from and
valid_until (the last day). Rows that agree in all of the optional ones are one key,
which replaces the stored one whole. A row that cannot be read refuses the file, since
the others would get its money. --replace withdraws the table's other keys.`,
		Flags: func(flags *pflag.FlagSet) {
			flags.StringVar(&name, "name", "", "the `NAME` by which a scheme calls the table (required)")
		},
		Read: func(ctx context.Context, run *importer.Run) error { return read(ctx, run, tabular.Clean(name)) },
	}
}

type gatheredKey struct {
	keyRow
	place   importer.Place
	weights map[string]float64
}

func read(ctx context.Context, run *importer.Run, name string) error {
	if name == "" {
		return errors.New("give the table a name with --name")
	}
	partners, err := register.Load(ctx, run.DB)
	if err != nil {
		return err
	}
	var order []*gatheredKey
	gathered := map[string]*gatheredKey{}
	err = run.Files(ctx, func(path string) error {
		table, err := tabular.Open(path, run.Options.Tables, &layout)
		if err != nil {
			return err
		}
		defer table.Close()
		for table.Next() {
			row := table.Row()
			selected, receiver, weight := readSelector(row, partners), readReceiver(row, partners), row.Quantity("weight")
			if err := errors.Join(row.Err(), ctx.Err()); err != nil {
				return err
			}
			selected.Name = name
			id := keyTable.Key(selected)
			if gathered[id] == nil {
				gathered[id] = &gatheredKey{selected, run.At(row.Line()), map[string]float64{}}
				order = append(order, gathered[id])
			}
			if before, twice := gathered[id].weights[receiver]; twice && before != weight {
				return fmt.Errorf("line %d: %s has a second weight for %.40q%s", row.Line(), id, receiver, unread(table))
			} else if twice {
				run.Warn(run.At(row.Line()), "duplicate: %s has %.40q twice; it counts once%s", id, receiver, unread(table))
			}
			gathered[id].weights[receiver] = weight
		}
		return run.RowsOf(ctx, table, nil) // reports what was passed over
	})
	if err != nil {
		return err
	}
	return write(ctx, run, name, order)
}

func unread(table *tabular.Reader) string {
	if len(table.Ignored()) == 0 {
		return ""
	}
	return fmt.Sprintf(" (columns not read: %.200s)", strings.Join(table.Ignored(), ", "))
}

func write(ctx context.Context, run *importer.Run, name string, keys []*gatheredKey) error {
	writer, err := importer.Open(ctx, run, keyTable)
	if err != nil {
		return err
	}
	var standing []keyRow
	for _, key := range keys {
		key.Receivers = slices.Sorted(maps.Keys(key.weights))
		for _, receiver := range key.Receivers {
			key.Weights = append(key.Weights, key.weights[receiver])
		}
		if slices.Max(key.Weights) == 0 {
			return fmt.Errorf("%s: the weights of %s are all zero", key.place, key.key())
		}
		if err := writer.Put(ctx, key.place, key.keyRow); err != nil {
			return err
		}
		standing = append(standing, key.keyRow)
	}
	if !run.Options.Replace {
		stored, err := keyTable.Stored(ctx, run.DB)
		if err != nil {
			return err
		}
		standing = append(standing, slices.DeleteFunc(stored, func(row keyRow) bool { return row.Name != name || writer.Seen(row) })...)
	}
	warnOfTies(run, standing)
	return nil
}

func warnOfTies(run *importer.Run, rows []keyRow) {
	slices.SortStableFunc(rows, func(a, b keyRow) int { return strings.Compare(a.FirstDay, b.FirstDay) })
	latest := map[usage.Unit]*Key{}
	for _, row := range rows {
		key := row.key()
		if before := latest[key.Unit]; before != nil && before.overlaps(key.FirstDay, key.LastDay) {
			run.Warn(importer.Place{}, "the keys (%s) and (%s) tie, so a sale that matches both cannot be settled", before, key)
		}
		latest[key.Unit] = key
	}
}

func readSelector(row *tabular.Row, partners *register.Register) keyRow {
	key := keyRow{}
	if row.Has("price_level") {
		key.PriceLevel = strings.ToUpper(row.Code("price_level"))
	}
	if row.Has("pv") {
		key.PV = uint32(partners.ReadOrg(row, "pv"))
	}
	key.Room, key.Product = key.readNumber(row, "room"), key.readNumber(row, "product")
	if row.Has("valid_from") {
		key.FirstDay = row.Date("valid_from").Format(time.DateOnly)
	}
	if row.Has("valid_until") {
		if key.LastDay = row.Date("valid_until").Format(time.DateOnly); key.LastDay < key.FirstDay {
			row.Fail("valid_until", "lies before the first day")
		}
	}
	return key
}

// readNumber reads a room or a product, which may have its PV in front, as in 70:9999 or *:9999.
func (r *keyRow) readNumber(row *tabular.Row, column string) uint32 {
	text := row.Text(column)
	if text == "" {
		return 0
	}
	if !strings.Contains(text, ":") {
		return uint32(row.Int(column, 1, math.MaxUint32))
	}
	var both [2]uint32
	parts := strings.SplitN(strings.TrimPrefix(text, "vdv:"), ":", 2)
	for i, part := range parts {
		number, err := strconv.ParseUint(strings.TrimSpace(part), 10, 32)
		if both[i] = uint32(number); len(parts) != 2 || (err != nil || number == 0) && strings.TrimSpace(part) != "*" {
			row.Fail(column, "is neither a number nor <PV org>:<number>")
		}
	}
	if both[0] != 0 && r.PV != 0 && both[0] != r.PV {
		row.Fail(column, "names another PV than the rest of its row")
	}
	r.PV = max(r.PV, both[0])
	return both[1]
}

// readReceiver reads an org id, a partner's name, or any other name, as a scheme's shares have.
func readReceiver(row *tabular.Row, partners *register.Register) string {
	text := row.Code("receiver")
	if org, err := model.ParseOrgID(text); err == nil {
		return org.String()
	}
	if org, listed := partners.Find(text); listed {
		return org.String()
	}
	if !strings.ContainsFunc(text, unicode.IsLetter) {
		return model.OrgID(row.Int("receiver", 1, math.MaxUint32)).String()
	}
	return text
}

// Load reads the keys of the named tables that hold in the month. A name that was never imported is an error.
func Load(ctx context.Context, db *store.Store, month berlin.Month, names []string, partners *register.Register) (Tables, error) {
	if len(names) == 0 {
		return nil, nil
	}
	rows, err := keyTable.Stored(ctx, db)
	if err != nil {
		return nil, err
	}
	first, last := month.Start().Format(time.DateOnly), month.End().AddDate(0, 0, -1).Format(time.DateOnly)
	tables, stored := Tables{}, map[string]bool{}
	for _, name := range names {
		tables[name] = &Table{Changes: []string{first}}
	}
	for _, row := range rows {
		table, key := tables[row.Name], row.key()
		if stored[row.Name] = true; table == nil || !key.overlaps(first, last) {
			continue
		}
		for i, receiver := range key.Receivers {
			if org, err := model.ParseOrgID(string(receiver)); err == nil {
				key.Receivers[i] = scheme.Receiver(partners.ID(org).String())
			}
		}
		if table.Keys = append(table.Keys, key); key.FirstDay > first {
			table.Changes = append(table.Changes, key.FirstDay)
		}
		if end, err := time.Parse(time.DateOnly, key.LastDay); err == nil && key.LastDay < last {
			table.Changes = append(table.Changes, end.AddDate(0, 0, 1).Format(time.DateOnly))
		}
	}
	for _, name := range names {
		if !stored[name] {
			return nil, fmt.Errorf("no key table is named %q (there are %q): run `ingest import shares --name NAME FILE`", name, slices.Sorted(maps.Keys(stored)))
		}
		slices.Sort(tables[name].Changes)
		tables[name].Changes = slices.Compact(tables[name].Changes)
	}
	return tables, nil
}
