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
	Name        string          `json:"name,omitempty"`
	Takings     model.Cents     `json:"takings_cents"`
	Entitlement model.Cents     `json:"entitlement_cents"`
	// The same two, as far as they changed in the months that were settled again.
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

	FromName  string `json:"from_name,omitempty"`
	ToName    string `json:"to_name,omitempty"`
	Reference string `json:"reference,omitempty"` // for the payment, once the statement is closed
}

func balances(own Standing, months []*Statement) []Balance {
	parties := map[scheme.Receiver]*Balance{}
	of := func(party scheme.Receiver) *Balance {
		if parties[party] == nil {
			parties[party] = &Balance{Party: party}
		}
		return parties[party]
	}
	for seller, cents := range own.Takings {
		of(seller).Takings += cents
	}
	for _, share := range own.Shares {
		of(share.Receiver).Entitlement += share.Cents
	}
	takings := map[scheme.Receiver]model.Cents{}
	for _, month := range months {
		for seller, cents := range month.Proof.Now.Takings {
			takings[seller] += cents
		}
		for seller, cents := range month.Proof.Booked.Takings {
			takings[seller] -= cents
		}
		for _, d := range compareShares(month.Proof.Booked.Shares, month.Proof.Now.Shares) {
			if d.First != d.Second {
				of(d.Receiver).EntitlementCorrection += d.Second - d.First
			}
		}
	}
	for seller, cents := range takings {
		if cents != 0 {
			of(seller).TakingsCorrection = cents
		}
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
// parties. With an office, each deals with it alone. Otherwise equal amounts pair off first, and
// then the largest debt goes to the largest claim.
func transfers(balances []Balance, office scheme.Receiver) []Transfer {
	open, payments := list(balances), []Transfer{}
	if office != "" {
		for _, b := range keep(open, func(b Balance) bool { return b.Party != office }) {
			if b.Cents > 0 {
				payments = append(payments, Transfer{From: office, To: b.Party, Cents: b.Cents})
			} else if b.Cents < 0 {
				payments = append(payments, Transfer{From: b.Party, To: office, Cents: -b.Cents})
			}
		}
		open = nil
	}
	for {
		open = slices.DeleteFunc(open, func(b Balance) bool { return b.Cents == 0 })
		if len(open) < 2 {
			break
		}
		slices.SortStableFunc(open, func(a, b Balance) int { return cmp.Compare(a.Cents, b.Cents) })
		payer, payee := nextPair(open)
		cents := min(-payer.Cents, payee.Cents)
		payments = append(payments, Transfer{From: payer.Party, To: payee.Party, Cents: cents})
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
