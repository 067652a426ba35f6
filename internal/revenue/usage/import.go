package usage

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

const maxBoardings = 1e12

var boardingsLayout = tabular.Layout{Name: "boardings", Columns: []tabular.Column{
	tabular.Required("month", "Monat"),
	tabular.Required("operator", "Verkehrsunternehmen", "Unternehmen", "VU", "Betreiber"),
	tabular.Required("line", "Linie"),
	tabular.Required("boardings", "Einsteiger", "Linienbeförderungsfälle", "Fahrgäste"),
	tabular.Optional("checked", "Kontrollierte", "geprüft"),
	tabular.Optional("day_type", "Tagesart", "Tagestyp"),
	tabular.Optional("time_band", "Zeitschicht", "Zeitband"),
	tabular.Optional("from", "von"),
	tabular.Optional("until", "to", "bis"),
}}

// Boardings is `ingest import boardings`.
func Boardings() importer.Kind {
	return importer.Kind{
		Name:    "boardings",
		Summary: "Import passenger counts, which weight the usage key",
		Details: `Columns: month, operator, line, boardings. Optional: checked (passengers checked),
day_type (weekday, saturday, sunday, weekend), and from and until (06:00) or
time_band (06:00-09:00). boardings is the total of the month. A count replaces
the stored counts of its line whose periods it overlaps. --replace withdraws only
counts of the months and operators that the files have.`,
		Read: readBoardings,
	}
}

type monthLine struct {
	month berlin.Month
	lineKey
}

// countedLine gathers a line's counts, whose periods never overlap.
type countedLine struct {
	monthLine
	place  importer.Place
	counts []Count
}

func (l *countedLine) add(count Count) bool {
	overlaps := slices.ContainsFunc(l.counts, func(other Count) bool { return other.Overlaps(count.Period) })
	if !overlaps {
		l.counts = append(l.counts, count)
	}
	return !overlaps
}

func readBoardings(ctx context.Context, run *importer.Run) error {
	var order []*countedLine
	lines := map[monthLine]*countedLine{}
	err := run.Files(ctx, func(path string) error {
		return run.Rows(ctx, path, []*tabular.Layout{&boardingsLayout}, func(_ *tabular.Reader, row *tabular.Row) error {
			month, count := row.Month("month"), readCount(row)
			if err := row.Err(); err != nil {
				return err
			}
			key, place := monthLine{month, lineKey{count.Operator, count.Line}}, run.At(row.Line())
			if lines[key] == nil {
				lines[key] = &countedLine{monthLine: key, place: place}
				order = append(order, lines[key])
			}
			if !lines[key].add(count) {
				run.Warn(place, "duplicate: %s, %s overlaps an earlier row; the first is kept", lines[key].row().key(), count.Period)
			} else if count.Checked > count.Boardings {
				run.Warn(place, "more passengers were checked (%d) than boarded (%d)", count.Checked, count.Boardings)
			}
			return nil
		})
	})
	if err != nil {
		return err
	}
	if !run.Options.Replace {
		if err := keepStoredPeriods(ctx, run, lines); err != nil {
			return err
		}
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

// keepStoredPeriods lets a line's weekdays and weekends come in separate imports.
func keepStoredPeriods(ctx context.Context, run *importer.Run, lines map[monthLine]*countedLine) error {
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
			if line := lines[monthLine{key.month, lineKey{count.Operator, count.Line}}]; line != nil {
				line.add(count)
			}
		}
	}
	return nil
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
}

func (r boardingRow) key() string {
	return fmt.Sprintf("%s, operator %d, line %q", r.Month, r.Operator, r.Line)
}

func (l *countedLine) row() boardingRow {
	row := boardingRow{Month: l.month.String(), Operator: uint32(l.operator), Line: l.name}
	slices.SortFunc(l.counts, func(a, b Count) int { return cmp.Or(cmp.Compare(a.Days, b.Days), a.From-b.From) })
	for _, count := range l.counts {
		row.Days = append(row.Days, string(count.Days))
		row.From, row.Until = append(row.From, uint16(count.From)), append(row.Until, uint16(count.Until))
		row.Boardings, row.Checked = append(row.Boardings, count.Boardings), append(row.Checked, count.Checked)
	}
	return row
}

func readCount(row *tabular.Row) Count {
	count := Count{
		Operator:  model.OrgID(row.Int("operator", 1, math.MaxUint32)),
		Period:    readPeriod(row),
		Boardings: row.Int("boardings", 0, maxBoardings),
	}
	if row.Has("line") {
		count.Line = row.Code("line")
	}
	if row.Has("checked") {
		count.Checked = row.Int("checked", 0, maxBoardings)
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
