// Package keys holds the key tables of splits by table: dated weights for rooms, price levels,
// products and PVs, such as a survey gives.
package keys

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/usage"
)

// ErrTie means that two keys are equally right for a sale.
var ErrTie = errors.New("two keys tie")

// Key is the rows of a table that share one sale. Its days are YYYY-MM-DD, and empty where it is open.
type Key struct {
	usage.Unit                   // says which sales it is for; a field that is zero matches all
	FirstDay   string            `json:"first_day,omitempty"`
	LastDay    string            `json:"last_day,omitempty"`
	Receivers  []scheme.Receiver `json:"receivers"`
	Weights    []float64         `json:"weights"`
}

// String names the key. It is stored, so it must never change.
func (k *Key) String() string {
	var parts []string
	add := func(set bool, name string, value any) {
		if set {
			parts = append(parts, fmt.Sprint(name, " ", value))
		}
	}
	add(k.Room != 0, "room", uint32(k.Room))
	add(k.PriceLevel != "", "price level", k.PriceLevel)
	add(k.Product != 0, "product", k.Product)
	add(k.PV != 0, "PV", uint32(k.PV))
	if parts == nil {
		parts = []string{"all sales"}
	}
	add(k.FirstDay != "", "from", k.FirstDay)
	add(k.LastDay != "", "until", k.LastDay)
	return strings.Join(parts, ", ")
}

func (k *Key) overlaps(first, last string) bool {
	const never = "9999"
	return k.FirstDay <= cmp.Or(last, never) && first <= cmp.Or(k.LastDay, never)
}

// Table is the keys of one name that hold in one month. Its JSON is all that it needs.
type Table struct {
	Keys []*Key `json:"keys"`
	// Changes are the month's first day, and each later one on which a key begins or has ended.
	Changes []string `json:"changes"`

	byUnit map[usage.Unit][]*Key
}

// Find gives the most specific key for a sale on a day, or nil: one with the sale's room comes
// before all without, and then likewise price level, product and PV.
func (t *Table) Find(sale usage.Unit, day string) (*Key, error) {
	if t.byUnit == nil {
		t.byUnit = map[usage.Unit][]*Key{}
		for _, key := range t.Keys {
			t.byUnit[key.Unit] = append(t.byUnit[key.Unit], key)
		}
	}
	day = max(day, t.Changes[0])
	for open := range 16 { // a bit for each field that is left open; the room's weighs most
		wanted := sale
		if open&8 != 0 {
			wanted.Room = 0
		}
		if open&4 != 0 {
			wanted.PriceLevel = ""
		}
		if open&2 != 0 {
			wanted.Product = 0
		}
		if open&1 != 0 {
			wanted.PV = 0
		}
		var found *Key
		for _, key := range t.byUnit[wanted] {
			if !key.overlaps(day, day) {
				continue
			}
			if found != nil {
				return nil, fmt.Errorf("%w on %s: (%s) and (%s); end one before the other begins, and import the table with --replace", ErrTie, day, found, key)
			}
			found = key
		}
		if found != nil {
			return found, nil
		}
	}
	return nil, nil
}

// Tables are key tables by their names.
type Tables map[string]*Table

// Fingerprint identifies the tables by their content. It is empty if there are none.
func (t Tables) Fingerprint() string {
	if len(t) == 0 {
		return ""
	}
	hash := sha256.New()
	for _, name := range slices.Sorted(maps.Keys(t)) {
		for _, key := range t[name].Keys {
			// A key that is only given an end after the month has not changed for it.
			fmt.Fprintf(hash, "%q %v %q %v", name, key.Unit, key.Receivers, key.Weights)
			for _, day := range t[name].Changes {
				fmt.Fprint(hash, day, key.overlaps(day, day))
			}
		}
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}
