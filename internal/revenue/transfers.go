package revenue

import (
	"cmp"
	"slices"

	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/schemas/model"
)

// Balance sets what a party took in as a seller against what it is entitled to.
type Balance struct {
	Party       scheme.Receiver `json:"party"`
	Takings     model.Cents     `json:"takings_cents"`
	Entitlement model.Cents     `json:"entitlement_cents"`
	// The same two, as far as they changed in closed months.
	TakingsCorrection     model.Cents `json:"takings_correction_cents"`
	EntitlementCorrection model.Cents `json:"entitlement_correction_cents"`
	// Cents is what it receives, or pays if negative.
	Cents model.Cents `json:"cents"`
}

// Transfer is a payment that evens out balances.
type Transfer struct {
	From  scheme.Receiver `json:"from"`
	To    scheme.Receiver `json:"to"`
	Cents model.Cents     `json:"cents"`
}

func balances(takings map[model.OrgID]model.Cents, shares []Share, earlier *corrections) []Balance {
	parties := map[scheme.Receiver]*Balance{}
	of := func(party scheme.Receiver) *Balance {
		if parties[party] == nil {
			parties[party] = &Balance{Party: party}
		}
		return parties[party]
	}
	for seller, cents := range takings {
		of(scheme.Receiver(seller.String())).Takings += cents
	}
	for _, share := range shares {
		of(share.Receiver).Entitlement += share.Cents
	}
	for seller, cents := range earlier.takings {
		if cents != 0 {
			of(scheme.Receiver(seller.String())).TakingsCorrection += cents
		}
	}
	for _, correction := range earlier.shares {
		of(correction.Receiver).EntitlementCorrection += correction.Cents
	}
	all := []Balance{}
	for _, party := range sortedKeys(parties) {
		b := parties[party]
		b.Cents = b.Entitlement + b.EntitlementCorrection - b.Takings - b.TakingsCorrection
		all = append(all, *b)
	}
	return all
}

// transfers evens out balances that add up to zero, in fewer payments than there are
// parties. Equal amounts pair off first; then the largest debt goes to the largest claim.
func transfers(balances []Balance) []Transfer {
	open, payments := list(balances), []Transfer{}
	for {
		open = slices.DeleteFunc(open, func(b Balance) bool { return b.Cents == 0 })
		if len(open) < 2 {
			break
		}
		slices.SortStableFunc(open, func(a, b Balance) int { return cmp.Compare(a.Cents, b.Cents) })
		payer, payee := nextPair(open)
		cents := min(-payer.Cents, payee.Cents)
		payments = append(payments, Transfer{payer.Party, payee.Party, cents})
		payer.Cents, payee.Cents = payer.Cents+cents, payee.Cents-cents
	}
	slices.SortFunc(payments, func(a, b Transfer) int { return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To)) })
	return payments
}

func nextPair(sorted []Balance) (payer, payee *Balance) {
	for low, high := 0, len(sorted)-1; low < high; {
		switch sum := sorted[low].Cents + sorted[high].Cents; {
		case sum == 0:
			return &sorted[low], &sorted[high]
		case sum < 0:
			low++
		default:
			high--
		}
	}
	return &sorted[0], &sorted[len(sorted)-1]
}
