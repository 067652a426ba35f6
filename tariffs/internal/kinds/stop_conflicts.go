package kinds

import (
	"context"
	"maps"
	"math"
	"slices"
	"strings"

	"kontrollwerk/internal/store/importer"
)

// conflictKM is the distance of the view stop_conflicts. No station is that long.
const conflictKM = 10

// placement is where one source puts a stop.
type placement struct {
	stop, source string
	lat, lon     float32
	place        importer.Place // in the files; zero for a stored one
}

// placements are kept by whole stop, so that a quay meets its area and its stop.
type placements map[string][]placement

func (p placements) add(next placement) {
	whole := next.stop
	if parts := strings.SplitN(whole, ":", 4); len(parts) == 4 && parts[0] == "de" {
		whole = whole[:len(whole)-len(parts[3])-1]
	}
	p[whole] = append(p[whole], next)
}

// warnOfConflicts compares the files' positions with each other and with the stored ones.
func (p placements) warnOfConflicts(ctx context.Context, run *importer.Run) error {
	var stored placement
	const query = "SELECT stop, toString(source), toFloat32(assumeNotNull(lat)), toFloat32(assumeNotNull(lon)) FROM stop_sources WHERE lat IS NOT NULL"
	err := run.DB.Scan(ctx, query, []any{&stored.stop, &stored.source, &stored.lat, &stored.lon}, func() error {
		p.add(stored)
		return nil
	})
	if err != nil {
		return err
	}
	maps.DeleteFunc(p, func(_ string, all []placement) bool {
		return !slices.ContainsFunc(all, func(other placement) bool { return other.source != all[0].source })
	})
	for _, whole := range slices.Sorted(maps.Keys(p)) {
		warnOfConflict(run, p[whole])
	}
	return nil
}

// warnOfConflict warns once for a whole stop. The files' placements come before the stored ones.
func warnOfConflict(run *importer.Run, all []placement) {
	seen := map[[2]string]bool{}
	all = slices.DeleteFunc(all, func(p placement) bool {
		isReplaced := seen[[2]string{p.stop, p.source}]
		seen[[2]string{p.stop, p.source}] = true
		return isReplaced
	})
	for i, a := range all {
		if a.place.File == "" {
			return
		}
		for _, b := range all[i+1:] {
			isSamePlace := strings.HasPrefix(a.stop+":", b.stop+":") || strings.HasPrefix(b.stop, a.stop+":")
			if a.source == b.source || !isSamePlace || a.kmTo(b) <= conflictKM {
				continue
			}
			outcome := "neither position is used until they agree, or a table of your own gives one"
			if a.source == "own" || b.source == "own" {
				outcome = "the position in your own table holds"
			}
			run.Warn(a.place, "the sources %s and %s disagree about %s by %.0f km: %s", a.source, b.source, a.stop, a.kmTo(b), outcome)
			return
		}
	}
}

func (p placement) kmTo(other placement) float64 {
	const kmPerDegree = 111.2
	north, east := float64(p.lat-other.lat), float64(p.lon-other.lon)*math.Cos(float64(p.lat+other.lat)*math.Pi/360)
	return kmPerDegree * math.Hypot(north, east)
}
