package sales

import (
	"math"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/schemas/model"
)

// Prices gives a product's official price on a day.
type Prices func(product model.ProductID, level string, day time.Time) (model.Cents, bool)

// The Deutschlandtickets that the clearing report's ticket types stand for.
const (
	normalTicket   = 9999
	jobTicket      = 9998
	semesterTicket = 9996
)

// ticketTypes are the clearing report's types by product number.
var ticketTypes = map[uint32]uint8{normalTicket: 1, jobTicket: 2, semesterTicket: 6}

const otherTicketType = 4

// pricedAs is the product whose price applies: reports list job and semester tickets under
// the normal product, with their type.
func pricedAs(product model.ProductID, ticketType uint8) model.ProductID {
	for number, ofNumber := range ticketTypes {
		if product.Number == normalTicket && ticketType == ofNumber {
			return model.ProductID{PV: product.PV, Number: number}
		}
	}
	return product
}

// wholeMonths rounds a validity, so that a day more or less changes nothing. issued.sql does the same.
func wholeMonths(days int) int { return max(1, int(math.Round(float64(days)/30.4375))) }

// monthlyPrices are the official prices of a Deutschlandticket's months, or the one price of any
// other ticket. A semester has one price, and a month whose price is not yet known has the last.
func monthlyPrices(prices Prices, product model.ProductID, level string, firstDay time.Time, months int) []model.Cents {
	first, known := prices(product, level, firstDay)
	if !known {
		return nil
	}
	all := []model.Cents{first}
	for age := 1; age < months && product.IsDeutschlandticket(); age++ {
		price, known := prices(product, level, (berlin.MonthOf(firstDay) + berlin.Month(age)).Start())
		if !known || product.Number == semesterTicket {
			price = all[age-1]
		}
		all = append(all, price)
	}
	return all
}

// longestPaidAhead is the most months that a Deutschlandticket is taken to be paid for at once.
const longestPaidAhead = 12

// officialPrices are those of one of the group's tickets, and nil if there are none. A
// Deutschlandticket that cost no more than one month, or runs for years, is a subscription that
// was not reported as one: it has one month's price, and doubtful is set.
func (g *group) officialPrices(prices Prices) (monthly []model.Cents, doubtful bool) {
	monthly = monthlyPrices(prices, pricedAs(g.Product, g.ticketType), g.PriceLevel, g.firstDay, min(g.wholeMonths, longestPaidAhead+1))
	if len(monthly) < 2 {
		return monthly, false
	}
	paid := g.paid() / model.Cents(g.count)
	if len(monthly) > longestPaidAhead || paid > 0 && paid <= monthly[0] {
		return monthly[:1], true
	}
	return monthly, false
}

// plausibleFactor is how far reported income may lie from the official price. Subsidised tickets
// stay within it, and a slipped decimal mark does not.
const plausibleFactor = 8

// contradicts reports totals whose count and income cannot both be right, and what the count
// brings at the official price.
func (g *group) contradicts(prices Prices) (expected model.Cents, doubtful bool) {
	if g.source != Total || g.count == 0 {
		return 0, false
	}
	monthly, _ := g.officialPrices(prices)
	expected = total(monthly) * model.Cents(g.count)
	ratio := float64(g.cents) / float64(expected)
	return expected, expected != 0 && (ratio < 1.0/plausibleFactor || ratio > plausibleFactor)
}

func total(amounts []model.Cents) (cents model.Cents) {
	for _, amount := range amounts {
		cents += amount
	}
	return cents
}

// monthsPart is one of a price's equal parts. The first months get the odd cents.
func monthsPart(price model.Cents, months, age int) model.Cents {
	if price < 0 {
		return -monthsPart(-price, months, age)
	}
	return (price + model.Cents(months-1-age)) / model.Cents(months)
}
