package fraud

import (
	"context"

	"kontrollwerk/internal/store"
)

// UpdateWith is Update with some definitions replaced.
func UpdateWith(ctx context.Context, db *store.Store, settings Settings, definitions string) (Changes, error) {
	return declareEvents(shared.with(definitions), settings).update(ctx, db)
}

// Kinds names each kind of finding as "<rule> <kind>".
func Kinds() (names []string) {
	for _, r := range allRules {
		for _, k := range r.kinds {
			names = append(names, string(r.name)+" "+k.name)
		}
	}
	return names
}
