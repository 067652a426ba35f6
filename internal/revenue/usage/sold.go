package usage

import (
	"cmp"
	"slices"

	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/schemas/model"
)

// SoldTicket is an issued ticket whose rides are wanted. Sale is the caller's own number.
type SoldTicket struct {
	Ticket TicketHash
	Sale   int32
	Pool   int32
}

// Sold matches rides to issuances. A nil *Sold matches nothing.
type Sold struct {
	tickets    []SoldTicket      // sorted
	starts     []int32           // the first of tickets with each prefix of the hash, or a higher one
	categories []scheme.Category // by Sale
	kinds      []ticketKind      // by Sale
	decidePool bool
	followed   []bool // by pool
	sightings  []sighting
	strata     []uint32 // of all sightings' rides
	found      []int    // reused by find
}

// sighting is the rides strata[from:to] of tickets[ticket]. A ticket that was seen under
// two identities has two.
type sighting struct {
	ticket   int
	from, to int
}

// NewSold keeps the rides of the tickets whose pool is followed. With decidePool, a ride
// belongs to the pool of its ticket's issuance, whatever the control says. The categories are those of each Sale.
func NewSold(tickets []SoldTicket, categories []scheme.Category, decidePool bool, followed []bool) *Sold {
	slices.SortFunc(tickets, func(a, b SoldTicket) int {
		if a.Ticket != b.Ticket {
			return cmp.Compare(a.Ticket, b.Ticket)
		}
		return int(a.Sale - b.Sale)
	})
	starts := make([]int32, 1<<soldPrefixBits+1)
	for _, sold := range tickets {
		starts[sold.Ticket.prefix()+1]++
	}
	for prefix := range 1 << soldPrefixBits {
		starts[prefix+1] += starts[prefix]
	}
	return &Sold{tickets: tickets, starts: starts, categories: categories, decidePool: decidePool, followed: followed}
}

// A search through millions of tickets would miss the cache at most of its steps.
const soldPrefixBits = 18

func (h TicketHash) prefix() int { return int(h >> (64 - soldPrefixBits)) }

func (s *Sold) any() bool { return s != nil && len(s.tickets) > 0 }

// reserve spares record the copying of a list that may grow by every control.
func (s *Sold) reserve(controls uint64) {
	if s.any() && slices.Contains(s.followed, true) {
		s.strata, s.sightings = make([]uint32, 0, controls), make([]sighting, 0, len(s.tickets))
	}
}

func (s *Sold) find(identities []TicketHash) []int {
	if !s.any() {
		return nil
	}
	s.found = s.found[:0]
	for _, identity := range identities {
		for i := s.starts[identity.prefix()]; i < s.starts[identity.prefix()+1]; i++ {
			if s.tickets[i].Ticket == identity {
				s.found = append(s.found, int(i))
			}
		}
	}
	return s.found
}

func (s *Sold) findSegments(segments *segments) {
	if !s.any() {
		return
	}
	s.kinds = make([]ticketKind, len(s.categories))
	known := make([]bool, len(s.categories))
	for _, sold := range s.tickets {
		if !known[sold.Sale] {
			s.kinds[sold.Sale], known[sold.Sale] = segments.kindOf(int(sold.Pool), s.categories[sold.Sale]), true
		}
	}
}

// decide gives a ride the pool and the room of its issuance, unless its control tells more.
func (s *Sold) decide(found []int, ride *control) {
	if len(found) == 0 {
		return
	}
	sale := s.kinds[s.tickets[found[0]].Sale]
	if sale.pool == ride.pool && sale.detail >= max(1, ride.detail) || sale.pool != ride.pool && s.decidePool {
		ride.ticketKind = sale
	}
}

func (s *Sold) record(found []int, strata []uint32) {
	for _, ticket := range found {
		if len(strata) > 0 && s.followed[s.tickets[ticket].Pool] {
			s.sightings = append(s.sightings, sighting{ticket, len(s.strata), len(s.strata) + len(strata)})
			s.strata = append(s.strata, strata...)
		}
	}
}

// renumber gives the strata their final numbers, and puts the sightings into an order that
// does not depend on how they were read.
func (s *Sold) renumber(position []uint32) {
	if s == nil {
		return
	}
	for i, stratum := range s.strata {
		s.strata[i] = position[stratum]
	}
	slices.SortStableFunc(s.sightings, func(a, b sighting) int { return a.ticket - b.ticket })
}

// Portion is an operator's part of one ticket.
type Portion struct {
	Operator model.OrgID
	Fraction float64
}

// Follow visits each of the pool's tickets that rode with an admitted operator. Its
// portions weigh each ride by boardings ÷ checked, and add up to one.
func (s *Sold) Follow(sample *Sample, pool int, admits func(model.OrgID) bool, visit func(sale int32, portions []Portion)) {
	weights := make([][]Portion, len(sample.Strata))
	for i := range weights {
		for payee, part := range sample.Strata[i].payees() {
			if admits(payee) {
				weights[i] = append(weights[i], Portion{payee, part.fraction() * sample.RideWeight(i)})
			}
		}
	}
	var portions []Portion
	for i, seen := range s.sightings {
		ticket := s.tickets[seen.ticket]
		if int(ticket.Pool) != pool {
			continue
		}
		for _, stratum := range s.strata[seen.from:seen.to] {
			for _, weight := range weights[stratum] {
				portions = addPortion(portions, weight)
			}
		}
		if last := i+1 == len(s.sightings) || s.sightings[i+1].ticket != seen.ticket; last && len(portions) > 0 {
			visit(ticket.Sale, normalised(portions))
			portions = portions[:0]
		}
	}
}

func addPortion(portions []Portion, ride Portion) []Portion {
	if ride.Fraction == 0 {
		return portions
	}
	for i := range portions {
		if portions[i].Operator == ride.Operator {
			portions[i].Fraction += ride.Fraction
			return portions
		}
	}
	return append(portions, ride)
}

func normalised(portions []Portion) []Portion {
	var total float64
	for _, portion := range portions {
		total += portion.Fraction
	}
	for i := range portions {
		portions[i].Fraction /= total
	}
	return portions
}
