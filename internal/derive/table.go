// Package derive keeps derived tables current: the counts, the dashboard's tables, the rides and
// the fraud facts. It computes a partition again when its inputs changed, and never adds to an
// earlier result, so duplicates, replays, corrections and erasures cannot leave a wrong row behind.
package derive

import (
	"context"
	"fmt"
	"hash/fnv"
	"maps"
	"slices"
	"time"

	"kontrollwerk/internal/store"
)

// Day is a calendar day in Europe/Berlin, as YYYY-MM-DD. A month goes by its first day.
type Day string

// Date is the start of the day in UTC, as ClickHouse's Date columns are read and written.
func (d Day) Date() time.Time {
	date, _ := time.Parse(time.DateOnly, string(d)) // days come from the store
	return date
}

// Month is the first day of d's month.
func (d Day) Month() Day { return d[:len("2006-01-")] + "01" }

// Grain is the part of a table that is computed at once.
type Grain int

const (
	// Daily queries get the parameters days, first and last, and compute several days at once.
	Daily Grain = iota
	// Monthly queries get the parameter month. One that uses low and high runs for each Share.
	Monthly
	// Whole queries compute all partitions. Readers still notice only those that came out differently.
	Whole
)

// allTime is the one unit of a Whole table, and the partition of a source that has none.
const allTime Day = "1970-01-01"

// Table declares a MergeTree table that is partitioned by its Date column `day`. Erasure finds a
// ticket in it by the names of its columns: see internal/privacy.
type Table struct {
	Name  string
	Lock  Lock
	Grain Grain
	// Version is raised when Fill changes. A changed query or setting is noticed without.
	Version int
	// Inputs are all that the table is computed from. It has the days or months that the first has.
	Inputs []Input
	// Settings are the queries' parameters for a day or month. Only those that a query names count.
	Settings func(Day) store.Params
	Queries  []Query
	// Fill replaces the default, which inserts the rows of each query.
	Fill func(ctx context.Context, step Step) error
}

// Input is a source with the window of it that one day or month of a table reads.
type Input struct {
	From Source
	// Before and After widen the window by so many days or months, or by Always.
	Before, After int
	// Only, if set, narrows the window.
	Only func(computed, read Day) bool
}

// Always is a window without an end.
const Always = -1

// AllOf is an input without a window.
func AllOf(source Source) Input { return Input{From: source, Before: Always, After: Always} }

func (g Grain) unitOf(day Day) Day {
	return [...]Day{Daily: day, Monthly: day.Month(), Whole: allTime}[g]
}

func (g Grain) shift(unit Day, by int) Day {
	if g == Monthly {
		return Day(unit.Date().AddDate(0, by, 0).Format(time.DateOnly))
	}
	return Day(unit.Date().AddDate(0, 0, by).Format(time.DateOnly))
}

// window cuts what a unit reads out of a source's days, which are in order.
func (in Input) window(grain Grain, unit Day, days []Day) []Day {
	if grain != Whole && in.After != Always {
		end, _ := slices.BinarySearch(days, grain.shift(unit, in.After+1))
		days = days[:end]
	}
	if grain != Whole && in.Before != Always {
		start, _ := slices.BinarySearch(days, grain.shift(unit, -in.Before))
		days = days[start:]
	}
	return days
}

// wanted gives each unit that the table should have, with the fingerprint of all that it
// follows from and the rows of its first input.
func (t *Table) wanted(ctx context.Context, seen *snapshot) (map[Day]state, error) {
	wanted := map[Day]state{}
	for i, in := range t.Inputs {
		states, err := in.From.states(ctx, seen)
		if err != nil {
			return nil, err
		}
		days := slices.Sorted(maps.Keys(states))
		for _, day := range days {
			if unit := t.Grain.unitOf(day); (i == 0 || t.Grain == Whole) && (in.Only == nil || in.Only(unit, day)) {
				wanted[unit] = state{wanted[unit].fingerprint, wanted[unit].rows + states[day].rows}
			}
		}
		for unit, sum := range wanted {
			for _, day := range in.window(t.Grain, unit, days) {
				if in.Only == nil || in.Only(unit, day) {
					sum.fingerprint += Hash(i, day, states[day].fingerprint)
				}
			}
			wanted[unit] = sum
		}
	}
	for unit, sum := range wanted {
		settings, definition := t.settings(unit), Hash(t.Version)
		for _, query := range t.Queries {
			definition = Hash(definition, query.Fingerprint(settings))
		}
		wanted[unit] = state{Hash(definition, sum.fingerprint), sum.rows}
	}
	return wanted, nil
}

func (t *Table) settings(unit Day) store.Params {
	if t.Settings == nil {
		return nil
	}
	return t.Settings(unit)
}

// Params are what the table's queries get for these days, or for this month.
func (t *Table) Params(units ...Day) store.Params {
	params := AllTickets.Params()
	params["days"], params["month"] = store.Array(units, store.Text), store.Text(units[0].Month())
	params["first"], params["last"] = store.Text(units[0]), store.Text(units[len(units)-1])
	maps.Copy(params, t.settings(units[0]))
	return params
}

// Hash hashes values that print the same whenever they are equal. It is never 0.
func Hash(values ...any) uint64 {
	hash := fnv.New64a()
	fmt.Fprintln(hash, values...)
	// These hashes are added up, so each bit must depend on the last bytes too.
	sum := hash.Sum64()
	sum = (sum ^ sum>>32) * 0x9E3779B97F4A7C15
	return max(sum^sum>>29, 1)
}
