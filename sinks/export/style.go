package export

import (
	"time"

	"kontrollwerk/schemas/model"
)

// Style writes each kind of value, as one language does.
type Style interface {
	Date(time.Time) string
	Time(time.Time) string
	Int(int64) string
	Money(cents interface{ Euros() string }) string
	Number(float64) string
	Percent(fraction float64) string
}

// In is the cell in a style. Text is given unchanged.
func (c Cell) In(style Style) string {
	switch c.kind {
	case kindDate:
		return style.Date(c.time())
	case kindTime:
		return style.Time(c.time())
	case kindInteger:
		return style.Int(c.integer)
	case kindMoney:
		return style.Money(model.Cents(c.integer))
	case kindNumber:
		return style.Number(c.number)
	case kindPercent:
		return style.Percent(c.number)
	}
	return c.text
}

// Raw is a text cell's text unchanged, and any other cell as String gives it.
func (c Cell) Raw() string {
	if c.kind == kindText {
		return c.text
	}
	return c.String()
}

// IsNumeric reports whether the cell is a count, an amount, a number or a percentage.
func (c Cell) IsNumeric() bool { return c.kind.isNumeric() }

// Size is a numeric cell's value, for drawing it. Money is in cents, and other cells are 0.
func (c Cell) Size() float64 {
	if c.kind == kindInteger || c.kind == kindMoney {
		return float64(c.integer)
	}
	return c.number
}

// Instant is the time of a date or time cell, and the zero time for any other.
func (c Cell) Instant() time.Time {
	if c.kind == kindDate || c.kind == kindTime {
		return c.time()
	}
	return time.Time{}
}
