package split

import (
	"fmt"
	"math/big"
	"strings"

	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

// weighers are the methods. inCents means that a method hands each receiver some of the
// sales, and not a fraction of them all.
var weighers = map[scheme.Method]struct {
	weigh   func(splitter, *weighing, *scheme.Split, []stake)
	inCents bool
}{
	scheme.BySeller:   {splitter.bySeller, true},
	scheme.ByKey:      {splitter.byKey, false},
	scheme.ByPostcode: {splitter.byPostcode, true},
	scheme.ByUsage:    {splitter.byUsage, false},
	scheme.ByTicket:   {splitter.byTicket, true},
	scheme.ByTable:    {splitter.byTable, true},
}

func (s splitter) weigh(rule *scheme.Split, stakes []stake) *weighing {
	w := &weighing{claims: map[scheme.Receiver]*claim{}, inCents: weighers[rule.By].inCents}
	weighers[rule.By].weigh(s, w, rule, stakes)
	return w
}

func receiverOf(org model.OrgID) scheme.Receiver { return scheme.Receiver(org.String()) }

func (splitter) bySeller(w *weighing, rule *scheme.Split, stakes []stake) {
	w.lacking = "its sellers sold nothing"
	for _, stake := range stakes {
		if rule.Admits(stake.seller) {
			w.addStake(receiverOf(stake.seller), stake)
		}
	}
}

func (splitter) byKey(w *weighing, rule *scheme.Split, _ []stake) {
	for receiver, share := range rule.Shares {
		w.claims[receiver] = &claim{weight: share}
	}
}

func (s splitter) byPostcode(w *weighing, rule *scheme.Split, stakes []stake) {
	rules := rule.Postcodes
	if !s.HasPostcodes {
		w.lacking = "no postcodes are imported"
		return
	}
	w.lacking = "no sale has a postcode in a Land"
	shared := &exception{"with a postcode in several Länder", rules.Shared, nil}
	abroad := &exception{"to holders abroad", rules.Abroad, nil}
	unknown := &exception{"without a known postcode", rules.Unknown, nil}
	for _, stake := range stakes {
		switch place := scheme.Receiver(stake.place); {
		case place == scheme.Abroad:
			abroad.place(w, stake)
		case place == scheme.Unknown:
			unknown.place(w, stake)
		case strings.Contains(string(place), "+"):
			shared.place(w, stake)
		default:
			w.addStake(place, stake)
		}
	}
	for _, e := range []*exception{shared, abroad, unknown} {
		if e.sum != nil {
			w.notes = append(w.notes, e.note())
		}
	}
}

// exception is the rule for one kind of sale that lies in no single Land.
type exception struct {
	what string
	rule scheme.Receiver
	sum  *big.Rat
}

func (e *exception) place(w *weighing, s stake) {
	if e.sum == nil {
		e.sum = new(big.Rat)
	}
	e.sum.Add(e.sum, s.value())
	switch e.rule {
	case scheme.ProRata: // it has no weight, so it follows the others
	case scheme.Equally:
		lands := strings.Split(string(s.place), "+")
		for _, land := range lands {
			w.addStake(scheme.Receiver(land), s.times(big.NewRat(1, int64(len(lands)))))
		}
	default:
		w.addStake(e.rule, s)
	}
}

func (e *exception) note() string {
	fate := fmt.Sprintf("count for %q", e.rule)
	switch e.rule {
	case scheme.ProRata:
		fate = "follow all other sales pro rata"
	case scheme.Equally:
		fate = "count equally for each of them"
	}
	return fmt.Sprintf("Sales of %s EUR %s %s.", euros(e.sum), e.what, fate)
}

func euros(cents *big.Rat) string { return export.Euros(model.Cents(nearest(cents).Int64())) }

func nearest(value *big.Rat) *big.Int {
	shifted := new(big.Rat).Add(value, big.NewRat(1, 2))
	return new(big.Int).Div(shifted.Num(), shifted.Denom())
}
