// Package recapture estimates how many passes are in circulation from how often the same
// ones are seen again.
package recapture

import (
	"math"
	"slices"
)

// Counts says how many passes were seen on exactly so many days. Index 0 is unused.
type Counts [32]uint64

// Seen is the number of distinct passes.
func (c Counts) Seen() (seen uint64) {
	for _, count := range c[1:] {
		seen += count
	}
	return seen
}

// Group is the passes of one seller or key in a month.
type Group struct {
	Counts Counts
	// Reported is how many were reported as sold, or 0.
	Reported uint64
}

// Method names how the unseen passes were estimated.
type Method string

// The methods.
const (
	SeenOnly Method = "seen"  // too few were seen twice to say more
	Chao     Method = "chao"  // the least that any mix of heavy and light riders allows
	Peers    Method = "peers" // Chao's figure, scaled by how far it falls short for other sellers
)

// Estimate is a number of passes in circulation.
type Estimate struct {
	Likely, AtLeast uint64
	Method          Method
}

const (
	// With fewer passes seen twice, the normal approximation of the error does not hold.
	fewestTwice = 25
	// A peer's ratio is noise unless this many of its passes were seen twice.
	fewestTwiceOfPeer = 100
	// Sellers' customers differ by at least this much, on the log scale, however alike the peers look.
	leastSpread = 0.05
	// Peers are checked alike if their shares of passes seen only once differ by no more, on the log scale.
	alikeWithin = 0.15
	// With fewer such peers, one that hides sales weighs too much.
	fewestAlike = 7
)

// Circulation estimates a group's passes in a month of so many days. The lower bound lies
// z standard errors below the estimate. peers are other sellers, most of them honest.
func Circulation(counts Counts, peers []Group, days int, z float64) Estimate {
	seen := counts.Seen()
	unseen, variance := chao(counts, days)
	if counts[2] < fewestTwice || unseen == 0 {
		return Estimate{Likely: seen, AtLeast: seen, Method: SeenOnly}
	}
	likely, atLeast, method := unseen, unseen*math.Exp(-z*math.Sqrt(variance)), Chao
	peers = checkedAlike(peers, counts)
	if ratio, spread, ok := shortfall(peers, days); ok {
		// A seller whose riders are more alike than its peers' has fewer unseen ones.
		own, cautious := ownShortfall(counts, days)
		likely, method = unseen*max(1, min(ratio, own)), Peers
		bound := likely * math.Exp(-z*math.Sqrt(variance+spread*spread))
		if differsFrom(peers, counts, days) {
			ownVariance := 9/float64(counts[1]) + 9/float64(counts[2]) + 1/float64(counts[3]) + 1/unseen
			bound = min(bound, unseen*cautious*math.Exp(-z*math.Sqrt(ownVariance)))
		}
		atLeast = max(atLeast, bound)
	}
	return Estimate{Likely: seen + uint64(math.Round(likely)), AtLeast: seen + uint64(atLeast), Method: method}
}

// WithMatches caps the estimate where sales are reported singly. Of the passes seen, matched
// were among those reported, and the unseen ones are taken to be reported as often. So a seller
// whose every pass turns out to be reported is not accused, however its riders are checked.
func (e Estimate) WithMatches(seen, matched, reported uint64) Estimate {
	if matched == 0 {
		return e
	}
	most := max(seen, uint64(float64(reported)*float64(seen)/float64(matched)))
	return Estimate{Likely: min(e.Likely, most), AtLeast: min(e.AtLeast, most), Method: e.Method}
}

// chao is Chao's lower bound on the unseen, with the variance of its logarithm. The variance
// includes the chance in how many really went unseen.
func chao(c Counts, days int) (unseen, variance float64) {
	once, twice, t := float64(c[1]), float64(c[2]), float64(days)
	unseen = (t - 1) / t * once * max(once-1, 0) / (2 * (twice + 1))
	return unseen, 4/once + 1/twice + 1/unseen
}

// checkedAlike picks the peers whose passes are checked about as often, or all if those are few.
// How far Chao's figure falls short depends on the check rate.
func checkedAlike(peers []Group, c Counts) []Group {
	seenOnce := func(c Counts) float64 { return math.Log(float64(c[1]) / float64(c.Seen())) }
	alike := slices.DeleteFunc(slices.Clone(peers), func(peer Group) bool {
		return peer.Counts[2] < fewestTwiceOfPeer || math.Abs(seenOnce(peer.Counts)-seenOnce(c)) > alikeWithin
	})
	if len(alike) < fewestAlike {
		return peers
	}
	return alike
}

// shortfall is the median over the peers of their reported but unseen passes divided by
// Chao's figure, and how much that differs between them.
func shortfall(peers []Group, days int) (ratio, spread float64, ok bool) {
	var logs []float64
	for _, peer := range peers {
		if unseen, _ := chao(peer.Counts, days); peer.Reported > 0 && peer.Counts[2] >= fewestTwiceOfPeer && unseen > 0 {
			logs = append(logs, math.Log(max(1, (float64(peer.Reported)-float64(peer.Counts.Seen()))/unseen)))
		}
	}
	if len(logs) == 0 {
		return 0, 0, false
	}
	middle := lowerMedian(logs)
	for i := range logs {
		logs[i] = math.Abs(logs[i] - middle)
	}
	const deviationsPerMAD = 1.4826
	n := float64(len(logs))
	return math.Exp(middle), max(deviationsPerMAD*lowerMedian(logs), leastSpread*(1+2/n)) * math.Sqrt(1+1/n), true
}

// ownShortfall is that ratio as the group's own counts suggest it. If riding is gamma
// distributed, the ratio of neighbouring counts grows linearly, and is followed back to 0.
// That overshoots for two distinct kinds of riders, so cautious follows it back geometrically.
func ownShortfall(c Counts, days int) (likely, cautious float64) {
	step := func(k int) float64 { return float64(k+1) * float64(c[k+1]) / (float64(days-k) * float64(c[k])) }
	cautious = step(2) / step(1)
	if cautious >= 2 {
		return math.Inf(1), cautious
	}
	return 1 / (2 - cautious), cautious
}

// differsFrom reports riders that are more alike than the peers', by two standard errors.
func differsFrom(peers []Group, c Counts, days int) bool {
	var usual []float64
	for _, peer := range peers {
		if peer.Counts[2] >= fewestTwiceOfPeer {
			_, ratio := ownShortfall(peer.Counts, days)
			usual = append(usual, ratio)
		}
	}
	_, own := ownShortfall(c, days)
	return c[3] == 0 || math.Log(lowerMedian(usual)/own) > 2*math.Sqrt(1/float64(c[1])+4/float64(c[2])+1/float64(c[3]))
}

func lowerMedian(values []float64) float64 {
	slices.Sort(values)
	return values[(len(values)-1)/2]
}
