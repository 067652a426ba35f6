package register

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

var lineLayout = tabular.Layout{Name: "lines", Nulls: []string{"-"}, Columns: []tabular.Column{
	tabular.Required("line", "Linie"),
	tabular.Optional("operator", "Verkehrsunternehmen", "Unternehmen", "VU", "Betreiber"),
	tabular.Optional("aliases", "alias", "Aliasse", "Schreibweisen"),
	tabular.Optional("partner", "receiver", "Erlösverantwortlicher", "Empfänger", "Aufgabenträger"),
	tabular.Optional("valid_from", "gültig ab", "from", "ab", "von"),
	tabular.Optional("valid_until", "valid_to", "gültig bis", "until", "to", "bis"),
}}

// lineRow is a line in one period. Its days are YYYY-MM-DD, and empty where it is open.
type lineRow struct {
	Operator uint32   `ch:"operator"`
	Line     string   `ch:"line"`
	Aliases  []string `ch:"aliases"`
	Partner  uint32   `ch:"partner"`
	FirstDay string   `ch:"first_day"`
	LastDay  string   `ch:"last_day"`
}

var lineTable = importer.Table[lineRow]{Name: "line_rows", Noun: "lines", Key: lineRow.key}

func (l lineRow) key() string {
	key := fmt.Sprintf("operator %d, line %q", l.Operator, l.Line)
	if l.FirstDay != "" {
		key += " from " + l.FirstDay
	}
	return key
}

// spelling is a line's name under one operator, or under any if that is 0.
type spelling struct {
	operator model.OrgID
	text     string
}

type lineIndex struct {
	rows []lineRow
	// exact and folded give the listed name. folded holds "" where two lines fold alike.
	exact, folded map[spelling]string
	periods       map[spelling][]lineRow // by listed name, latest start first
}

// foldLine makes "U 42", "u42" and "U42" the same.
func foldLine(line string) string { return strings.ToUpper(strings.Join(strings.Fields(line), "")) }

func (r *Register) indexLines(rows []lineRow) {
	index := lineIndex{rows, map[spelling]string{}, map[spelling]string{}, map[spelling][]lineRow{}}
	slices.SortStableFunc(rows, func(a, b lineRow) int { return cmp.Compare(b.FirstDay, a.FirstDay) })
	for _, row := range rows {
		operator := r.ID(model.OrgID(row.Operator))
		index.periods[spelling{operator, row.Line}] = append(index.periods[spelling{operator, row.Line}], row)
		for _, text := range append([]string{row.Line}, row.Aliases...) {
			folded := spelling{operator, foldLine(text)}
			index.exact[spelling{operator, text}] = row.Line
			if other, taken := index.folded[folded]; taken && other != row.Line {
				index.folded[folded] = ""
			} else {
				index.folded[folded] = row.Line
			}
		}
	}
	r.lines = index
}

// Line is the one name for all spellings of an operator's line: the register's, or else the
// spelling in capitals and without spaces.
func (r *Register) Line(operator model.OrgID, text string) string {
	operator, text = r.ID(operator), tabular.OneLine(text)
	folded := foldLine(text)
	return cmp.Or(r.lines.exact[spelling{operator, text}], r.lines.folded[spelling{operator, folded}],
		r.lines.exact[spelling{0, text}], r.lines.folded[spelling{0, folded}], folded)
}

// Payee is the partner that gets the money of a line, in any spelling, on a day: the one that
// the register names, or else the operator's own. Of periods that overlap, the later start holds.
func (r *Register) Payee(operator model.OrgID, line string, day time.Time) model.OrgID {
	operator, line = r.ID(operator), r.Line(operator, line)
	date := day.In(berlin.Location).Format(time.DateOnly)
	for _, row := range slices.Concat(r.lines.periods[spelling{operator, line}], r.lines.periods[spelling{0, line}]) {
		if row.FirstDay <= date && (row.LastDay == "" || date <= row.LastDay) {
			return r.ID(cmp.Or(model.OrgID(row.Partner), operator))
		}
	}
	return operator
}

// LinesFingerprint covers all that Line and Payee go by. It is empty for empty registers.
func (r *Register) LinesFingerprint() string {
	var entries []string
	for _, row := range r.lines.rows {
		entries = append(entries, fmt.Sprintf("%s %q %d %s", row.key(), row.Aliases, row.Partner, row.LastDay))
	}
	return fingerprint(entries) + r.PartnersFingerprint()
}

// Lines is `ingest import lines`.
func Lines() importer.Kind {
	return importer.Kind{
		Name:    "lines",
		Summary: "Import the register of lines, with their spellings and who gets their money",
		Details: `Columns: line. Optional: operator (none: any), aliases (other spellings, with |
between them), partner (who gets the money; none: the operator), valid_from and
valid_until. Spellings that differ only in spaces and case are one line, unless both
are listed as lines. A spelling of two lines refuses the file.`,
		Read: readLines,
	}
}

func readLines(ctx context.Context, run *importer.Run) error {
	r, err := Load(ctx, run.DB)
	if err != nil {
		return err
	}
	writer, err := importer.Open(ctx, run, lineTable)
	if err != nil {
		return err
	}
	var rows []lineRow
	err = run.Tables(ctx, []*tabular.Layout{&lineLayout}, func(_ *tabular.Reader, row *tabular.Row) error {
		line := r.readLine(row)
		if err := row.Err(); err != nil {
			return err
		}
		rows = append(rows, line)
		return writer.Put(ctx, run.At(row.Line()), line)
	})
	if err != nil {
		return err
	}
	if !run.Options.Replace {
		rows = append(rows, slices.DeleteFunc(r.lines.rows, writer.Seen)...)
	}
	r.indexLines(rows)
	for _, row := range rows {
		for _, text := range append([]string{row.Line}, row.Aliases...) {
			if other := r.Line(model.OrgID(row.Operator), text); other != row.Line {
				return fmt.Errorf("%q is a spelling both of line %q and of line %q: mend the file, or import the whole register with --replace", text, row.Line, other)
			}
		}
	}
	return nil
}

func (r *Register) readLine(row *tabular.Row) lineRow {
	line := lineRow{Line: tabular.OneLine(row.Code("line")), Aliases: readList(row, "aliases", "|;,\n")}
	if row.Has("operator") {
		line.Operator = uint32(r.ReadOrg(row, "operator"))
	}
	if row.Has("partner") {
		line.Partner = uint32(r.ReadOrg(row, "partner"))
	}
	if row.Has("valid_from") {
		line.FirstDay = row.Date("valid_from").Format(time.DateOnly)
	}
	if row.Has("valid_until") {
		if line.LastDay = row.Date("valid_until").Format(time.DateOnly); line.LastDay < line.FirstDay {
			row.Fail("valid_until", "lies before the first day")
		}
	}
	return line
}
