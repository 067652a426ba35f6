package counts

import (
	"cmp"
	"context"
	_ "embed"
	"fmt"
	"slices"

	"github.com/go-faster/city"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/platform/land"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/timetable"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

var (
	//go:embed month.sql
	monthSQL string
	//go:embed fingerprint.sql
	fingerprintSQL string
)

func withMonth(query string) string { return "WITH month_trips AS (\n" + monthSQL + ")\n" + query }

func daysOf(month berlin.Month) (first, last land.Day) {
	return land.DayOf(month.Start().Date()), land.DayOf(month.End().Date()) - 1
}

func bind(ctx context.Context, month berlin.Month) context.Context {
	first, last := daysOf(month)
	return store.Bind(ctx, store.Params{"month": store.Text(month.String()), "from": store.Int(first - 1), "until": store.Int(last)})
}

// Fingerprint identifies what Load would read, much more cheaply. It is empty for a month without counted
// trips, unless the routes of its timetables are wanted.
func Fingerprint(ctx context.Context, db *store.Store, month berlin.Month, routes bool) (string, error) {
	var trips uint64
	var sum *uint64
	if err := db.QueryRow(bind(ctx, month), withMonth(fingerprintSQL)).Scan(&trips, &sum); err != nil {
		return "", fmt.Errorf("take stock of the counted trips of %s: %w", month, err)
	}
	if sum == nil || *sum == 0 || trips == 0 && !routes {
		return "", nil
	}
	return fmt.Sprintf("%d/%016x", trips, *sum), nil
}

// Month is what a month's counted trips give.
type Month struct {
	Counts []usage.Count
	Gaps   []Gap
	Routes usage.Routes
}

// Gap is some of a line's trips that lack something.
type Gap struct {
	Lack     Lack        `json:"lack"`
	Operator model.OrgID `json:"operator"`
	Line     string      `json:"line"`
	Trips    int         `json:"trips"`
}

// Lack is what trips can lack. It is also the code of a warning.
type Lack string

// The lacks.
const (
	NoOperator  Lack = "trips_without_operator"
	NoBalance   Lack = "unusable_trips"
	NoDistance  Lack = "trips_without_distance"
	NoTimetable Lack = "trips_without_timetable"
	NoCounts    Lack = "day_type_without_counts"
)

// run is one run of a trip, from all of its reports.
type run struct {
	operator            model.OrgID
	line                string
	day                 land.Day
	departure           int
	status              Status
	faulty, byCalendar  bool
	boardings, personKM float64 // or Unknown
	method              usage.Method
	group               uint64 // a hash, for the jackknife
	planned                    // in the timetable, as far as it was found
}

// Load reads the month's counted trips, and expands them to all trips of their lines.
func Load(ctx context.Context, db *store.Store, month berlin.Month, rules *scheme.Scheme, partners *register.Register) (*Month, error) {
	first, last := daysOf(month)
	lines, err := timetable.Load(ctx, db, first-1, last)
	if err != nil {
		return nil, err
	}
	e := newExpansion(month, rules, newSchedule(lines, partners))
	var (
		row     tripRow
		reports []tripRow // of one day and trip id, which come one after the other
	)
	imported := map[tripOfDay]bool{}
	const columns = `day, by_calendar, operator, line, trip, report, status, scheduled_trip, departure, fault, check_mode, length_ratio, transfer_factor,
		boardings, sequences, stops, distances, loads`
	into := []any{
		&row.Day, &row.ByCalendar, &row.Operator, &row.Line, &row.Trip, &row.Report, &row.Status, &row.ScheduledTrip, &row.Departure, &row.Fault, &row.CheckMode,
		&row.LengthRatio, &row.TransferFactor, &row.Boardings, &row.Sequences, &row.Stops, &row.Distances, &row.Loads,
	}
	err = db.Scan(bind(ctx, month), withMonth("SELECT "+columns+" FROM month_trips ORDER BY key DESC"), into, func() error {
		if len(reports) > 0 && (reports[0].Day != row.Day || reports[0].Trip != row.Trip) {
			e.addReports(reports)
			reports = reports[:0]
		}
		if Report(row.Report) != Performed {
			imported[e.tripOf(&row)] = true
		}
		reports, row = append(reports, row), tripRow{}
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("read the counted trips of %s: %w", month, err)
	}
	e.addReports(reports)
	if err := e.addShifts(ctx, db, month, imported); err != nil {
		return nil, fmt.Errorf("read the counts in the shifts of %s: %w", month, err)
	}
	return e.expand(), nil
}

// addReports takes the reports of one day and trip id. Several lines may use that id. A report
// that lacks its operator or line belongs to the only trip that it can.
func (e *expansion) addReports(reports []tripRow) {
	blanks := func(r *tripRow) (n int) {
		if r.Operator == 0 {
			n++
		}
		if r.Line == "" {
			n++
		}
		return n
	}
	slices.SortStableFunc(reports, func(a, b tripRow) int { return blanks(&a) - blanks(&b) })
	var trips [][]*tripRow
	known := map[usage.LineKey]int{}
	for i := range reports {
		report := &reports[i]
		key := e.lineKey(model.OrgID(report.Operator), report.Line)
		at, found := known[key]
		if !found && blanks(report) > 0 {
			fits := 0
			for other, index := range known {
				if (key.Operator == 0 || key.Operator == other.Operator) && (key.Line == "" || key.Line == other.Line) {
					at, fits = index, fits+1
				}
			}
			found = fits == 1
		}
		if !found {
			at, known[key], trips = len(trips), len(trips), append(trips, nil)
		}
		trips[at] = append(trips[at], report)
	}
	for _, trip := range trips {
		e.addRun(trip)
	}
}

func (e *expansion) addRun(reports []*tripRow) {
	r := run{day: land.Day(reports[0].Day), departure: Unknown, boardings: Unknown, personKM: Unknown}
	id, firstStop, counting := reports[0].Trip, "", Raw
	for _, report := range reports {
		r.operator, r.line = cmp.Or(r.operator, model.OrgID(report.Operator)), cmp.Or(r.line, report.Line)
		r.status, id = cmp.Or(r.status, Status(report.Status)), cmp.Or(report.ScheduledTrip, id)
		r.method = cmp.Or(r.method, usage.Method{Mode: usage.CheckMode(report.CheckMode), LengthRatio: report.LengthRatio, TransferFactor: report.TransferFactor})
		r.byCalendar = r.byCalendar || report.ByCalendar
		if r.departure == Unknown {
			r.departure = int(report.Departure)
		}
		if len(report.Stops) > 0 {
			firstStop = report.Stops[0]
		}
		if Report(report.Report) == Cleared {
			counting = Cleared
		}
	}
	if r.status == Empty {
		return
	}
	r.operator, r.group = e.partners.ID(r.operator), city.CH64(fmt.Append(nil, r.day, reports[0].Trip, r.line))
	e.plan(&r, id, firstStop)

	boardings, km, vehicles := 0.0, 0.0, 0
	for _, report := range reports {
		if Report(report.Report) != counting {
			continue
		}
		own := personKM(report.Loads, report.Distances)
		if own != Unknown {
			e.noteRoute(&r, report)
		} else if len(report.Loads) > 0 {
			own = personKM(report.Loads, e.distances(r.planned, report))
		}
		boardings, km, vehicles = addKnown(boardings, report.Boardings), addKnown(km, own), vehicles+1
		r.faulty = r.faulty || report.Fault != ""
	}
	if vehicles > 0 && r.status != Cancelled {
		r.boardings, r.personKM = boardings, km
	}
	e.runs = append(e.runs, r)
}

func addKnown(a, b float64) float64 {
	if a == Unknown || b == Unknown {
		return Unknown
	}
	return a + b
}
