package kinds

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs/internal/masterdata"
)

// A layout's name is the default name of its list.
var (
	lockModeColumn = tabular.Optional("lock_mode")
	uicBlocklist   = requiring("uic", []tabular.Column{tabular.Required("rics"), tabular.Required("ticket_id")})
	vdvBlocklist   = requiring("vdv", []tabular.Column{
		tabular.Required("org_id", "kvp"), tabular.Required("number", "Berechtigungsnummer"), tabular.Required("type"), lockModeColumn,
	})
	ownBlocklist = requiring("local", []tabular.Column{tabular.Required("ticket"), lockModeColumn})
	// proposals are what `aggregate findings` exports. They are no whole list.
	proposals = requiring("proposals", []tabular.Column{
		tabular.Required("ticket"), tabular.Required("rules"), tabular.Required("findings"), lockModeColumn,
		tabular.Optional("confirmed_by"), tabular.Optional("confirmed_at"),
	})
)

// Blocklist imports editions of block lists.
func Blocklist() importer.Kind {
	var asOf timeFlag
	var name string
	return importer.Kind{
		Name: "blocklist", Aliases: []string{"blocklists"}, Summary: "Import an edition of a block list",
		Details: `Reads VDV's SQLite file (list "vdv"), UIC's CSV with rics and ticketId, zipped or
not (list "uic"), and CSV or XLSX tables with a column ticket (list "local").
A file is the whole list at one time: tickets that it lacks are unblocked from then
on. That time is --as-of, or a date in the file's name, or the one in the version
file beside it, or else now. An empty edition after others needs --replace.
Kontrollwerk's own proposals only add, to the list "proposals" unless --list names
another. With --replace they are the whole list.`,
		Flags: func(flags *pflag.FlagSet) {
			flags.Var(&asOf, "as-of", "the `time` from which this edition holds, such as 2026-11-01 or 2026-11-01T03:00")
			flags.StringVar(&name, "list", "", "the list's `name`, to keep it apart from others of its layout")
		},
		Read: func(ctx context.Context, run *importer.Run) error {
			r := &blocklistReader{run: run, asOf: asOf, name: name, lists: map[string]*delivery{}, allowEmpty: run.Options.Replace}
			run.Options.Replace = false // earlier editions are history, and stay
			if err := run.Files(ctx, func(path string) error { return r.readFile(ctx, path) }); err != nil {
				return err
			}
			return r.store(ctx)
		},
	}
}

// delivery is what an import brings for one list.
type delivery struct {
	name  string
	files []listFile
	entryList
}

type listFile struct {
	path    string
	stamp   stamp
	schemes []string
	entries uint64
	adds    bool // it unblocks nothing
}

type blocklistReader struct {
	run        *importer.Run
	asOf       timeFlag
	name       string
	allowEmpty bool
	lists      map[string]*delivery
}

func (r *blocklistReader) readFile(ctx context.Context, path string) error {
	database, cleanUp, err := asSQLite(path)
	if err != nil {
		return err
	}
	defer cleanUp()
	if database != "" {
		return r.collect(path, vdvBlocklist, func(d *delivery) error { return readSQLite(ctx, r.run, database, d) })
	}
	table, err := tabular.Open(path, r.run.Options.Tables, uicBlocklist, vdvBlocklist, proposals, ownBlocklist)
	if err != nil {
		return err
	}
	defer table.Close()
	return r.collect(path, table.Layout(), func(d *delivery) error {
		return r.run.RowsOf(ctx, table, func(row *tabular.Row) error {
			ticket, mode := readListed(table.Layout(), row)
			if err := row.Err(); err != nil {
				return err
			}
			return d.addTicket(ticket, mode, row.Line())
		})
	})
}

// collect adds a file to its list's delivery once read has added its entries.
func (r *blocklistReader) collect(path string, layout *tabular.Layout, read func(*delivery) error) error {
	d := &delivery{name: cmp.Or(r.name, layout.Name)}
	if known := r.lists[d.name]; known != nil {
		d = known
	}
	if len(d.files) > math.MaxUint16 {
		return fmt.Errorf("one import takes at most %d files of a list", math.MaxUint16+1)
	}
	before, warnings := len(d.entries), r.run.Warnings()
	if err := read(d); err != nil {
		return err
	}
	file := listFile{path: path, entries: uint64(len(d.entries) - before), schemes: []string{layout.Name}, adds: layout == proposals && !r.allowEmpty}
	if file.entries == 0 && r.run.Warnings() > warnings {
		return errors.New("the list holds no usable entry")
	}
	if layout == ownBlocklist || layout == proposals {
		file.schemes = d.schemesFrom(before)
	}
	var err error
	file.stamp, err = r.stampOf(path, layout)
	d.files, r.lists[d.name] = append(d.files, file), d
	return err
}

func (d *delivery) addTicket(ticket model.TicketID, mode masterdata.LockMode, line int) error {
	return d.add(ticket, listed{line: uint32(line), file: uint16(len(d.files)), mode: mode})
}

func readListed(layout *tabular.Layout, row *tabular.Row) (ticket model.TicketID, mode masterdata.LockMode) {
	if row.Has("lock_mode") {
		mode = masterdata.LockMode(row.Int("lock_mode", 0, math.MaxUint8))
	}
	var ok bool
	switch layout {
	case uicBlocklist:
		return model.UICTicket(model.OrgID(row.Int("rics", 1, math.MaxUint16)), row.Code("ticket_id")), mode
	case vdvBlocklist:
		if ticket, ok = vdvEntry(row.Text("type"), row.Int("org_id", 0, math.MaxUint16), row.Int("number", 0, math.MaxUint32)); !ok {
			row.Fail("type", "is neither A (card) nor B (entitlement)")
		}
		return ticket, mode
	}
	ticket, err := model.ParseTicketID(row.Text("ticket"))
	if err != nil {
		row.Fail("ticket", "is neither vdv:<KVP org>:<number> nor uic:<RICS>:<id>")
	}
	return ticket, mode
}

// vdvEntry keeps blocked cards apart, since their numbers collide with those of entitlements.
func vdvEntry(kind string, org, number int64) (id model.TicketID, ok bool) {
	switch strings.ToUpper(strings.TrimSpace(kind)) {
	case "B":
		return model.VDVTicket(model.OrgID(org), uint32(number)), true
	case "A":
		return model.TicketID("vdv-card:" + strconv.FormatInt(org, 10) + ":" + strconv.FormatInt(number, 10)), true
	}
	return "", false
}

func (r *blocklistReader) store(ctx context.Context) error {
	spans := importer.NewAppender[spanRow](r.run, "blocklist_rows", "blocked tickets")
	spans.LargestBatch = 400_000
	editions, err := importer.Open(ctx, r.run, editionTable)
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(r.lists)) {
		m := &listMerge{run: r.run, delivery: r.lists[name], spans: spans}
		if err := m.planEditions(ctx, r.allowEmpty); err != nil {
			return err
		}
		before := *spans.Changes
		if err := m.merge(ctx); err != nil {
			return err
		}
		changed := spans.Added+spans.Changed+spans.Removed > before.Added+before.Changed+before.Removed
		if removed := spans.Removed - before.Removed; removed > spans.Unchanged-before.Unchanged {
			r.run.Warn(importer.Place{}, "list %s unblocks %d tickets, more than it keeps: check that the file is the whole list", name, removed)
		}
		if err := m.putEditions(ctx, editions, changed); err != nil {
			return err
		}
	}
	return nil
}
