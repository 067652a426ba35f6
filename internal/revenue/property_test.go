package revenue

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func randomSplit(random *rand.Rand, depth int) string {
	fallback := pick(random, "", ", fallback: {by: key, shares: {x: 1, 1: 2}}")
	text := pick(random, "by: seller"+fallback, "by: seller, operators: [1, 2]"+fallback, "by: key, shares: {1: 3, 2: 7.5, x: 1}",
		"by: postcode"+fallback, "by: postcode, unknown: pro_rata"+fallback, "by: usage"+fallback, "by: ticket"+fallback)
	if random.IntN(3) == 0 {
		text += ", hold_back: {percent: 3.3}"
	}
	if depth > 0 {
		text += ", then: {'*': " + randomSplit(random, depth-1) + "}"
	}
	return "{" + text + "}"
}

func randomScheme(random *rand.Rand) string {
	return fmt.Sprintf("pools: [{name: dt, products: '*:9999', split: %s}, {name: rest, spread: %v, split: %s}]",
		randomSplit(random, 2), random.IntN(2) == 0, randomSplit(random, 1))
}

func TestEverySplitAddsUpAlsoWithNegativeAmounts(t *testing.T) {
	w, random := world{TB: t}, rand.New(rand.NewPCG(2, 2))
	var strata []usage.Stratum
	for operator := range model.OrgID(3) {
		strata = append(strata, usage.Stratum{Count: usage.Count{Operator: operator + 1, Boardings: 1000}, Rides: 7 + int64(operator), Pools: []usage.PoolRides{{Pool: "p", Rides: 3}}})
	}
	for range 500 {
		var lines []sales.Line
		var total model.Cents
		for range 1 + random.IntN(6) {
			cents := pick(random, 100, -100, model.Cents(random.Int64N(2e6)-1e6))
			origin := sales.Origin{Pool: "p", Seller: pick[model.OrgID](random, 1, 2, 3), Place: pick[sales.Place](random, "NW", "HE+NW", "abroad", "unknown")}
			lines, total = append(lines, sales.Line{Origin: origin, Cents: cents}), total+cents
		}
		text := onePool("split: " + randomSplit(random, random.IntN(4)))
		root, err := split.Pool(&w.scheme(text).Pools[0], lines, split.Evidence{Sample: usage.NewSample(strata, 0), HasPostcodes: true})
		w.must(err)
		root.Walk(func(path []*split.Node) {
			node := path[len(path)-1]
			left := node.Cents
			for _, part := range node.Parts {
				left -= part.Cents
			}
			if node.By != "" && left != 0 {
				t.Fatalf("%s of %v: %d cents are left at %s", text, lines, left, pathText(path))
			}
		})
		for _, leaf := range root.Leaves() {
			total -= leaf.Cents
		}
		if total != 0 {
			t.Fatalf("%s of %v: %d cents are left", text, lines, total)
		}
	}
}

func TestTransfersEvenOutEveryBalance(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for range 500 {
		all, open := []Balance{{Party: "last"}}, map[scheme.Receiver]model.Cents{}
		for i := range random.IntN(9) {
			cents := model.Cents(random.IntN(21) - 10)
			all = append(all, Balance{Party: scheme.Receiver(fmt.Sprint(i)), Cents: cents})
			all[0].Cents -= cents
		}
		payments := transfers(all, pick[scheme.Receiver](random, "", "last"))
		for _, payment := range payments {
			open[payment.From], open[payment.To] = open[payment.From]-payment.Cents, open[payment.To]+payment.Cents
		}
		if len(payments) >= len(all) || slices.ContainsFunc(all, func(b Balance) bool { return open[b.Party] != b.Cents }) ||
			slices.ContainsFunc(payments, func(p Transfer) bool { return p.Cents <= 0 }) {
			t.Fatalf("%v: got %v", all, payments)
		}
	}
}

// traffic is random events of October to December.
type traffic struct {
	sales   []sale
	checks  []check
	returns [][2]string
}

func randomTraffic(random *rand.Rand, prefix string) (events traffic) {
	moment := func() string {
		return october.Start().Add(time.Duration(random.IntN(92*24*60)) * time.Minute).Format(time.DateTime)
	}
	for i := range 40 {
		s := sale{
			ticket: fmt.Sprint(prefix, i), product: pick(random, "70:9999", "70:1"), seller: pick[uint32](random, 1, 2, 3), cents: random.Int64N(9000),
			from: moment(), until: pick(random, "", "2026-02-01"), monthly: random.IntN(4) == 0, postcode: pick(random, "44135", "59969", "01067", "AT", ""),
		}
		events.sales = append(events.sales, s)
		if random.IntN(8) == 0 {
			events.returns = append(events.returns, [2]string{s.ticket, moment()})
		}
		for range random.IntN(9) {
			events.checks = append(events.checks, check{ticket: s.ticket, product: s.product, time: moment(), operator: pick[uint32](random, 1, 2, 3),
				line: pick(random, "A", "B", ""), verdict: pick(random, "valid", "valid", "undecided", "invalid")})
		}
	}
	return events
}

// deliver stores the events, shuffled and in batches.
func (w world) deliver(random *rand.Rand, events traffic, batches int) {
	for _, r := range events.returns {
		w.takeBack(r[0], r[1])
	}
	random.Shuffle(len(events.sales), func(i, j int) { events.sales[i], events.sales[j] = events.sales[j], events.sales[i] })
	random.Shuffle(len(events.checks), func(i, j int) { events.checks[i], events.checks[j] = events.checks[j], events.checks[i] })
	for batch := range slices.Chunk(events.sales, 1+len(events.sales)/batches) {
		w.issue(batch...)
	}
	for batch := range slices.Chunk(events.checks, 1+len(events.checks)/batches) {
		w.control(batch...)
	}
}

func (w world) loadMasterData() {
	w.loadPostcodes()
	w.load(usage.Boardings(), "month,operator,line,boardings\n2025-11,1,A,700\n2025-11,1,B,90\n2025-11,2,A,1100\n2025-11,3,,300\n2025-10,1,A,50\n")
}

func TestOrderDuplicatesAndBatchingChangeNothing(t *testing.T) {
	w, random := newWorld(t), rand.New(rand.NewPCG(4, 4))
	events := randomTraffic(random, "t")
	schemes := []string{randomScheme(random), onePool("split: {by: ticket}"), onePool("split: {by: usage}")}
	statements := func() (texts []string) {
		for _, text := range schemes {
			texts = append(texts, w.printed(w.settle(november, text), export.JSON))
		}
		return texts
	}
	w.loadMasterData()
	w.deliver(random, events, 1)
	want := statements()

	w = newWorld(t)
	w.loadMasterData()
	w.deliver(random, events, 5)
	w.deliver(random, traffic{events.sales[:9], events.checks[:50], events.returns[:1]}, 2)
	w.equal(want, statements())
}

func TestASubscriptionCountsOnceInEachOfItsMonths(t *testing.T) {
	w, random := newWorld(t), rand.New(rand.NewPCG(5, 5))
	want := map[berlin.Month]model.Cents{}
	var subscriptions []sale
	for i := range 40 {
		first := october + berlin.Month(random.IntN(5)-2)
		last := first + berlin.Month(random.IntN(5))
		until := last.End().Add(pick(random, -time.Second, 0, 3*time.Hour))
		// Each has its own bit, so that no two mistakes cancel out.
		s := sale{ticket: fmt.Sprint(i), cents: 1 << (i % 38), monthly: true, from: first.Start().AddDate(0, 0, random.IntN(2)*14).Format(time.DateOnly), until: until.Format(time.DateTime)}
		if random.IntN(4) == 0 {
			last = first + berlin.Month(random.IntN(int(last-first)+1))
			w.takeBack(s.ticket, last.Start().AddDate(0, 0, 20).Format(time.DateOnly))
		}
		subscriptions = append(subscriptions, s, s)
		for month := first; month <= last; month++ {
			want[month] += model.Cents(s.cents)
		}
	}
	w.issue(subscriptions...)
	for month := october - 3; month <= january+1; month++ {
		w.equal(want[month], w.settle(month, bySeller).Cents)
	}
}
