package access

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/store"
)

// ErrUnknown means that a credential is missing, wrong, expired or revoked.
var ErrUnknown = errors.New("no valid token")

// Gate tells callers by their credentials. It keeps nothing in memory, so that a revocation
// holds at once and on every replica.
type Gate struct {
	DB *store.Store
	// AdminToken, if set, is a token of the role admin that the store does not hold.
	AdminToken string
}

// Tokens are those of the store and the settings at one moment.
type Tokens []Token

// Tokens reads all tokens. Revoked and expired ones are among them.
func (g Gate) Tokens(ctx context.Context) (Tokens, error) {
	tokens, err := ListTokens(ctx, g.DB)
	if g.AdminToken != "" {
		tokens = append(tokens, Token{Hash: hashOf(g.AdminToken), Name: "(admin token)", Role: string(Admin)})
	}
	return tokens, err
}

// Holder is the caller who shows this token.
func (t Tokens) Holder(secret string) (Caller, error) { return t.byHash(hashOf(secret)) }

func (t Tokens) byHash(hash string) (Caller, error) {
	for _, token := range t {
		if token.Hash == hash && token.active() {
			return token.caller(), nil
		}
	}
	return Caller{}, ErrUnknown
}

// StartSession returns a new cookie that stands for the token until the given time.
func (g Gate) StartSession(ctx context.Context, token string, until time.Time) (cookie string, err error) {
	cookie = rand.Text() + rand.Text()
	return cookie, g.DB.Insert(ctx, "session_rows", nil, func(batch driver.Batch) error {
		return batch.Append(hashOf(cookie), hashOf(token), until, uint8(0))
	})
}

// EndSession makes a cookie worthless.
func (g Gate) EndSession(ctx context.Context, cookie string) error {
	return g.DB.Exec(bindCookie(ctx, cookie),
		"INSERT INTO session_rows SELECT hash, token_hash, expires_at, 1 FROM session_rows WHERE hash = {hash:String}")
}

// SessionHolder is the caller who shows this cookie.
func (g Gate) SessionHolder(ctx context.Context, tokens Tokens, cookie string) (Caller, error) {
	const query = "SELECT token_hash FROM session_rows FINAL WHERE hash = {hash:String} AND ended = 0 AND expires_at > now()"
	var tokenHash string
	switch err := g.DB.QueryRow(bindCookie(ctx, cookie), query).Scan(&tokenHash); {
	case errors.Is(err, sql.ErrNoRows):
		return Caller{}, ErrUnknown
	case err != nil:
		return Caller{}, fmt.Errorf("read the session: %w", err)
	}
	return tokens.byHash(tokenHash)
}

func bindCookie(ctx context.Context, cookie string) context.Context {
	return store.Bind(ctx, store.Params{"hash": store.Text(hashOf(cookie))})
}
