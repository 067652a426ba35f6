package scheme

import (
	"encoding/hex"
	"math"
	"slices"
	"strconv"
	"strings"

	"kontrollwerk/schemas/model"
)

// Category is all about a ticket that can decide its pool.
type Category struct {
	Product    model.ProductID
	Tariff     model.Tariff
	Room       model.RoomNumber
	PriceLevel string
	EAVCode    string
}

// CategoryOf reads stored columns. An unreadable ticket has no product, and matches only "*:*".
func CategoryOf(product, tariff string, room uint32, priceLevel, eavCode string) Category {
	id, _ := model.ParseProductID(product)
	return Category{id, model.Tariff(tariff), model.RoomNumber(room), priceLevel, eavCode}
}

// Selector matches a category if each of its lists is empty or has a matching entry.
type Selector struct {
	products    []pattern
	rooms       []pattern
	tariffs     []string
	priceLevels []string
	eavCodes    []string
}

// Matches reports whether tickets of the category are chosen.
func (s Selector) Matches(c Category) bool {
	return matchesNumber(s.products, c.Product.PV, c.Product.Number) &&
		matchesNumber(s.rooms, c.Product.PV, uint32(c.Room)) &&
		matchesText(s.tariffs, string(c.Tariff)) &&
		matchesText(s.priceLevels, c.PriceLevel) &&
		matchesText(s.eavCodes, c.EAVCode)
}

func matchesNumber(patterns []pattern, pv model.OrgID, number uint32) bool {
	return len(patterns) == 0 || slices.ContainsFunc(patterns, func(p pattern) bool {
		return p.pv.contains(uint32(pv)) && p.number.contains(number)
	})
}

func matchesText(choices []string, text string) bool {
	return len(choices) == 0 || slices.ContainsFunc(choices, func(choice string) bool { return strings.EqualFold(choice, text) })
}

// pattern is <PV org>:<number>, each side a number, a range or *.
type pattern struct{ pv, number span }

type span struct{ low, high uint32 }

func (s span) contains(number uint32) bool { return s.low <= number && number <= s.high }

func parseSpan(text string) (span, bool) {
	if strings.TrimSpace(text) == "*" {
		return span{0, math.MaxUint32}, true
	}
	first, last, isRange := strings.Cut(text, "-")
	if !isRange {
		last = first
	}
	low, lowErr := strconv.ParseUint(strings.TrimSpace(first), 10, 32)
	high, highErr := strconv.ParseUint(strings.TrimSpace(last), 10, 32)
	return span{uint32(low), uint32(high)}, lowErr == nil && highErr == nil && low <= high
}

func parseProduct(text string) (pattern, bool) {
	if text == "*" {
		text = "*:*"
	}
	org, number, _ := strings.Cut(text, ":")
	pv, pvOK := parseSpan(org)
	numbers, numbersOK := parseSpan(number)
	return pattern{pv, numbers}, pvOK && numbersOK
}

func parseRoom(text string) (pattern, bool) {
	if !strings.Contains(text, ":") {
		text = "*:" + text
	}
	return parseProduct(text)
}

var tariffNames = []string{
	string(model.TariffDeutschlandticket), string(model.TariffNRW), string(model.TariffVRR), string(model.TariffVRS),
	string(model.TariffWT), string(model.TariffAVV), string(model.TariffDB),
}

func parseTariff(text string) (string, bool) { return text, matchesText(tariffNames, text) }

func parsePriceLevel(text string) (string, bool) { return text, true }

func parseEAVCode(text string) (string, bool) {
	_, err := hex.DecodeString(text)
	return text, err == nil
}
