package revenue

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

// splitSheet gives a table of splits its formulas. Each is first worked out here, as a spreadsheet
// would. Where that gives another result than the exact arithmetic, the value stays an input.
type splitSheet struct {
	sheets
	key, sales, target string // the keys of the splits, of their sales, and of the shares that they add up to

	row, salesRow, targetRow int // where the next month begins in each
}

func (t *splitSheet) addColumns() {
	table := t.sheets[t.key]
	table.Columns = append(table.Columns, export.Columns("exact", "Exact, in cents", "whole_cents", "Rounded down", "remainder", "Remainder",
		"rounding_cents", "Rounding cent", "share_number", "Counts for share no.")...)
	for i := range table.Rows {
		table.Rows[i] = append(table.Rows[i], make([]export.Cell, 5)...)
	}
}

// origin is the sales from which an amount stems: a run of the month's lines, and of those some places.
type origin struct {
	first, end int
	places     []sales.Place
	land       bool // it has an equal part of a place in several Länder
}

// addMonth takes the month's shares in the order of the target table.
func (t *splitSheet) addMonth(s *Statement, shares []Share) {
	numbers := map[Share]int{}
	for i, share := range shares {
		numbers[Share{Pool: share.Pool, Receiver: share.Receiver}] = t.targetRow + i + 1
	}
	for _, root := range s.Pools {
		pool := string(root.Receiver)
		all := run(s.Sales, origin{end: len(s.Sales)}, func(line sales.Line) int { return strings.Compare(line.Pool, pool) })
		amounts, origins := map[*split.Node]string{}, map[*split.Node]origin{root: all}
		if formula, cents := t.sold(s.Sales, all); formula != "" && cents == float64(root.Cents) {
			amounts[root] = "ROUND(" + formula + ",2)"
		}
		root.Walk(func(path []*split.Node) {
			whole := path[len(path)-1]
			for i, part := range whole.Parts {
				amounts[part], origins[part] = fmt.Sprintf("{%s.cents@%d}", t.key, t.row+i), origins[whole].narrowed(s.Sales, whole.By, part)
				t.weigh(s, pool, t.row+i, whole.By, part, origins[part])
				if number := numbers[Share{Pool: pool, Receiver: part.Receiver}]; part.By == "" && number != 0 {
					*t.cell(t.key, t.row+i, "share_number") = export.Int(number)
					t.set(t.target, number-1, "cents", "ROUND(SUMIF({%[1]s.share_number},%[2]d,{%[1]s.cents}),2)", t.key, number)
				}
			}
			t.divide(whole, amounts[whole])
			t.row += len(whole.Parts)
		})
	}
	t.salesRow, t.targetRow = t.salesRow+len(s.Sales), t.targetRow+len(shares)
}

// run narrows an origin to the lines that compare as 0, which are sorted so.
func run(lines []sales.Line, o origin, compare func(sales.Line) int) origin {
	count := func(below int) int {
		n, _ := slices.BinarySearchFunc(lines[o.first:o.end], below, func(line sales.Line, below int) int { return 2*compare(line) - below })
		return o.first + n
	}
	o.first, o.end = count(-1), count(1)
	return o
}

func (o origin) narrowed(lines []sales.Line, by scheme.Method, part *split.Node) origin {
	seller, err := model.ParseOrgID(string(part.Receiver))
	switch {
	case part.HeldBack:
	case by == scheme.BySeller && err == nil:
		return run(lines, o, func(line sales.Line) int { return int(line.Seller) - int(seller) })
	case by == scheme.ByPostcode:
		o.places, o.land = part.Places, part.Receiver.IsLand()
	}
	return o
}

// sold is the formula for an origin's sales in euros, and their value in cents.
func (t *splitSheet) sold(lines []sales.Line, o origin) (formula string, cents float64) {
	if o.first == o.end {
		return "", 0
	}
	column := func(key string) string {
		return fmt.Sprintf("{%s.%s@%d:%d}", t.sales, key, t.salesRow+o.first, t.salesRow+o.end-1)
	}
	if o.places == nil {
		return "SUM(" + column("cents") + ")", float64(soldFor(lines[o.first:o.end]))
	}
	var terms []string
	for _, place := range o.places {
		lands, sum := 1, model.Cents(0)
		if o.land {
			lands += strings.Count(string(place), "+")
		}
		for _, line := range lines[o.first:o.end] {
			if line.Place == place {
				sum += line.Cents
			}
		}
		terms, cents = append(terms, fmt.Sprintf("SUMPRODUCT((%s=%q)*%s)/%d", column("place"), place, column("cents"), lands)), cents+float64(sum)/float64(lands)
	}
	return strings.Join(terms, "+"), cents
}

// weigh leads a weight back to the sales or the strata.
func (t *splitSheet) weigh(s *Statement, pool string, row int, by scheme.Method, part *split.Node, o origin) {
	switch {
	case part.HeldBack:
	case by == scheme.BySeller || by == scheme.ByPostcode:
		if formula, cents := t.sold(s.Sales, o); formula != "" && nearly(cents, part.Weight) {
			t.set(t.key, row, "weight", "ROUND(100*(%s),6)", formula)
		}
	case by == scheme.ByUsage && t.key == "splits":
		sum, ofPool := 0.0, -1
		for i := range t.sheets["strata"].Rows {
			if t.cell("strata", i, "pool").Raw() == pool && t.cell("strata", i, "operator").Raw() == string(part.Receiver) {
				sum, ofPool = sum+t.cell("strata", i, "estimate").Size(), i
			}
		}
		if ofPool >= 0 && nearly(sum, part.Weight) {
			t.set(t.key, row, "weight", "SUMPRODUCT(EXACT({strata.pool},{strata.pool@%d})*EXACT({strata.operator},{receiver})*{strata.estimate})", ofPool)
		}
	}
}

// divide fills the rows of one split: first each hold-back, then the parts that share the rest.
func (t *splitSheet) divide(whole *split.Node, amount string) {
	for i, part := range whole.Parts {
		if amount != "" {
			t.set(t.key, t.row+i, "amount_cents", "%s", amount)
		}
		if !part.HeldBack {
			for j := i + 1; j < len(whole.Parts); j++ {
				t.set(t.key, t.row+j, "amount_cents", "{%s.amount_cents@%d}", t.key, t.row+i)
			}
			t.round(t.row+i, amountBefore(whole, part), whole.Parts[i:])
			return
		}
		t.round(t.row+i, amountBefore(whole, part), whole.Parts[i:i+1])
		amount = fmt.Sprintf("ROUND({%[1]s.amount_cents@%[2]d}-{%[1]s.cents@%[2]d},2)", t.key, t.row+i)
	}
}

const signOfAmount = "IF({amount_cents}<0,-1,1)"

// fifthDecimal is where the formulas cut off the noise of floating point.
func fifthDecimal(cents float64) float64 { return math.Round(cents*1e5) / 1e5 }

// round shows the largest remainder at work on parts that begin in a row.
func (t *splitSheet) round(first int, amount model.Cents, parts []*split.Node) {
	sign, weights, held := math.Copysign(1, float64(amount)), 0.0, parts[0].HeldBack
	for _, part := range parts {
		weights += part.Weight
	}
	if held {
		weights = 1
	}
	exact, down, remainders, left := make([]float64, len(parts)), make([]float64, len(parts)), make([]float64, len(parts)), float64(amount)
	byWeight := weights != 0
	for i, part := range parts {
		exact[i] = float64(amount) * (part.Weight / weights)
		byWeight = byWeight && math.Abs(exact[i]-float64(part.Cents)) <= 1
	}
	for i, part := range parts {
		if !byWeight { // sales and cancellations cancel out, or nothing was there to go by
			exact[i] = float64(part.Cents)
		}
		down[i] = sign * math.Floor(fifthDecimal(sign*exact[i]))
		remainders[i], left = fifthDecimal(math.Abs(exact[i]-down[i])), left-down[i]
	}
	byRank := byWeight
	for i, part := range parts {
		rank := 0
		for j, other := range remainders {
			if other > remainders[i] || other == remainders[i] && j < i {
				rank++
			}
		}
		getsCent := held && remainders[i] >= 0.5 || !held && float64(rank) < math.Abs(left)
		byRank = byRank && getsCent == (float64(part.Cents) != down[i])
	}
	column := func(key string, last int) string { return fmt.Sprintf("{%s.%s@%d:%d}", t.key, key, first, last) }
	for i, part := range parts {
		row, last := first+i, first+len(parts)-1
		*t.cell(t.key, row, "exact"), *t.cell(t.key, row, "remainder") = export.Number(exact[i]), export.Number(remainders[i])
		*t.cell(t.key, row, "whole_cents"), *t.cell(t.key, row, "rounding_cents") = export.Money(model.Cents(down[i])), export.Money(part.Cents-model.Cents(down[i]))
		if byWeight {
			t.set(t.key, row, "exact", "{amount_cents}*100*{share}")
		}
		if byWeight && !held {
			t.set(t.key, row, "share", "{weight}/SUM(%s)", column("weight", last))
		}
		t.set(t.key, row, "whole_cents", "%[1]s*INT(ROUND(%[1]s*{exact},5))/100", signOfAmount)
		t.set(t.key, row, "remainder", "ROUND(ABS({exact}-{whole_cents}*100),5)")
		if byRank && held {
			t.set(t.key, row, "rounding_cents", "IF({remainder}>=0.5,%s/100,0)", signOfAmount)
		} else if byRank {
			t.set(t.key, row, "rounding_cents", "IF(SUMPRODUCT(--(%s>{remainder}))+SUMPRODUCT(--(%s={remainder}))<=ROUND(ABS({amount_cents}-SUM(%s))*100,0),%s/100,0)",
				column("remainder", last), column("remainder", row), column("whole_cents", last), signOfAmount)
		}
		t.set(t.key, row, "cents", "ROUND({whole_cents}+{rounding_cents},2)")
	}
}
