package revenue

import (
	"cmp"
	"fmt"
	"strings"

	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

var methodTexts = [][2]string{
	{"Revenue", "Issuances whose first day of validity is in the month, less those returned, plus the monthly price of running " +
		"subscriptions and imported sales totals. A sale goes to the first pool that matches it."},
	{"Rounding", "Each split rounds by largest remainder. A tie goes to the receiver that sorts first as text."},
	{"Rides", "Controls of one ticket, operator and line are one ride until the scheme's ride gap is exceeded. A pool's rides " +
		"leave out invalid tickets and include undecided ones."},
	{"Usage", "In each stratum: boardings × the pool's rides ÷ passengers checked. A stratum with too few rides borrows the " +
		"rate of its line or operator. A split with a measure takes person-kilometres likewise, and converts by a length ratio " +
		"where door checks meet person-kilometres or roving checks meet boardings."},
	{"Intervals", "95 %, by a jackknife over 64 random groups of tickets and of vehicles. They cover the chance of who was checked and of which trips were counted, but not " +
		"wrong passenger counts, borrowed rates or selective scanning."},
	{"Corrections", "A closed month is settled again under its own scheme, or that of its final account. The difference from all that was booked for it is the correction."},
}

func (s *Statement) methodTable() export.Table {
	table := export.Table{Key: "method", Title: "Method and inputs", Columns: export.Columns("item", "Item", "value", "Value")}
	add := func(item, value string) {
		if value != "" {
			table.Add(export.Text(item), export.Text(value))
		}
	}
	add("Statement", s.heading())
	for _, text := range methodTexts {
		add(text[0], text[1])
	}
	add("Weighting", string(s.Weighting))
	add("Fingerprint of all inputs", s.Inputs.Fingerprint)
	add("Fingerprint of the sales", s.Inputs.Sales)
	add("Fingerprint of the key tables", s.Inputs.Keys)
	add("Fingerprint of the boardings", s.Inputs.Boardings)
	add("Fingerprint of the controls", s.Inputs.Controls)
	add("Master data version", fmt.Sprint(s.Inputs.MasterVersion))
	for _, kind := range sortedKeys(s.Inputs.Versions) {
		add("Version of the imported "+kind, fmt.Sprint(s.Inputs.Versions[kind]))
	}
	add("SHA-256 of the scheme", s.Scheme.SHA256)
	for i, line := range strings.Split(s.Scheme.Text, "\n") {
		add(fmt.Sprint("Scheme, line ", i+1), strings.TrimRight(line, "\r "))
	}
	return table
}

// Compare sets two settlements side by side: each receiver's total, and then each pool.
// The names head the two columns.
func Compare(first, second *Statement, firstName, secondName string) []export.Table {
	amounts := export.Columns("first_cents", firstName, "second_cents", secondName, "difference_cents", "Difference", "change", "Change")
	cells := func(first, second model.Cents) []export.Cell {
		return []export.Cell{export.Money(first), export.Money(second), export.Money(second - first), export.Percent(float64(second-first) / float64(first))}
	}
	receivers := export.Table{
		Key: "receivers", Title: "By receiver", Columns: append(export.Columns("receiver", "Receiver"), amounts...),
		Notes: []string{first.Period().String() + ", without corrections"},
		Total: append([]export.Cell{totalCell}, cells(first.Cents, second.Cents)...),
	}
	pools := export.Table{Key: "shares", Title: "By pool", Columns: append(export.Columns("pool", "Pool", "receiver", "Receiver"), amounts...)}
	totals := map[scheme.Receiver]difference{}
	for _, d := range compareShares(first.poolShares(), second.poolShares()) {
		pools.Add(append([]export.Cell{export.Text(d.Pool), export.Text(d.Receiver)}, cells(d.First, d.Second)...)...)
		totals[d.Receiver] = difference{First: totals[d.Receiver].First + d.First, Second: totals[d.Receiver].Second + d.Second}
	}
	for _, receiver := range sortedKeys(totals) {
		receivers.Add(append([]export.Cell{export.Text(receiver)}, cells(totals[receiver].First, totals[receiver].Second)...)...)
	}
	return first.named(append([]export.Table{receivers, pools}, agedKeysTables(first, second)...)...)
}

// poolShares are the shares by pool, which a final account has in its months.
func (s *Statement) poolShares() (shares []Share) {
	if s.Final == nil {
		return s.Shares
	}
	for _, month := range s.Months {
		shares = append(shares, month.Shares...)
	}
	return shares
}

// SummaryTable lists statements.
func SummaryTable(summaries []Summary) export.Table {
	table := export.Table{Key: "statements", Title: "Statements", Columns: export.Columns("month", "Month", "status", "Status",
		"number", "Number", "at", "Since", "cents", "EUR", "scheme", "Scheme", "id", "SHA-256")}
	for _, s := range summaries {
		var number export.Cell
		if s.Status == StatusClosed {
			number = export.Int(s.Number)
		}
		table.Add(export.Text(s.Period().String()), export.Text(s.Status), number, export.Time(s.At), export.Money(s.Cents),
			export.Text(cmp.Or(s.Scheme, "unnamed")), export.Text(s.ID))
	}
	return table
}
