package scheme

import (
	"math/big"
	"regexp"
	"slices"
	"strconv"

	"go.yaml.in/yaml/v3"
)

// Mix is the weights of the two shares in a split by usage. They add up to one.
type Mix struct{ Boardings, PersonKM float64 }

// Per is what a split by usage shares each of on its own.
type Per string

// The values of per.
const (
	PerRoom       Per = "room"
	PerPriceLevel Per = "price_level"
	PerProduct    Per = "product"
)

// Pers lists what the pool's splits share each of on its own.
func (p *Pool) Pers() (pers []Per) {
	for split := range p.Splits() {
		if split.Per != "" && !slices.Contains(pers, split.Per) {
			pers = append(pers, split.Per)
		}
	}
	return pers
}

// Tables lists the key tables that the pool's splits name.
func (p *Pool) Tables() (names []string) {
	for split := range p.Splits() {
		if split.Table != "" && !slices.Contains(names, split.Table) {
			names = append(names, split.Table)
		}
	}
	return names
}

// counting reads how the scheme divides rides and counted trips, once it has its pools.
func (r *reader) counting(s *Scheme, fields map[string]*yaml.Node) {
	enough := int64(30)
	if fields["min_rides"] != nil {
		enough = max(1, s.MinRides)
	}
	for i := range s.Pools {
		for split := range s.Pools[i].Splits() {
			split.MinRides = enough
		}
	}
	s.TimeBands = []int{6 * 60, 9 * 60, 15 * 60, 19 * 60}
	if node := fields["time_bands"]; node != nil {
		starts := values(r, node, "time_bands", "the time at which a band begins, such as 06:00", parseMinute)
		slices.Sort(starts)
		s.TimeBands = slices.DeleteFunc(slices.Compact(starts), func(minute int) bool { return minute == 0 })
	}
}

var clockTime = regexp.MustCompile(`^([01]?\d|2[0-4])(?:[:.]([0-5]\d))?$`)

func parseMinute(text string) (int, bool) {
	parts := clockTime.FindStringSubmatch(text)
	if parts == nil {
		return 0, false
	}
	hour, _ := strconv.Atoi(parts[1])
	minute, _ := strconv.Atoi(parts[2]) // 0 if absent
	return hour%24*60 + minute, true
}

// mix reads the weights, or the name of the only measure.
func (r *reader) mix(node *yaml.Node) *Mix {
	if r.resolve(node).Kind == yaml.ScalarNode {
		if r.choice(node, "measure", "boardings", "person_km") == "person_km" {
			return &Mix{PersonKM: 1}
		}
		return &Mix{Boardings: 1}
	}
	before := len(r.faults)
	fields := r.fields(node, "measure", "boardings", "person_km")
	weight := func(name string) *big.Rat {
		if fields[name] == nil {
			return new(big.Rat)
		}
		return value(r, fields[name], "weight of "+name, "a number that is not negative", parseDecimal)
	}
	boardings, km := weight("boardings"), weight("person_km")
	total, mix := new(big.Rat).Add(boardings, km), &Mix{}
	if total.Sign() > 0 {
		mix.Boardings, _ = boardings.Quo(boardings, total).Float64()
		mix.PersonKM, _ = km.Quo(km, total).Float64()
	} else if len(r.faults) == before {
		r.fail(node, "measure: boardings or person_km must have a weight above zero")
	}
	return mix
}
