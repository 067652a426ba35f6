package apportion

import (
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"kontrollwerk/schemas/model"
)

func rats(values ...int64) (weights []*big.Rat) {
	for _, value := range values {
		weights = append(weights, big.NewRat(value, 1))
	}
	return weights
}

func TestKnownRoundings(t *testing.T) {
	for _, c := range []struct {
		amount  model.Cents
		weights []*big.Rat
		want    []model.Cents
	}{
		{100, rats(1, 1, 1), []model.Cents{34, 33, 33}},
		{-100, rats(1, 1, 1), []model.Cents{-34, -33, -33}},
		{31311, rats(45, 35, 20), []model.Cents{14090, 10959, 6262}},
		{1, rats(0, 1, 1), []model.Cents{0, 1, 0}},
		{50, rats(150, -100), []model.Cents{150, -100}},
		{1<<62 + 1, rats(1, 1), []model.Cents{1<<61 + 1, 1 << 61}},
	} {
		if got := Round(c.amount, Quotas(c.amount, c.weights)); !slices.Equal(got, c.want) {
			t.Errorf("%d by %v: got %v, want %v", c.amount, c.weights, got, c.want)
		}
	}
}

func TestSharesAddUpAndStayWithinACentOfTheirQuota(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		amount := model.Cents(random.Int64N(2e9) - 1e9)
		weights := make([]*big.Rat, 1+random.IntN(9))
		for i := range weights {
			weights[i] = big.NewRat(random.Int64N(1000)-200, 1+random.Int64N(50))
		}
		if Sum(weights).Sign() == 0 {
			continue
		}
		quotas := Quotas(amount, weights)
		left := amount
		for i, cents := range Round(amount, quotas) {
			left -= cents
			off := new(big.Rat).Sub(quotas[i], big.NewRat(int64(cents), 1))
			if off.Abs(off).Cmp(big.NewRat(1, 1)) >= 0 {
				t.Fatalf("%d by %v: share %d is %v from its quota", amount, weights, i, off)
			}
		}
		if left != 0 {
			t.Fatalf("%d by %v: %d cents are left", amount, weights, left)
		}
	}
}
