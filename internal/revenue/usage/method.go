package usage

import (
	"strings"

	"kontrollwerk/internal/tabular"
)

// Measure is what usage is counted in.
type Measure int

// The measures.
const (
	ByBoardings Measure = iota
	ByPersonKM
)

// Totals has a figure for each measure.
type Totals [2]float64

// CheckMode is how a stratum's passengers are checked. A door check meets each ride once, so it
// measures boardings. A roving one meets a ride by its length, so it measures person-kilometres.
type CheckMode string

// The kinds of check.
const (
	Door   CheckMode = "door"
	Roving CheckMode = "roving"
	Both   CheckMode = "both" // and the records tell which is which
	// Mixed means that the records show only chip cards at the door, who are no sample of the passengers.
	Mixed CheckMode = "mixed"
)

// Method is what a passenger count says about its checks and rides. A field that is zero is not reported.
type Method struct {
	Mode CheckMode `json:"check_mode,omitempty"`
	// LengthRatio is the mean length of a ride with the pool's tickets ÷ that of all rides.
	LengthRatio float64 `json:"length_ratio,omitempty"`
	// TransferFactor is the line boardings for each journey.
	TransferFactor float64 `json:"transfer_factor,omitempty"`
}

// MethodColumns are those that ReadMethod reads.
var MethodColumns = []tabular.Column{
	tabular.Optional("check_mode", "Kontrollart", "Prüfart"),
	tabular.Optional("length_ratio", "Reiseweitenverhältnis"),
	tabular.Optional("transfer_factor", "Umsteigerfaktor", "Umsteigefaktor"),
}

var checkModes = map[string]CheckMode{
	"": "", "-": "", "door": Door, "tür": Door, "einstieg": Door, "roving": Roving, "mobil": Roving, "both": Both, "beides": Both,
}

// ReadMethod reads a row's MethodColumns.
func ReadMethod(row *tabular.Row) (method Method) {
	var known bool
	if method.Mode, known = checkModes[strings.ToLower(row.Text("check_mode"))]; !known {
		row.Fail("check_mode", "is not door, roving or both")
	}
	if row.Has("length_ratio") {
		if method.LengthRatio = readFactor(row, "length_ratio"); method.LengthRatio < 0.05 || method.LengthRatio > 20 {
			row.Fail("length_ratio", "is not a ratio from 0.05 to 20")
		}
	}
	if row.Has("transfer_factor") {
		if method.TransferFactor = readFactor(row, "transfer_factor"); method.TransferFactor < 1 || method.TransferFactor > 10 {
			row.Fail("transfer_factor", "is not the line boardings for each journey, from 1 to 10")
		}
	}
	return method
}

// readFactor reads a small number, in which a mark can only be a decimal one.
func readFactor(row *tabular.Row, column string) float64 {
	if strings.HasSuffix(row.Text(column), "%") {
		return row.Quantity(column) / 100
	}
	return row.Decimal(column)
}

// Trips is what a count rests on that was expanded from counted trips.
type Trips struct {
	Run       int64   `json:"run"`
	Counted   int64   `json:"counted"`
	Boardings float64 `json:"boardings"` // on the counted ones
	PersonKM  float64 `json:"person_km"`

	errors [2]*Deviations // of the count's totals
}

// AddError adds one counted trip's part in the error of a total: the variance is the sum of the
// parts' squares. The hash identifies the trip.
func (t *Trips) AddError(measure Measure, hash uint64, part float64) {
	if t.errors[measure] == nil {
		t.errors[measure] = &Deviations{}
	}
	t.errors[measure][byCountedTrips+hash%groups] += part
}

// way is how one ride was seen.
type way uint8

const (
	rovingOnly way = iota
	doorOnly
	bothWays
)

// ways is a set of them.
type ways [3]bool

var (
	anyWay      = ways{true, true, true}
	atDoor      = ways{doorOnly: true, bothWays: true}
	byInspector = ways{rovingOnly: true, bothWays: true}
)

// AtDoor are those of some rides that were checked at the door. The others met only an inspector.
type AtDoor struct {
	DoorOnly int64 `json:"door_only_rides,omitempty"`
	BothWays int64 `json:"door_and_roving_rides,omitempty"`

	groups [3]*groupCounts // of all the rides, by their way; nil once they were stored
}

func (a *AtDoor) count(way way) {
	switch way {
	case doorOnly:
		a.DoorOnly++
	case bothWays:
		a.BothWays++
	}
}

func (a *AtDoor) group(way way) *groupCounts {
	if a.groups[way] == nil {
		a.groups[way] = &groupCounts{}
	}
	return a.groups[way]
}

// seen is some rides, by the way in which they were seen.
type seen struct {
	rides int64
	AtDoor
}

func (s seen) count(wanted ways) (rides int64) {
	for way, n := range [3]int64{s.rides - s.DoorOnly - s.BothWays, s.DoorOnly, s.BothWays} {
		if wanted[way] {
			rides += n
		}
	}
	return rides
}
