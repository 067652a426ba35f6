package model

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

// VATRate is a rate of value added tax in per cent, such as "7" or "5.5". Empty is unknown.
type VATRate string

// ErrVATRate continues a sentence about the value that was read.
var ErrVATRate = errors.New("is not a VAT rate such as 7 or 19 %")

// ParseVATRate reads 7, 7,0 or 7 %, and 0.07, which is how a spreadsheet stores 7 %.
func ParseVATRate(text string) (VATRate, error) {
	const highest = 30 // above any in Europe: this is an amount of tax
	number, inPercent := strings.CutSuffix(strings.TrimSpace(text), "%")
	percent, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(number), ",", ".", 1), 64)
	if percent < 1 && !inPercent {
		percent *= 100
	}
	tenths := math.Round(percent * 10)
	if err != nil || !(percent >= 0 && percent <= highest) || math.Abs(percent*10-tenths) > 1e-6 {
		return "", ErrVATRate
	}
	return VATRate(strconv.FormatFloat(math.Abs(tenths)/10, 'f', -1, 64)), nil
}

// PerMille is the rate in thousandths, and 0 if it is unknown.
func (r VATRate) PerMille() int64 {
	percent, _ := strconv.ParseFloat(string(r), 64)
	return int64(math.Round(percent * 10))
}

// Within is the tax that a gross amount contains. Half a cent is rounded away from zero.
func (r VATRate) Within(gross Cents) Cents {
	if gross < 0 {
		return -r.Within(-gross)
	}
	rate := Cents(r.PerMille())
	return (2*gross*rate + 1000 + rate) / (2 * (1000 + rate))
}
