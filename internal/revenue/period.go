package revenue

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/internal/platform/berlin"
)

const maxFinalMonths = 60

// Period is what a statement covers: one month, or the run of months of a final account.
type Period struct {
	First, Last berlin.Month
	Final       bool
}

// MonthOf is the period of a month's own statement.
func MonthOf(month berlin.Month) Period { return Period{month, month, false} }

// Year is the period of a calendar year's final account.
func Year(year int) Period {
	january := berlin.MonthOf(berlin.Date(year, time.January, 1, 0, 0, 0))
	return Period{january, january + 11, true}
}

// ParsePeriod reads 2026-11, 2026 or 2026-04..2027-03.
func ParsePeriod(text string) (p Period, err error) {
	if year, notAYear := strconv.Atoi(text); notAYear == nil && len(text) == len("2026") {
		return Year(year), Year(year).check()
	}
	first, last, isRun := strings.Cut(text, "..")
	if !isRun {
		last = first
	}
	if p.First, err = berlin.ParseMonth(first); err != nil {
		return p, err
	}
	if p.Last, err = berlin.ParseMonth(last); err != nil {
		return p, err
	}
	p.Final = isRun
	return p, p.check()
}

func (p Period) check() error {
	switch {
	case p.First < Year(1990).First || p.Last > Year(2099).Last:
		return fmt.Errorf("period %s: want the years 1990 to 2099", p)
	case p.Last < p.First:
		return fmt.Errorf("period %s ends before it begins", p)
	case p.Last-p.First >= maxFinalMonths:
		return fmt.Errorf("period %s: a final account has at most %d months", p, maxFinalMonths)
	}
	return nil
}

func (p Period) String() string {
	switch year := p.First.Start().Year(); {
	case !p.Final:
		return p.First.String()
	case p == Year(year):
		return strconv.Itoa(year)
	}
	return p.First.String() + ".." + p.Last.String()
}

// MarshalText writes what ParsePeriod reads.
func (p Period) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText is ParsePeriod.
func (p *Period) UnmarshalText(text []byte) (err error) {
	*p, err = ParsePeriod(string(text))
	return err
}

func (p Period) covers(month berlin.Month) bool { return p.First <= month && month <= p.Last }

// periodOf is the final period if there is one, and else the month.
func periodOf(month berlin.Month, final *Period) Period {
	if final != nil {
		return *final
	}
	return MonthOf(month)
}
