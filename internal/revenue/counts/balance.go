package counts

import (
	"fmt"
	"math"
)

const (
	alwaysTolerated = 5    // the persons by which even the emptiest trip may be off
	maxVisits       = 2000 // bounds the time that one trip takes
)

// balance gives a trip's boardings and its load on leaving each stop. Without any count the
// boardings are Unknown, and without alightings there are no loads.
func balance(visits []Visit, tolerance float64) (boardings float64, loads []float64, fault string) {
	on, off := make([]float64, len(visits)), make([]float64, len(visits))
	var hasOn, hasOff bool
	for i, visit := range visits {
		on[i], off[i] = max(0, visit.On), max(0, visit.Off)
		hasOn, hasOff = hasOn || visit.On != Unknown, hasOff || visit.Off != Unknown
	}
	allOn, allOff := sum(on), sum(off)
	switch {
	case len(visits) > maxVisits:
		return Unknown, nil, fmt.Sprintf("it has more than %d stops", maxVisits)
	case !hasOn && allOff == 0:
		return Unknown, nil, ""
	case !hasOff || len(visits) == 1:
		return allOn, nil, ""
	}
	last := len(visits) - 1
	off[0], on[last] = 0, 0 // the vehicle begins and ends empty
	level(on[:last], off[1:])

	var changed, load float64
	loads = make([]float64, len(visits))
	for i, visit := range visits {
		changed += math.Abs(on[i]-max(0, visit.On)) + math.Abs(off[i]-max(0, visit.Off))
		load += on[i] - off[i]
		loads[i] = max(0, load)
	}
	if changed > max(alwaysTolerated, tolerance*max(allOn, allOff))+rounding || sum(on) == 0 && allOn+allOff > 0 {
		return Unknown, nil, fmt.Sprintf("cannot be balanced: %.0f boardings and %.0f alightings, of which %.0f would have to change", allOn, allOff, changed)
	}
	return sum(on), loads, ""
}

const rounding = 1e-9

// level scales boardings and alightings to their mean. on[i] comes before off[i], which is one
// stop later. Where the load would then fall below zero, the vehicle was empty, so the parts
// before and after the lowest point are levelled on their own.
func level(on, off []float64) {
	allOn, allOff := sum(on), sum(off)
	if allOn == 0 || allOff == 0 {
		clear(on)
		clear(off)
		return
	}
	mean := (allOn + allOff) / 2
	var load, lowest float64
	cut := 0
	for i := range on {
		on[i], off[i] = on[i]*mean/allOn, off[i]*mean/allOff
		if load += on[i] - off[i]; load < lowest-rounding*mean && i+1 < len(on) {
			lowest, cut = load, i+1
		}
	}
	if cut > 0 {
		level(on[:cut], off[:cut])
		level(on[cut:], off[cut:])
	}
}

func sum(values []float64) (total float64) {
	for _, value := range values {
		total += value
	}
	return total
}
