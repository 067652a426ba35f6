// Package simulate makes a month of synthetic ticket sales and controls, with planted fraud,
// its honest look-alikes, and the master data that is needed to judge them.
//
// Riders travel on a timetable, and controls arise where they meet a terminal. What a case
// proves is decided from what happened in this world: the package knows no fraud rule.
package simulate

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"time"

	"kontrollwerk/internal/lab/simulate/network"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/timetable"
)

// The range of Options.Controls.
const (
	MinControls = 1_000
	MaxControls = 20_000_000
)

// DefaultMonth is November 2026.
var DefaultMonth = berlin.MonthOf(berlin.Date(2026, time.November, 1, 0, 0, 0))

// Options decide the world. Equal options give equal bytes.
type Options struct {
	Seed uint64
	// Controls is the number of control events to aim for. The world is sized to come close.
	Controls int
	// Month is DefaultMonth if zero.
	Month berlin.Month
	// NoFraud leaves the fraud out. The look-alikes and wrong clocks stay.
	NoFraud bool
	// Varied draws how people and devices behave from wide ranges, by the seed.
	Varied bool
	// Timetable, if set, is where most riders travel.
	Timetable []*timetable.Line
}

// Validate refuses a size or month that the world cannot have.
func (o Options) Validate() error {
	if o.Controls < MinControls || o.Controls > MaxControls {
		return fmt.Errorf("%d controls: want %d to %d", o.Controls, MinControls, MaxControls)
	}
	if year := o.Month.Start().Year(); o.Month != 0 && (year < 2024 || year > 2090) {
		return fmt.Errorf("month %s: want one in the years 2024 to 2090", o.Month)
	}
	return nil
}

// ReadTimetable reads a GTFS or DINO folder for Options.Timetable. No folder gives none.
func ReadTimetable(ctx context.Context, folder string) ([]*timetable.Line, error) {
	if folder == "" {
		return nil, nil
	}
	lines, err := timetable.Read(ctx, os.DirFS(folder), func(string, int, string) {})
	if err != nil {
		return nil, fmt.Errorf("timetable %s: %w", folder, err)
	}
	return append([]*timetable.Line{}, lines...), nil
}

// World is one synthetic month. It can be run once.
type World struct {
	options Options
	traits  traits
	// hotSpot is the town in which accomplices gather.
	hotSpot    *network.Town
	random     *rand.Rand
	start, end instant
	// days holds the time from which each day's timetable counts.
	days         []instant
	firstWeekday time.Weekday

	network   *network.Network
	operators []*operator
	terminals []*terminal
	// crews holds, by line and vehicle, the terminal that is aboard today.
	crews  [][]*terminal
	market *market
	riders []*rider
	// boarding is reused: there are ten for each control.
	boarding boarding

	timeline queue[func()]
	outbox   queue[message]
	printer  printer

	cases   []*plot
	blocked []*ticket
	totals  map[salesGroup]int
	// boardings holds, by line, the true count for each tariff.
	boardings [][len(usageTariffs)]int
	summary   Summary
}

// Summary counts what a run has sent. Controls, Issuances and Returns are distinct, sound events.
type Summary struct {
	Messages, Controls, Issuances, Returns, Repeats, Broken int
	Riders, Terminals, Lines, Stops                         int
	// Frauds counts the planted cases that left evidence.
	Frauds, LookAlikes int
}

// New builds the world as it is when the month begins.
func New(options Options) (*World, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	if options.Month == 0 {
		options.Month = DefaultMonth
	}
	w := &World{
		options: options, random: rand.New(rand.NewPCG(options.Seed, uint64(options.Month))),
		start: instantOf(options.Month.Start()), end: instantOf(options.Month.End()), totals: map[salesGroup]int{},
		firstWeekday: options.Month.Start().Weekday(), traits: standardTraits,
	}
	if options.Varied {
		w.traits = drawTraits(options.Seed)
	}
	// Counting back from noon keeps the timetable right on the days when the clocks change.
	for date := options.Month.Start(); date.Before(options.Month.End()); date = date.AddDate(0, 0, 1) {
		w.days = append(w.days, instantOf(berlin.Date(date.Year(), date.Month(), date.Day(), 12, 0, 0))-12*hour)
	}
	const controlsPerTownLine = 70_000
	w.network = network.New(w.random, max(2, options.Controls/controlsPerTownLine), w.traits.railSpeed)
	w.hotSpot = w.network.Towns[options.Seed%uint64(len(w.network.Towns))]
	if options.Timetable != nil {
		if err := w.network.Import(w.random, options.Timetable); err != nil {
			return nil, err
		}
	}
	w.boardings = make([][len(usageTariffs)]int, len(w.network.Lines))
	w.equipOperators()
	w.openMarket()
	w.populate()
	w.plantLookAlikes()
	if !options.NoFraud {
		w.plantTicketFraud()
		w.plantSellerFraud()
		w.plantTerminalFraud()
	}
	w.schedulePassSales()
	w.advance(w.start)
	return w, nil
}

// Run lives through the month and hands over each message in the order of its arrival.
func (w *World) Run(ctx context.Context, emit func(*Message) error) (Summary, error) {
	err := w.live(func(until instant) error { return w.deliver(ctx, until, emit) })
	w.summary.Riders, w.summary.Terminals = len(w.riders), len(w.terminals)
	w.summary.Lines, w.summary.Stops = len(w.network.Lines), len(w.network.Stops)
	for label := range w.Labels() {
		if !label.Fraud {
			w.summary.LookAlikes++
		} else if label.Evidence {
			w.summary.Frauds++
		}
	}
	return w.summary, err
}

// live calls dayIsOver each midnight, and once more when all has happened.
func (w *World) live(dayIsOver func(instant) error) error {
	for today := range w.days {
		w.assignCrews(today)
		for _, r := range w.riders {
			w.planDay(r, today)
		}
		midnight := w.days[today] + day
		w.advance(midnight)
		if err := dayIsOver(midnight); err != nil {
			return err
		}
	}
	w.advance(never)
	return dayIsOver(never)
}

// advance lets everything happen that is due before a time, in its true order.
func (w *World) advance(until instant) {
	for w.timeline.due(until) {
		w.timeline.pop()()
	}
}

func (w *World) chance(probability float64) bool { return w.random.Float64() < probability }

func (w *World) between(first, last instant) instant {
	return first + instant(w.random.Int64N(int64(last-first)+1))
}

// dayBetween draws the index of a day.
func (w *World) dayBetween(first, last int) int { return first + w.random.IntN(last-first+1) }

// scaled is a number of cases for a world of this size, and at least 2.
func (w *World) scaled(perMillionControls int) int {
	return max(2, int(w.traits.amount*float64(perMillionControls*w.options.Controls))/1_000_000)
}

func pick[T any](w *World, choices []T) T { return choices[w.random.IntN(len(choices))] }
