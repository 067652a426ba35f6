package fraud

import (
	"context"
	"reflect"
	"strings"
	"time"

	"github.com/sethvargo/go-envconfig"

	"kontrollwerk/internal/platform/setting"
	"kontrollwerk/internal/store"
)

// Settings are the thresholds and grace periods. docs/reference/settings.md gives the reason for
// each. A query names FRAUD_TOP_SPEED_KMH as {top_speed_kmh:Float64}, and gets a duration in seconds.
type Settings struct {
	IssuanceGrace    time.Duration `env:"FRAUD_ISSUANCE_GRACE, default=72h" want:"0s..8784h"`
	ReportGrace      time.Duration `env:"FRAUD_REPORT_GRACE, default=1200h" want:"0s..8784h"`
	BlockGrace       time.Duration `env:"FRAUD_BLOCK_GRACE, default=24h" want:"0s..8784h"`
	PeriodTolerance  time.Duration `env:"FRAUD_PERIOD_TOLERANCE, default=24h" want:"0s..168h"`
	PlaceholderSales int64         `env:"FRAUD_PLACEHOLDER_SALES, default=100" want:"2..1000"`

	ClockTolerance time.Duration `env:"FRAUD_CLOCK_TOLERANCE, default=5m" want:"0s..24h"`
	ClockError     time.Duration `env:"FRAUD_CLOCK_ERROR, default=1h" want:"0s..8784h"`
	DeviceMaxAge   time.Duration `env:"FRAUD_DEVICE_MAX_AGE, default=10m" want:"0s..8784h"`
	SwappedCounts  int64         `env:"FRAUD_SWAPPED_COUNTS, default=2" want:"0..1000"`

	TopSpeed       float64       `env:"FRAUD_TOP_SPEED_KMH, default=250" want:"1..2000"`
	RegionalSpeed  float64       `env:"FRAUD_REGIONAL_SPEED_KMH, default=125" want:"0..2000"`
	PlaceTolerance float64       `env:"FRAUD_PLACE_TOLERANCE_KM, default=30" want:"0..2000"`
	StopTolerance  float64       `env:"FRAUD_STOP_TOLERANCE_KM, default=30" want:"0..2000"`
	StaleStopTime  time.Duration `env:"FRAUD_STALE_STOP_TIME, default=90m" want:"0s..24h"`
	TownStops      int64         `env:"FRAUD_TOWN_STOPS, default=3" want:"2..100000"`
	TownShare      float64       `env:"FRAUD_TOWN_SHARE, default=0.75" want:"0.5..1"`

	UnreliableTickets      int64   `env:"FRAUD_UNRELIABLE_TICKETS, default=5" want:"3..100000"`
	UnreliableClockTickets int64   `env:"FRAUD_UNRELIABLE_CLOCK_TICKETS, default=2" want:"2..100000"`
	UnreliableFactor       float64 `env:"FRAUD_UNRELIABLE_FACTOR, default=6" want:"1..100000"`

	PurchaseWindow time.Duration `env:"FRAUD_PURCHASE_WINDOW, default=48h" want:"0s..672h"`
	PromptPurchase time.Duration `env:"FRAUD_PROMPT_PURCHASE, default=2h" want:"0s..24h"`
	BookingDelay   time.Duration `env:"FRAUD_BOOKING_DELAY, default=24h" want:"0s..672h"`
	PurchaseMargin time.Duration `env:"FRAUD_PURCHASE_MARGIN, default=15s" want:"0s..24h"`
	BoardingTime   time.Duration `env:"FRAUD_BOARDING_TIME, default=3m" want:"0s..24h"`
	CheckPause     time.Duration `env:"FRAUD_CHECK_PAUSE, default=10m" want:"0s..24h"`
	CheckDuration  time.Duration `env:"FRAUD_CHECK_DURATION, default=45m" want:"0s..24h"`

	SalesErrors    float64 `env:"FRAUD_SALES_STANDARD_ERRORS, default=3" want:"0..10"`
	SalesTolerance float64 `env:"FRAUD_SALES_TOLERANCE, default=0.005" want:"0..1"`
	SalesTickets   int64   `env:"FRAUD_SALES_TICKETS, default=5" want:"1..100000"`

	SAMDensity             float64 `env:"FRAUD_SAM_DENSITY, default=0.6" want:"0..1"`
	ControlSAMDensity      float64 `env:"FRAUD_CONTROL_SAM_DENSITY, default=0.8" want:"0..1"`
	ControlSAMTransactions int64   `env:"FRAUD_CONTROL_SAM_TRANSACTIONS, default=10" want:"1..100000"`
	SAMGap                 int64   `env:"FRAUD_SAM_GAP, default=2" want:"1..100000"`

	OperatorTerminals int64   `env:"FRAUD_OPERATOR_TERMINALS, default=3" want:"2..100000"`
	BurstTickets      int64   `env:"FRAUD_BURST_TICKETS, default=15" want:"2..100000"`
	BurstSeconds      int64   `env:"FRAUD_BURST_SECONDS, default=15" want:"1..100000"`
	ReplayTickets     int64   `env:"FRAUD_REPLAY_TICKETS, default=8" want:"3..100000"`
	ReplayRounds      int64   `env:"FRAUD_REPLAY_ROUNDS, default=3" want:"2..100000"`
	MixControls       int64   `env:"FRAUD_MIX_CONTROLS, default=20" want:"4..100000"`
	MixDifference     float64 `env:"FRAUD_MIX_DIFFERENCE, default=0.08" want:"0..1"`
	MixOdds           float64 `env:"FRAUD_MIX_ODDS, default=3" want:"1..1000"`
	MixErrors         float64 `env:"FRAUD_MIX_STANDARD_ERRORS, default=4" want:"0..100"`
}

// DefaultSettings are the settings of an empty environment.
func DefaultSettings() (s Settings) {
	config := envconfig.Config{Target: &s, Lookuper: envconfig.MapLookuper(nil)}
	if err := envconfig.ProcessWith(context.Background(), &config); err != nil {
		panic(err) // the defaults are constants
	}
	return s
}

// Validate names the first setting that is out of its range.
func (s Settings) Validate() error { return setting.Check(s) }

func (s Settings) params() store.Params {
	params := store.Params{}
	for field, value := range reflect.ValueOf(s).Fields() {
		name, _, _ := strings.Cut(strings.TrimPrefix(field.Tag.Get("env"), "FRAUD_"), ",")
		switch name = strings.ToLower(name); {
		case field.Type == reflect.TypeFor[time.Duration]():
			params[name] = store.Int(time.Duration(value.Int()) / time.Second)
		case value.CanInt():
			params[name] = store.Int(value.Int())
		default:
			params[name] = store.Float(value.Float())
		}
	}
	return params
}
