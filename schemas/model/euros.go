package model

import "fmt"

// Euros is the exact amount with a point and two decimals, such as -1234.05.
func (c Cents) Euros() string {
	sign, size := "", uint64(c)
	if c < 0 {
		sign, size = "-", -size
	}
	return fmt.Sprintf("%s%d.%02d", sign, size/100, size%100)
}
