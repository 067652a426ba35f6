package fraud

import (
	"context"
	"slices"

	"kontrollwerk/internal/fraud/facts"
	"kontrollwerk/internal/store"
)

// doubtedWitness is a terminal or stop that contradicts others about at least Least tickets.
type doubtedWitness struct {
	Name    string   `ch:"witness"`
	Tickets []string `ch:"subjects"`
	Least   uint64   `ch:"least"`
}

// testimony is what a witness said about one ticket.
type testimony struct {
	Witness string `ch:"witness"`
	Ticket  string `ch:"subject"`
}

// unreliableWitnesses names the terminals and stops whose conflicts accuse no ticket.
func (r *run) unreliableWitnesses(ctx context.Context, params store.Params) (unreliable []string, err error) {
	for _, proof := range []string{"wrong_clocks", "misplaced_stops"} {
		var proven []string
		query := withShared("SELECT groupArray(witness) FROM (\n" + facts.SQL(proof) + ")")
		if err := r.db.QueryRow(r.bind(ctx, params), query).Scan(&proven); err != nil {
			return nil, err
		}
		unreliable = append(unreliable, proven...)
	}
	var doubted []doubtedWitness
	if err := r.db.Select(r.bind(ctx, params), &doubted, withShared(facts.SQL("doubted_witnesses"))); err != nil {
		return nil, err
	}
	doubted = slices.DeleteFunc(doubted, func(w doubtedWitness) bool { return slices.Contains(unreliable, w.Name) })
	confirmed, err := r.confirmedTestimonies(ctx, params, doubted)
	if err != nil {
		return nil, err
	}
	for _, w := range doubted {
		open := slices.DeleteFunc(w.Tickets, func(ticket string) bool { return confirmed[testimony{w.Name, ticket}] })
		if uint64(len(open)) >= w.Least {
			unreliable = append(unreliable, w.Name)
		}
	}
	return unreliable, nil
}

// confirmedTestimonies are those whose time and place other events bear out. A remote terminal
// meets many conflicts without fault, because any copy that it sees is far from the original.
func (r *run) confirmedTestimonies(ctx context.Context, params store.Params, doubted []doubtedWitness) (map[testimony]bool, error) {
	if len(doubted) == 0 {
		return nil, nil
	}
	params["doubted"] = store.Array(doubted, func(w doubtedWitness) store.Value { return store.Text(w.Name) })
	var rows []testimony
	if err := r.db.Select(r.bind(ctx, params), &rows, withShared(facts.SQL("confirmed_testimonies"))); err != nil {
		return nil, err
	}
	confirmed := make(map[testimony]bool, len(rows))
	for _, row := range rows {
		confirmed[row] = true
	}
	return confirmed, nil
}
