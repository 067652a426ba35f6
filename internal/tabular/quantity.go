package tabular

import (
	"math"
	"strconv"
	"strings"
)

// Quantity reads a number that is not negative and may have both decimals and thousands
// marks, such as a weight or a distance. A per cent sign is dropped.
func (r *Row) Quantity(name string) float64 {
	text := strings.TrimSpace(strings.TrimSuffix(r.Need(name), "%"))
	if whole, err := strconv.ParseUint(text, 10, 53); err == nil {
		return float64(whole)
	}
	// Spreadsheets write semicolons where the decimal mark is a comma. The other mark stays ambiguous.
	mark := r.style(name).decimal
	if usual := map[byte]byte{';': ',', ',': '.'}[r.reader.table.delimiter]; mark == 0 && strings.IndexByte(text, usual) >= 0 {
		mark = usual
	}
	n, p := parseNumber(text, mark)
	if p != nil {
		r.failWith(name, p)
		return 0
	}
	value, _ := strconv.ParseFloat(n.digits+"e"+strconv.Itoa(n.exponent), 64)
	switch {
	case n.negative && value != 0:
		r.Fail(name, "is negative")
	case value > math.MaxInt64>>10:
		r.failWith(name, tooLarge)
	default:
		return value
	}
	return 0
}
