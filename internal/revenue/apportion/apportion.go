// Package apportion rounds exact amounts to whole cents without losing one.
package apportion

import (
	"math/big"
	"slices"

	"kontrollwerk/schemas/model"
)

// Sum adds exact values.
func Sum(values []*big.Rat) *big.Rat {
	sum := new(big.Rat)
	for _, value := range values {
		sum.Add(sum, value)
	}
	return sum
}

// Quotas are the exact parts of an amount, in proportion to weights whose sum is not zero.
func Quotas(amount model.Cents, weights []*big.Rat) []*big.Rat {
	perWeight := new(big.Rat).Quo(big.NewRat(int64(amount), 1), Sum(weights))
	quotas := make([]*big.Rat, len(weights))
	for i, weight := range weights {
		quotas[i] = new(big.Rat).Mul(weight, perWeight)
	}
	return quotas
}

// Round rounds quotas that add up to the amount, by largest remainder. A tie goes to the
// earlier quota. A negative amount mirrors the positive one, so a refund undoes its sale.
func Round(amount model.Cents, quotas []*big.Rat) []model.Cents {
	sign := model.Cents(1)
	if amount < 0 {
		sign = -1
	}
	cents := make([]model.Cents, len(quotas))
	remainders := make([]*big.Rat, len(quotas))
	order := make([]int, len(quotas))
	left := sign * amount
	for i, quota := range quotas {
		size := new(big.Rat).Mul(quota, big.NewRat(int64(sign), 1))
		floor := new(big.Int).Div(size.Num(), size.Denom())
		remainders[i], order[i] = size.Sub(size, new(big.Rat).SetInt(floor)), i
		cents[i] = sign * model.Cents(floor.Int64())
		left -= model.Cents(floor.Int64())
	}
	slices.SortStableFunc(order, func(a, b int) int { return remainders[b].Cmp(remainders[a]) })
	for _, i := range order[:left] {
		cents[i] += sign
	}
	return cents
}
