package usage

import (
	"cmp"
	"context"
	"crypto/sha256"
	_ "embed"
	"encoding/hex"
	"fmt"
	"slices"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

//go:embed counts.sql
var countsSQL string

// LoadCounts reads the month's imported boardings, as they are stored.
func LoadCounts(ctx context.Context, db *store.Store, month berlin.Month) ([]Count, error) {
	var (
		counts      []Count
		c           Count
		operator    uint32
		days, mode  string
		from, until uint16
	)
	into := []any{&operator, &c.Line, &days, &from, &until, &c.Boardings, &c.Checked, &c.PersonKM, &mode, &c.LengthRatio, &c.TransferFactor, &c.version}
	err := db.Scan(store.Bind(ctx, store.Params{"month": store.Text(month.String())}), countsSQL, into, func() error {
		c.Operator, c.Period, c.Mode = model.OrgID(operator), Period{DayType(days), int(from), int(until)}, CheckMode(mode)
		counts = append(counts, c)
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("read the boardings of %s: %w", month, err)
	}
	return counts, nil
}

// Fingerprint identifies the counts by their content.
func Fingerprint(counts []Count) string {
	hash := sha256.New()
	for _, c := range counts {
		fmt.Fprintf(hash, "%d %q %s %d %d\n", c.Operator, c.Line, c.Period, c.Boardings, c.Checked)
		if c.PersonKM != 0 || c.Method != (Method{}) {
			fmt.Fprintln(hash, c.PersonKM, c.Method)
		}
	}
	return hex.EncodeToString(hash.Sum(nil))
}

// Combine gives each line counts whose periods do not overlap. A later import replaces an earlier
// one of another spelling, and a partner's org ids add up. Counts from trips fill the periods that
// the imported boardings leave open, and lend them the length of a ride where they have none.
func Combine(imported, fromTrips []Count, partners *register.Register) (counts []Count) {
	byLine, trips := map[LineKey][]int{}, map[LineKey][]Count{}
	imported = slices.Clone(imported)
	slices.SortStableFunc(imported, func(a, b Count) int { return cmp.Compare(b.version, a.version) })
	for _, c := range imported {
		key := KeyOf(partners, c.Operator, c.Line)
		replaced := slices.ContainsFunc(byLine[key], func(i int) bool {
			return counts[i].Operator == c.Operator && counts[i].version > c.version && counts[i].Overlaps(c.Period)
		})
		switch same := slices.IndexFunc(byLine[key], func(i int) bool { return counts[i].Period == c.Period }); {
		case replaced:
		case same >= 0:
			counts[byLine[key][same]].add(c)
		default:
			byLine[key], counts = append(byLine[key], len(counts)), append(counts, c)
		}
	}
	slices.SortStableFunc(counts, func(a, b Count) int {
		return cmp.Or(a.key().Compare(b.key()), cmp.Compare(a.Days, b.Days), a.From-b.From)
	})
	periods := map[LineKey][]Period{}
	for _, c := range fromTrips {
		key := KeyOf(partners, c.Operator, c.Line)
		trips[key] = append(trips[key], c)
	}
	for i := range counts {
		key := KeyOf(partners, counts[i].Operator, counts[i].Line)
		periods[key] = append(periods[key], counts[i].Period)
		counts[i].borrowLength(trips[key])
	}
	for _, c := range fromTrips {
		if !slices.ContainsFunc(periods[KeyOf(partners, c.Operator, c.Line)], c.Overlaps) {
			counts = append(counts, c)
		}
	}
	return counts
}

// add adds another count of the same period. Its factors are weighted by the boardings.
func (c *Count) add(other Count) {
	mean := func(own, others float64) float64 {
		if own == 0 || others == 0 || own == others || c.Boardings+other.Boardings == 0 {
			return cmp.Or(own, others)
		}
		return (float64(own*float64(c.Boardings)) + float64(others*float64(other.Boardings))) / float64(c.Boardings+other.Boardings)
	}
	c.LengthRatio, c.TransferFactor = mean(c.LengthRatio, other.LengthRatio), mean(c.TransferFactor, other.TransferFactor)
	if c.Mode = cmp.Or(c.Mode, other.Mode); other.Mode != "" && other.Mode != c.Mode {
		c.Mode = Both
	}
	// Passengers without kilometres are taken to ride as far as those with.
	switch {
	case c.PersonKM == 0 && other.Boardings > 0:
		c.PersonKM = other.PersonKM * float64(c.Boardings) / float64(other.Boardings)
	case other.PersonKM == 0 && c.Boardings > 0:
		other.PersonKM = c.PersonKM * float64(other.Boardings) / float64(c.Boardings)
	}
	c.Boardings, c.Checked, c.PersonKM = c.Boardings+other.Boardings, c.Checked+other.Checked, c.PersonKM+other.PersonKM
}

func (c *Count) borrowLength(fromTrips []Count) {
	var boardings, km float64
	for _, other := range fromTrips {
		if other.PersonKM > 0 && other.Overlaps(c.Period) {
			boardings, km = boardings+float64(other.Boardings), km+other.PersonKM
		}
	}
	if c.PersonKM == 0 && boardings > 0 {
		c.PersonKM = float64(c.Boardings) * km / boardings
	}
}
