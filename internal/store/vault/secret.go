package vault

import (
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// SecretFile is the name of the generated secret in the data directory.
const SecretFile = "secret"

func findSecret(settings Settings, dataDir string, mayCreate bool) (string, error) {
	if settings.Secret != "" {
		return settings.Secret, checkLength(settings.Secret)
	}
	if dataDir == "" {
		return "", errors.New("setting KONTROLLWERK_SECRET is required with a ClickHouse server: make one with `openssl rand -hex 32`, and keep it")
	}
	path := filepath.Join(dataDir, SecretFile)
	content, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		if !mayCreate {
			return "", fmt.Errorf("this store has a secret, but %s is missing: restore it, or set KONTROLLWERK_SECRET", path)
		}
		if err = createSecret(path); err == nil {
			content, err = os.ReadFile(path)
		}
	}
	if err != nil {
		return "", fmt.Errorf("secret: %w", err)
	}
	secret := trimSecret(content)
	return secret, checkLength(secret)
}

func trimSecret(content []byte) string { return strings.TrimRight(string(content), "\r\n") }

func checkLength(secret string) error {
	if len(secret) < minSecretLength {
		return fmt.Errorf("the secret must have at least %d characters: make one with `openssl rand -hex 32`", minSecretLength)
	}
	return nil
}

// createSecret links a finished file into place, so that nobody reads half a secret and of
// two commands that start together only one's counts.
func createSecret(path string) error {
	draft, err := os.CreateTemp(filepath.Dir(path), ".secret-*")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	_, err = draft.WriteString(hex.EncodeToString(randomBytes(keySize)) + "\n")
	if err := errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return err
	}
	if err := os.Link(draft.Name(), path); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
