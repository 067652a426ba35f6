package simulate

import (
	"cmp"
	"slices"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/schemas/model"
)

// salesLedger turns issuances and returns into what the sellers' tills book for one month.
type salesLedger struct {
	month     berlin.Month
	issuances map[model.TicketID][]model.Issuance
	returns   map[model.TicketID]time.Time
}

// booking is a sale, a subscription's instalment or a refund.
type booking struct {
	*model.Issuance
	kind            string
	at, from, until time.Time
	cents           model.Cents
}

func newSalesLedger(month berlin.Month) *salesLedger {
	return &salesLedger{month: month, issuances: map[model.TicketID][]model.Issuance{}, returns: map[model.TicketID]time.Time{}}
}

func (l *salesLedger) add(event *model.Event) {
	if event.Return != nil {
		l.returns[event.Return.Ticket] = event.Return.Time
		return
	}
	// A ticket that is reported twice for one period was paid for once.
	next, known := *event.Issuance, l.issuances[event.Issuance.Ticket]
	if at := slices.IndexFunc(known, func(i model.Issuance) bool { return i.ValidFrom.Equal(next.ValidFrom) }); at < 0 {
		l.issuances[next.Ticket] = append(known, next)
	} else if next.Time.Before(known[at].Time) {
		known[at] = next
	}
}

// bookings are in the order of time.
func (l *salesLedger) bookings() (all []booking) {
	for ticket, issuances := range l.issuances {
		returned, cancelled := l.returns[ticket], -1
		slices.SortFunc(issuances, func(a, b model.Issuance) int { return a.ValidFrom.Compare(b.ValidFrom) })
		if !returned.IsZero() { // it ends the period that it falls in, or else the next
			for i, issuance := range issuances {
				if !issuance.ValidUntil.Before(returned) && (cancelled < 0 || !issuance.ValidFrom.After(returned)) {
					cancelled = i
				}
			}
		}
		for i := range issuances {
			isReturned := i == cancelled
			sale := booking{&issuances[i], "Verkauf", issuances[i].Time, issuances[i].ValidFrom, issuances[i].ValidUntil, issuances[i].Price.Value}
			if sale.MonthlyPrice.Set {
				// Each month is paid in advance, and one that has begun is not refunded.
				if sale.from.Before(l.month.Start()) {
					sale.at, sale.from = l.month.Start(), l.month.Start()
				}
				sale.until, sale.cents = sale.from.In(berlin.Location).AddDate(0, 1, 0), sale.MonthlyPrice.Value
				if !isReturned || !returned.Before(sale.from) {
					all = append(all, sale)
				}
				continue
			}
			if all = append(all, sale); isReturned {
				sale.kind, sale.at = "Erstattung", returned
				all = append(all, sale)
			}
		}
	}
	slices.SortFunc(all, func(a, b booking) int {
		return cmp.Or(a.at.Compare(b.at), cmp.Compare(a.Ticket, b.Ticket), a.from.Compare(b.from), cmp.Compare(b.kind, a.kind))
	})
	return all
}
