package vault

import (
	"context"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/store"
)

const (
	minSecretLength = 16
	claimPrefix     = "vault/"
)

// Settings hold the secret.
type Settings struct {
	// Secret is required with a server. The embedded store makes its own if none is set.
	Secret string `env:"SECRET"`
}

// ErrWrongSecret means that the store was set up with another secret.
var ErrWrongSecret = errors.New("the secret is not the one that this store was set up with: check KONTROLLWERK_SECRET, or the file `secret` in the data directory. If `ingest rotate-secret` was interrupted, run it again")

// Open unwraps the store's keys, and makes them if it has none. Of commands that start
// together, all get the same keys. It may be called again after an outage.
func Open(ctx context.Context, db *store.Store, settings Settings) (*Vault, error) {
	generation, fingerprint, err := latestGeneration(ctx, db)
	if err != nil {
		return nil, err
	}
	secret, err := findSecret(settings, db.DataDir(), generation == 0)
	if err != nil {
		return nil, err
	}
	if generation == 0 {
		if fingerprint, _, err = publish(ctx, db, 1, randomBytes(2*keySize), secret); err != nil {
			return nil, err
		}
	}
	if err := db.CatchUp(ctx, "vault_keys"); err != nil { // the winner may have used another replica
		return nil, err
	}
	var wrapped string
	bound := store.Bind(ctx, store.Params{"fingerprint": store.Text(fingerprint)})
	if err := db.QueryRow(bound, "SELECT wrapped FROM vault_keys WHERE fingerprint = {fingerprint:String}").Scan(&wrapped); err != nil {
		return nil, fmt.Errorf("read the keys from table vault_keys: %w", err)
	}
	keys, err := wrapper(secret).Unseal([]byte(wrapped), nil)
	if err != nil {
		return nil, ErrWrongSecret
	}
	return newVault(keys), nil
}

// Rotate wraps the keys with a new secret, adds a data key for what is sealed from now on, and
// deletes what the old secret unwraps. Hashes stay the same. Open again with the new secret.
func (v *Vault) Rotate(ctx context.Context, db *store.Store, newSecret string) error {
	if err := checkLength(newSecret); err != nil {
		return err
	}
	generation := len(v.ciphers) + 1
	fingerprint, won, err := publish(ctx, db, generation, slices.Concat(v.keys, randomBytes(keySize)), newSecret)
	if err != nil {
		return err
	}
	if !won {
		return errors.New("the secret has been changed meanwhile")
	}
	bound := store.Bind(ctx, store.Params{"generation": store.Int(generation), "fingerprint": store.Text(fingerprint)})
	return db.Exec(bound, `ALTER TABLE vault_keys DELETE WHERE generation <= {generation:UInt32} AND fingerprint != {fingerprint:String}
		SETTINGS mutations_sync = 2`)
}

func latestGeneration(ctx context.Context, db *store.Store) (generation int, fingerprint string, err error) {
	claims, err := db.Claims(ctx, claimPrefix)
	for name, value := range claims {
		if number, _ := strconv.Atoi(strings.TrimPrefix(name, claimPrefix)); number > generation {
			generation, fingerprint = number, value
		}
	}
	return generation, fingerprint, err
}

// publish offers keys for a generation, and returns the fingerprint of those that won. A
// claim lasts for ever, so it only names the row.
func publish(ctx context.Context, db *store.Store, generation int, keys []byte, secret string) (fingerprint string, won bool, err error) {
	wrapped := wrapper(secret).Seal(nil, keys, nil)
	sum := sha256.Sum256(wrapped)
	fingerprint = hex.EncodeToString(sum[:16])
	err = db.Insert(ctx, "vault_keys", nil, func(batch driver.Batch) error {
		return batch.Append(uint32(generation), fingerprint, string(wrapped))
	})
	if err != nil {
		return "", false, err
	}
	return db.Claim(ctx, claimPrefix+strconv.Itoa(generation), fingerprint)
}

// wrapper is the vault that holds the keys of the real one.
func wrapper(secret string) *Vault {
	keys, err := hkdf.Key(sha256.New, []byte(secret), nil, "kontrollwerk vault", 2*keySize)
	if err != nil {
		panic(err) // only for a far greater length
	}
	return newVault(keys)
}
