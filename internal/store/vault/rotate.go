package vault

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"kontrollwerk/internal/store"
)

// nextSecretFile holds a generated secret from before the store changes to it until it has
// replaced SecretFile.
const nextSecretFile = SecretFile + ".next"

// Rotation holds the present secret and the next.
type Rotation struct {
	Present   Settings
	NewSecret string `env:"NEW_SECRET"`
}

// ChangeSecret makes the new secret the store's secret, and leaves nothing on disk that the old one
// opens. If the store keeps its secret in its data directory, a generated one replaces it.
// If it is interrupted, the same call finishes it.
func ChangeSecret(ctx context.Context, db *store.Store, rotation Rotation) error {
	settings, newSecret := rotation.Present, rotation.NewSecret
	ctx, release, err := db.Lock(ctx, "secret")
	if err != nil {
		return err
	}
	defer release()
	if settings.Secret != "" || db.DataDir() == "" {
		if newSecret == "" {
			return errors.New("name the new secret in KONTROLLWERK_NEW_SECRET: make one with `openssl rand -hex 32`, and keep it")
		}
		if newSecret == settings.Secret {
			return errors.New("KONTROLLWERK_NEW_SECRET is the same as KONTROLLWERK_SECRET")
		}
		return changeTo(ctx, db, settings, newSecret)
	}
	if newSecret != "" {
		return errors.New("this store generates its secret: leave KONTROLLWERK_NEW_SECRET out, or name the present one in KONTROLLWERK_SECRET_FILE")
	}
	next := filepath.Join(db.DataDir(), nextSecretFile)
	if err := createSecret(next); err != nil {
		return fmt.Errorf("generate the new secret: %w", err)
	}
	content, err := os.ReadFile(next)
	if err != nil {
		return err
	}
	if err := changeTo(ctx, db, settings, trimSecret(content)); err != nil {
		return err
	}
	return os.Rename(next, filepath.Join(db.DataDir(), SecretFile))
}

func changeTo(ctx context.Context, db *store.Store, settings Settings, newSecret string) error {
	keys, err := Open(ctx, db, settings)
	if errors.Is(err, ErrWrongSecret) { // an earlier call may have got this far
		keys, err = Open(ctx, db, Settings{Secret: newSecret})
	}
	if err == nil {
		err = keys.Rotate(ctx, db, newSecret)
	}
	if err != nil {
		return err
	}
	return db.Scrub(ctx, "vault_keys")
}
