package vault

import (
	"context"

	"kontrollwerk/internal/store"
)

// Check reports what would keep Open from working, and creates nothing.
func Check(ctx context.Context, db *store.Store, settings Settings) error {
	generation, _, err := latestGeneration(ctx, db)
	if err != nil {
		return err
	}
	if generation == 0 {
		return CheckForNewStore(settings, db.DataDir())
	}
	_, err = Open(ctx, db, settings)
	return err
}

// CheckForNewStore is Check for a store that may have no keys yet.
func CheckForNewStore(settings Settings, dataDir string) error {
	if settings.Secret == "" && dataDir != "" {
		return nil // it is generated
	}
	_, err := findSecret(settings, dataDir, false)
	return err
}
