package fraud

import (
	"context"
	"fmt"
	"time"

	"github.com/sethvargo/go-envconfig"

	"kontrollwerk/internal/store"
)

// Settings are the thresholds and grace periods. docs/reference/fraud.md explains each.
type Settings struct {
	IssuanceGrace  time.Duration `env:"FRAUD_ISSUANCE_GRACE, default=72h"`
	ReportGrace    time.Duration `env:"FRAUD_REPORT_GRACE, default=1200h"`
	BlockGrace     time.Duration `env:"FRAUD_BLOCK_GRACE, default=24h"`
	ClockTolerance time.Duration `env:"FRAUD_CLOCK_TOLERANCE, default=5m"`
	DeviceMaxAge   time.Duration `env:"FRAUD_DEVICE_MAX_AGE, default=10m"`

	TopSpeed       float64 `env:"FRAUD_TOP_SPEED_KMH, default=250"`
	PlaceTolerance float64 `env:"FRAUD_PLACE_TOLERANCE_KM, default=30"`
	StopTolerance  float64 `env:"FRAUD_STOP_TOLERANCE_KM, default=30"`
	WitnessTickets int64   `env:"FRAUD_UNRELIABLE_TICKETS, default=5"`

	PurchaseWindow time.Duration `env:"FRAUD_PURCHASE_WINDOW, default=48h"`
	PromptPurchase time.Duration `env:"FRAUD_PROMPT_PURCHASE, default=2h"`
	PurchaseMargin time.Duration `env:"FRAUD_PURCHASE_MARGIN, default=15s"`
	BoardingTime   time.Duration `env:"FRAUD_BOARDING_TIME, default=3m"`
	CheckPause     time.Duration `env:"FRAUD_CHECK_PAUSE, default=10m"`
	CheckDuration  time.Duration `env:"FRAUD_CHECK_DURATION, default=45m"`

	SalesErrors    float64 `env:"FRAUD_SALES_STANDARD_ERRORS, default=3"`
	SalesTolerance float64 `env:"FRAUD_SALES_TOLERANCE, default=0.005"`
	SalesTickets   int64   `env:"FRAUD_SALES_TICKETS, default=5"`

	OperatorTerminals int64   `env:"FRAUD_OPERATOR_TERMINALS, default=3"`
	SAMDensity        float64 `env:"FRAUD_SAM_DENSITY, default=0.6"`
	SAMGap            int64   `env:"FRAUD_SAM_GAP, default=2"`
	BurstTickets      int64   `env:"FRAUD_BURST_TICKETS, default=15"`
	BurstSeconds      int64   `env:"FRAUD_BURST_SECONDS, default=15"`
	ReplayTickets     int64   `env:"FRAUD_REPLAY_TICKETS, default=8"`
	ReplayRounds      int64   `env:"FRAUD_REPLAY_ROUNDS, default=3"`
	MixControls       int64   `env:"FRAUD_MIX_CONTROLS, default=20"`
	MixDifference     float64 `env:"FRAUD_MIX_DIFFERENCE, default=0.08"`
}

// DefaultSettings are the settings of an empty environment.
func DefaultSettings() (s Settings) {
	config := envconfig.Config{Target: &s, Lookuper: envconfig.MapLookuper(nil)}
	if err := envconfig.ProcessWith(context.Background(), &config); err != nil {
		panic(err) // the defaults are constants
	}
	return s
}

// threshold is a setting with its range and its name in SQL. Durations are in seconds.
type threshold struct {
	setting, param   string
	value, low, high float64
	want             string
}

func (s Settings) thresholds() []threshold {
	const day = 24 * time.Hour
	span := func(setting, param string, value, high time.Duration) threshold {
		return threshold{setting, param, value.Truncate(time.Second).Seconds(), 0, high.Seconds(), fmt.Sprintf("a duration from 0s to %.0fh", high.Hours())}
	}
	number := func(setting, param string, value, low, high float64) threshold {
		return threshold{setting, param, value, low, high, fmt.Sprintf("a number from %g to %g", low, high)}
	}
	count := func(setting, param string, value int64, low float64) threshold {
		return number(setting, param, float64(value), low, 100_000)
	}
	return []threshold{
		span("ISSUANCE_GRACE", "issuance_grace", s.IssuanceGrace, 366*day),
		span("REPORT_GRACE", "report_grace", s.ReportGrace, 366*day),
		span("BLOCK_GRACE", "block_grace", s.BlockGrace, 366*day),
		span("CLOCK_TOLERANCE", "clock_tolerance", s.ClockTolerance, day),
		span("DEVICE_MAX_AGE", "device_max_age", s.DeviceMaxAge, 366*day),
		number("TOP_SPEED_KMH", "top_speed", s.TopSpeed, 1, 2000),
		number("PLACE_TOLERANCE_KM", "place_tolerance_km", s.PlaceTolerance, 0, 2000),
		number("STOP_TOLERANCE_KM", "stop_tolerance_km", s.StopTolerance, 0, 2000),
		count("UNRELIABLE_TICKETS", "witness_tickets", s.WitnessTickets, 3),
		span("PURCHASE_WINDOW", "purchase_window", s.PurchaseWindow, 28*day),
		span("PROMPT_PURCHASE", "prompt_purchase", s.PromptPurchase, day),
		span("PURCHASE_MARGIN", "purchase_margin", s.PurchaseMargin, day),
		span("BOARDING_TIME", "boarding_time", s.BoardingTime, day),
		span("CHECK_PAUSE", "check_pause", s.CheckPause, day),
		span("CHECK_DURATION", "check_duration", s.CheckDuration, day),
		number("SALES_STANDARD_ERRORS", "sales_errors", s.SalesErrors, 0, 10),
		number("SALES_TOLERANCE", "sales_tolerance", s.SalesTolerance, 0, 1),
		count("SALES_TICKETS", "sales_tickets", s.SalesTickets, 1),
		count("OPERATOR_TERMINALS", "operator_terminals", s.OperatorTerminals, 2),
		number("SAM_DENSITY", "sam_density", s.SAMDensity, 0, 1),
		count("SAM_GAP", "sam_gap", s.SAMGap, 1),
		count("BURST_TICKETS", "burst_tickets", s.BurstTickets, 2),
		count("BURST_SECONDS", "burst_seconds", s.BurstSeconds, 1),
		count("REPLAY_TICKETS", "replay_tickets", s.ReplayTickets, 3),
		count("REPLAY_ROUNDS", "replay_rounds", s.ReplayRounds, 2),
		count("MIX_CONTROLS", "mix_controls", s.MixControls, 4),
		number("MIX_DIFFERENCE", "mix_difference", s.MixDifference, 0, 1),
	}
}

// Validate names the first setting that is out of its range.
func (s Settings) Validate() error {
	for _, t := range s.thresholds() {
		if inRange := t.value >= t.low && t.value <= t.high; !inRange {
			return fmt.Errorf("setting KONTROLLWERK_FRAUD_%s: want %s", t.setting, t.want)
		}
	}
	return nil
}

func (s Settings) params() store.Params {
	params := store.Params{"max_evidence": store.Int(MaxEvidence)}
	for _, t := range s.thresholds() {
		if params[t.param] = store.Float(t.value); t.value == float64(int64(t.value)) {
			params[t.param] = store.Int(int64(t.value))
		}
	}
	return params
}
