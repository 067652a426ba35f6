package usage

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
)

const (
	maxBoardings  = 1e12
	longestRideKM = 500 // a mean above it is doubted
)

var boardingsLayout = tabular.Layout{Name: "boardings", AddsUp: true, Columns: append([]tabular.Column{
	tabular.Required("month", "Monat"),
	tabular.Required("operator", "Verkehrsunternehmen", "Unternehmen", "VU", "Betreiber"),
	tabular.Required("line", "Linie"),
	tabular.Required("boardings", "Einsteiger", "Linienbeförderungsfälle", "Fahrgäste"),
	tabular.Optional("person_km", "Personenkilometer", "Pkm", "passenger_km"),
	tabular.Optional("checked", "Kontrollierte", "geprüft"),
	tabular.Optional("day_type", "Tagesart", "Tagestyp"),
	tabular.Optional("time_band", "Zeitschicht", "Zeitband"),
	tabular.Optional("from", "von"),
	tabular.Optional("until", "to", "bis"),
}, MethodColumns...)}

// Boardings is `ingest import boardings`.
func Boardings() importer.Kind {
	return importer.Kind{
		Name:    "boardings",
		Summary: "Import passenger counts by line, which weight the usage key",
		Details: `Columns: month, operator, line, boardings. Optional: person_km, checked (passengers
checked), check_mode (door, roving), length_ratio, transfer_factor, day_type (weekday,
saturday, sunday, weekend), and from and until (06:00) or time_band (06:00-09:00).
boardings is the total of the month. Rows of one period add up if another column, such
as a trip, tells them apart. A count replaces the stored counts of its line whose periods
it overlaps, and keeps their values in columns that the file lacks.
--replace withdraws only counts of the months and operators that the files have.`,
		Read: readBoardings,
	}
}

// monthLine has the operator as it was given, and the one name of all the line's spellings.
type monthLine struct {
	month berlin.Month
	LineKey
}

// countedLine gathers a line's counts, whose periods never overlap.
type countedLine struct {
	monthLine
	spelling string
	place    importer.Place
	counts   []Count
	rows     map[Period]map[string]bool // what the columns that are not read say in each
	has      func(column string) bool   // of its file
}

func (l *countedLine) add(count Count) bool {
	overlaps := slices.ContainsFunc(l.counts, func(other Count) bool { return other.Overlaps(count.Period) })
	if !overlaps {
		l.counts = append(l.counts, count)
	}
	return !overlaps
}

// addRow adds a row to those of its period, if the columns that are not read tell it from each.
func (l *countedLine) addRow(count Count, unread string) (taken, added bool) {
	rows := l.rows[count.Period]
	switch {
	case rows == nil && l.add(count):
		l.rows[count.Period] = map[string]bool{unread: true}
		return true, false
	case rows == nil || rows[unread] || unread == "" || rows[""]:
		return false, false
	}
	rows[unread] = true
	l.counts[slices.IndexFunc(l.counts, func(c Count) bool { return c.Period == count.Period })].add(count)
	return true, true
}

// unreadCells is empty if the row has nothing in the columns that are not read.
func unreadCells(table *tabular.Reader, ignored []string) string {
	var cells strings.Builder
	for i, cell := range table.Row().Cells() {
		if cell = tabular.Clean(cell); cell != "" && i < len(table.Header()) && slices.Contains(ignored, table.Header()[i]) {
			fmt.Fprintf(&cells, "%q=%q ", table.Header()[i], cell)
		}
	}
	return cells.String()
}

func readBoardings(ctx context.Context, run *importer.Run) error {
	partners, err := register.Load(ctx, run.DB)
	if err != nil {
		return err
	}
	var order []*countedLine
	lines := map[monthLine]*countedLine{}
	err = run.Files(ctx, func(path string) error {
		ignored, sums := []string(nil), 0
		err := run.Rows(ctx, path, []*tabular.Layout{&boardingsLayout}, func(table *tabular.Reader, row *tabular.Row) error {
			month, count := row.Month("month"), readCount(row, partners)
			if err := row.Err(); err != nil {
				return err
			}
			if ignored == nil {
				ignored = append([]string{}, table.Ignored()...)
			}
			key, place := monthLine{month, LineKey{count.Operator, partners.Line(count.Operator, count.Line)}}, run.At(row.Line())
			if lines[key] == nil {
				lines[key] = &countedLine{monthLine: key, spelling: count.Line, place: place, rows: map[Period]map[string]bool{}, has: table.HasColumn}
				order = append(order, lines[key])
			}
			switch taken, added := lines[key].addRow(count, unreadCells(table, ignored)); {
			case !taken:
				run.Warn(place, "duplicate: %s, %s overlaps an earlier row; the first is kept", lines[key].row().key(), count.Period)
			case count.Checked > count.Boardings:
				run.Warn(place, "more passengers were checked (%d) than boarded (%d)", count.Checked, count.Boardings)
			case count.PersonKM > longestRideKM*float64(count.Boardings):
				run.Warn(place, "%.0f person-kilometres are more than %d for each of %d boardings: are they metres?", count.PersonKM, longestRideKM, count.Boardings)
			case added:
				sums++
			}
			return nil
		})
		if sums > 0 {
			run.Note("%s: %d rows were added to an earlier one of their line and period, from which they differ in %.200s", path, sums, strings.Join(ignored, " or "))
		}
		return err
	})
	if err != nil {
		return err
	}
	if err := meetStored(ctx, run, lines, partners); err != nil {
		return err
	}
	writer, err := importer.Open(ctx, run, importer.Table[boardingRow]{
		Name: "boarding_rows", Noun: "counted lines", Key: boardingRow.key,
		Part: func(key string) string { return key[:strings.Index(key, ", line")] },
	})
	if err != nil {
		return err
	}
	for _, line := range order {
		if err := writer.Put(ctx, line.place, line.row()); err != nil {
			return err
		}
	}
	return nil
}

// meetStored gives a line its stored spelling. Without --replace it keeps the line's other
// periods, so that weekdays and weekends can come in separate imports.
func meetStored(ctx context.Context, run *importer.Run, lines map[monthLine]*countedLine, partners *register.Register) error {
	loaded := map[berlin.Month]bool{}
	for key := range lines {
		if loaded[key.month] {
			continue
		}
		loaded[key.month] = true
		stored, err := LoadCounts(ctx, run.DB, key.month)
		if err != nil {
			return err
		}
		for _, count := range stored {
			line := lines[monthLine{key.month, LineKey{count.Operator, partners.Line(count.Operator, count.Line)}}]
			if line == nil {
				continue
			}
			if line.spelling = count.Line; !run.Options.Replace {
				line.keepLacking(count)
				line.add(count)
			}
		}
	}
	return nil
}

// keepLacking takes from the stored count of the same period what the file has no column for.
func (l *countedLine) keepLacking(stored Count) {
	i := slices.IndexFunc(l.counts, func(c Count) bool { return c.Period == stored.Period })
	if i < 0 {
		return
	}
	count := &l.counts[i]
	keepUnless(l.has("person_km"), &count.PersonKM, stored.PersonKM)
	keepUnless(l.has("checked"), &count.Checked, stored.Checked)
	keepUnless(l.has("check_mode"), &count.Mode, stored.Mode)
	keepUnless(l.has("length_ratio"), &count.LengthRatio, stored.LengthRatio)
	keepUnless(l.has("transfer_factor"), &count.TransferFactor, stored.TransferFactor)
}

func keepUnless[T any](given bool, value *T, stored T) {
	if !given {
		*value = stored
	}
}

type boardingRow struct {
	Month     string   `ch:"month"`
	Operator  uint32   `ch:"operator"`
	Line      string   `ch:"line"`
	Days      []string `ch:"day_types"`
	From      []uint16 `ch:"from_minutes"`
	Until     []uint16 `ch:"until_minutes"`
	Boardings []int64  `ch:"boarding_counts"`
	Checked   []int64  `ch:"checked_counts"`
	// These are empty in a row that has none of them, so that it keeps the digest of earlier releases.
	PersonKM        []float64 `ch:"person_kms" json:",omitempty"`
	Modes           []string  `ch:"check_modes" json:",omitempty"`
	LengthRatios    []float64 `ch:"length_ratios" json:",omitempty"`
	TransferFactors []float64 `ch:"transfer_factors" json:",omitempty"`
}

func (r boardingRow) key() string {
	return fmt.Sprintf("%s, operator %d, line %q", r.Month, r.Operator, r.Line)
}

func (l *countedLine) row() boardingRow {
	row := boardingRow{Month: l.month.String(), Operator: uint32(l.Operator), Line: l.spelling}
	slices.SortFunc(l.counts, func(a, b Count) int { return cmp.Or(cmp.Compare(a.Days, b.Days), a.From-b.From) })
	measured := slices.ContainsFunc(l.counts, func(c Count) bool { return c.PersonKM != 0 || c.Method != Method{} })
	for _, count := range l.counts {
		row.Days = append(row.Days, string(count.Days))
		row.From, row.Until = append(row.From, uint16(count.From)), append(row.Until, uint16(count.Until))
		row.Boardings, row.Checked = append(row.Boardings, count.Boardings), append(row.Checked, count.Checked)
		if measured {
			row.PersonKM, row.Modes = append(row.PersonKM, count.PersonKM), append(row.Modes, string(count.Mode))
			row.LengthRatios, row.TransferFactors = append(row.LengthRatios, count.LengthRatio), append(row.TransferFactors, count.TransferFactor)
		}
	}
	return row
}

func readCount(row *tabular.Row, partners *register.Register) Count {
	count := Count{
		Operator:  partners.ReadOrg(row, "operator"),
		Period:    readPeriod(row),
		Boardings: row.Int("boardings", 0, maxBoardings),
		Method:    ReadMethod(row),
	}
	if row.Has("line") {
		count.Line = row.Code("line")
	}
	if row.Has("checked") {
		count.Checked = row.Int("checked", 0, maxBoardings)
	}
	if row.Has("person_km") {
		count.PersonKM = row.Quantity("person_km")
	}
	return count
}

var dayTypes = map[string]DayType{
	"": AllDays, "all": AllDays, "alle": AllDays, "mo-so": AllDays, "täglich": AllDays,
	"weekday": Weekday, "weekdays": Weekday, "mo-fr": Weekday, "mon-fri": Weekday, "werktag": Weekday,
	"saturday": Saturday, "sat": Saturday, "sa": Saturday, "samstag": Saturday,
	"sunday": Sunday, "sun": Sunday, "so": Sunday, "sonntag": Sunday, "sonn-undfeiertag": Sunday,
	"weekend": Weekend, "sa-so": Weekend, "wochenende": Weekend,
}

var plainSpelling = strings.NewReplacer("–", "-", " ", "", "uhr", "")

func readPeriod(row *tabular.Row) Period {
	plain := func(column string) string { return plainSpelling.Replace(strings.ToLower(row.Text(column))) }
	days, known := dayTypes[plain("day_type")]
	if !known {
		row.Fail("day_type", "is not weekday, saturday, sunday, weekend or all")
	}
	fromColumn, untilColumn, from, until := "from", "until", plain("from"), plain("until")
	if band := plain("time_band"); band != "" && band != "all" {
		fromColumn, untilColumn = "time_band", "time_band"
		from, until, _ = strings.Cut(band, "-")
	}
	period := Period{Days: days, Until: MinutesPerDay}
	if from != "" || until != "" {
		// The end is a minute of 1 to 1440, so that 00:00 and 24:00 are the same end.
		period.From, period.Until = readMinute(row, fromColumn, from), 1+(readMinute(row, untilColumn, until)+MinutesPerDay-1)%MinutesPerDay
	}
	if period.From == period.Until {
		period.From, period.Until = 0, MinutesPerDay
	}
	return period
}

// clockTime also matches the date that a spreadsheet puts before a bare time.
var clockTime = regexp.MustCompile(`^(?:(?:1899|1900)-\d\d-\d\dt?)?(\d{1,2})(?:[:.]([0-5]\d)(?::00)?)?(am|pm)?$`)

// readMinute reads a time of day. Timetables count on past midnight, so 27:00 is 03:00.
func readMinute(row *tabular.Row, column, text string) int {
	parts := clockTime.FindStringSubmatch(text)
	if parts == nil {
		row.Fail(column, "is not a time such as 06:00, or a band such as 06:00-09:00")
		return 0
	}
	hour, _ := strconv.Atoi(parts[1])
	minute, _ := strconv.Atoi(parts[2])
	switch {
	case hour > 30:
		row.Fail(column, "is later than 30:59")
	case parts[3] == "am":
		hour %= 12
	case parts[3] == "pm":
		hour = hour%12 + 12
	}
	return (hour*60 + minute) % MinutesPerDay
}
