package vault

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"kontrollwerk/internal/store/storetest"
)

func TestHashIsFrozen(t *testing.T) {
	keys := make([]byte, 2*keySize)
	for i := range keys {
		keys[i] = byte(i)
	}
	v := newVault(keys)
	const want = 0xdd029ac7cc1d66bc // from Python's hmac
	if got := v.Hash(Passenger, []byte("Muster")); got != want || v.Hash(Content, []byte("Muster")) == want {
		t.Errorf("got %x", got)
	}
}

func TestSealedBytesOpenOnlyWholeAndForTheirOwner(t *testing.T) {
	v, plain, owner := Ephemeral(), []byte("Erika Mustermann"), []byte("row 1")
	sealed := v.Seal(nil, plain, owner)
	if got, err := v.Unseal(sealed, owner); err != nil || !bytes.Equal(got, plain) || bytes.Contains(sealed, plain) {
		t.Fatalf("got %q, %v", got, err)
	}
	if bytes.Equal(sealed, v.Seal(nil, plain, owner)) {
		t.Error("the nonce repeats")
	}
	if _, err := v.Unseal(sealed, []byte("row 2")); err == nil {
		t.Error("opened for another owner")
	}
	for i := range sealed {
		altered := bytes.Clone(sealed)
		altered[i] ^= 1
		_, alteredErr := v.Unseal(altered, owner)
		if _, cutErr := v.Unseal(sealed[:i], owner); alteredErr == nil || cutErr == nil {
			t.Errorf("damage at byte %d went unnoticed", i)
		}
	}
}

func TestSecretOpensTheSameKeysAlsoAfterRotation(t *testing.T) {
	db, ctx := storetest.Open(t), t.Context()
	first, second := Settings{Secret: "the first secret of this test"}, Settings{Secret: "the second secret of this test"}
	vaults := make([]*Vault, 4)
	var starts sync.WaitGroup
	for i := range vaults {
		starts.Go(func() { vaults[i], _ = Open(ctx, db, first) })
	}
	starts.Wait()
	for _, v := range vaults {
		if v == nil || !bytes.Equal(v.keys, vaults[0].keys) {
			t.Fatal("commands that started together have different keys")
		}
	}
	if _, err := Open(ctx, db, second); !errors.Is(err, ErrWrongSecret) {
		t.Errorf("wrong secret: %v", err)
	}

	old := vaults[0]
	if err := old.Rotate(ctx, db, second.Secret); err != nil {
		t.Fatal(err)
	}
	rotated, err := Open(ctx, db, second)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := rotated.Unseal(old.Seal(nil, []byte("x"), nil), nil); err != nil || rotated.Hash(Passenger, nil) != old.Hash(Passenger, nil) {
		t.Errorf("rotation lost the old keys: %v", err)
	}
	if _, err := old.Unseal(rotated.Seal(nil, []byte("x"), nil), nil); err == nil {
		t.Error("the old keys open new data")
	}
	var rows uint64
	_, openErr := Open(ctx, db, first)
	if err := db.QueryRow(ctx, "SELECT count() FROM vault_keys").Scan(&rows); err != nil || rows != 1 || !errors.Is(openErr, ErrWrongSecret) {
		t.Errorf("the old secret is still of use: %d rows, %v, %v", rows, err, openErr)
	}
}

func TestGeneratedSecret(t *testing.T) {
	dir := t.TempDir()
	if _, err := findSecret(Settings{}, dir, false); err == nil || !strings.Contains(err.Error(), "restore it") {
		t.Errorf("a lost secret must not be replaced: %v", err)
	}
	secrets := make([]string, 8)
	var starts sync.WaitGroup
	for i := range secrets {
		starts.Go(func() { secrets[i], _ = findSecret(Settings{}, dir, true) })
	}
	starts.Wait()
	for _, secret := range secrets {
		if len(secret) != 64 || secret != secrets[0] {
			t.Fatal("commands that started together have different secrets")
		}
	}
	if info, err := os.Stat(filepath.Join(dir, SecretFile)); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("secret file: %v, %v", info, err)
	}
	if _, err := findSecret(Settings{}, "", true); err == nil {
		t.Error("a server needs the setting")
	}
	if _, err := findSecret(Settings{Secret: "short"}, dir, true); err == nil {
		t.Error("a short secret was accepted")
	}
}
