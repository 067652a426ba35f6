package access

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

// Token is what the store knows of a token.
type Token struct {
	Hash      string     `ch:"hash"`
	Name      string     `ch:"name"`
	Role      string     `ch:"role"`
	Org       uint32     `ch:"org"`
	CreatedAt time.Time  `ch:"created_at"`
	ExpiresAt *time.Time `ch:"expires_at"`
	Revoked   uint8      `ch:"revoked"`
}

// State is active, expired or revoked.
func (t Token) State() string {
	switch {
	case t.Revoked != 0:
		return "revoked"
	case t.ExpiresAt != nil && !time.Now().Before(*t.ExpiresAt):
		return "expired"
	}
	return "active"
}

func (t Token) active() bool { return t.State() == "active" }

func (t Token) caller() Caller {
	return Caller{Name: t.Name, Role: Role(t.Role), Org: model.OrgID(t.Org), tokenHash: t.Hash}
}

// hashOf needs no salt or stretching, because the secrets are long and random.
func hashOf(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// ListTokens gives every token that was ever made, oldest first.
func ListTokens(ctx context.Context, db *store.Store) (tokens []Token, err error) {
	const query = "SELECT hash, name, role, org, created_at, expires_at, revoked FROM token_rows FINAL ORDER BY created_at, name"
	if err := db.Select(ctx, &tokens, query); err != nil {
		return nil, fmt.Errorf("read the tokens: %w", err)
	}
	return tokens, nil
}

// Grant describes a token that is to be made.
type Grant struct {
	Holder Caller
	// Lifetime is 0 for a token that lasts until it is revoked.
	Lifetime time.Duration
}

const longestLifetime = 50 * 365 * 24 * time.Hour

var namePattern = regexp.MustCompile(`^[\pL\pN][\pL\pN._@-]{0,63}$`)

// Validate checks the name, role, organisation and lifetime.
func (g Grant) Validate() error {
	if !namePattern.MatchString(g.Holder.Name) {
		return fmt.Errorf("name %.70q: want up to 64 letters, digits and . _ @ -", g.Holder.Name)
	}
	if g.Lifetime < 0 || g.Lifetime > longestLifetime {
		return fmt.Errorf("lifetime %s: want up to 50 years", g.Lifetime)
	}
	return g.Holder.Validate()
}

// CreateToken returns a new token, which cannot be shown again.
func CreateToken(ctx context.Context, db *store.Store, by Caller, grant Grant) (secret string, err error) {
	if err := grant.Validate(); err != nil {
		return "", err
	}
	secret, holder := "kw_"+rand.Text()+rand.Text(), grant.Holder
	err = withActiveToken(ctx, db, holder.Name, func(ctx context.Context, existing *Token) error {
		if existing != nil {
			return fmt.Errorf("a token named %s exists: revoke it, or choose another name", holder.Name)
		}
		token := Token{Hash: hashOf(secret), Name: holder.Name, Role: string(holder.Role), Org: uint32(holder.Org), CreatedAt: time.Now()}
		if grant.Lifetime > 0 {
			token.ExpiresAt = new(token.CreatedAt.Add(grant.Lifetime))
		}
		return token.write(ctx, db, by, TokenCreated)
	})
	if err != nil {
		return "", err
	}
	return secret, nil
}

// RevokeToken ends a token and its sign-ins, from the next request on.
func RevokeToken(ctx context.Context, db *store.Store, by Caller, name string) error {
	return withActiveToken(ctx, db, name, func(ctx context.Context, token *Token) error {
		if token == nil {
			return fmt.Errorf("no active token is named %.70q", name)
		}
		token.Revoked = 1
		return token.write(ctx, db, by, TokenRevoked)
	})
}

// withActiveToken calls change with the active token of this name, or nil, while no other token changes.
func withActiveToken(ctx context.Context, db *store.Store, name string, change func(context.Context, *Token) error) error {
	ctx, release, err := db.Lock(ctx, "tokens")
	if err != nil {
		return err
	}
	defer release()
	tokens, err := ListTokens(ctx, db)
	if err != nil {
		return err
	}
	if i := slices.IndexFunc(tokens, func(t Token) bool { return t.Name == name && t.active() }); i >= 0 {
		return change(ctx, &tokens[i])
	}
	return change(ctx, nil)
}

func (t *Token) write(ctx context.Context, db *store.Store, by Caller, action Action) error {
	detail := t.Role
	if t.Org != 0 {
		detail = fmt.Sprint(t.Role, " ", t.Org)
	}
	if err := Audit(ctx, db, by, action, t.Name, detail); err != nil {
		return err
	}
	return db.Insert(ctx, "token_rows", nil, func(batch driver.Batch) error { return batch.AppendStruct(t) })
}
