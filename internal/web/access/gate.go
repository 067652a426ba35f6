package access

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

// Why a caller is refused.
var (
	// ErrUnknown means that a credential is missing, wrong, expired or revoked.
	ErrUnknown = errors.New("no valid token")
	// ErrThrottled means that too many wrong tokens came from the caller's address.
	ErrThrottled = errors.New("too many wrong tokens")
)

// Gate tells callers by their credentials. It keeps none in memory, so that a revocation
// holds at once and on every replica.
type Gate struct {
	DB *store.Store
	// AdminToken, if set, is a token of the role admin that the store does not hold.
	AdminToken string
	// Provider is nil without single sign-on.
	Provider *Provider

	throttle Throttle
}

const adminTokenName = "(admin token)"

// IsLoopback reports whether a host name can only mean this machine.
func IsLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}

// Tokens are those of the store and the settings at one moment.
type Tokens []Token

// Tokens reads all tokens. Revoked and expired ones are among them.
func (g *Gate) Tokens(ctx context.Context) (Tokens, error) {
	tokens, err := ListTokens(ctx, g.DB)
	if g.AdminToken != "" {
		tokens = append(tokens, Token{Hash: hashOf(g.AdminToken), Name: adminTokenName, Role: string(Admin)})
	}
	return tokens, err
}

// Holder is the caller who shows this token.
func (t Tokens) Holder(secret string) (Caller, error) { return t.byHash(hashOf(secret)) }

// TokenHolder is Holder with wrong tokens throttled. A stored token is random and cannot be
// guessed, so it always works: guessers behind the same proxy lock no one out. The admin token is
// chosen by a person, so a throttled address does not learn whether it has found it.
func (g *Gate) TokenHolder(tokens Tokens, secret, address string) (Caller, error) {
	caller, err := tokens.Holder(secret)
	if (err != nil || caller.Name == adminTokenName) && g.throttle.Exhausted(address, time.Now()) {
		return Caller{}, ErrThrottled
	}
	if err != nil {
		g.throttle.Count(address, time.Now())
	}
	return caller, err
}

func (t Tokens) byHash(hash string) (Caller, error) {
	for _, token := range t {
		if token.Hash == hash && token.active() {
			return token.caller(), nil
		}
	}
	return Caller{}, ErrUnknown
}

// StartSession returns a new cookie that stands for the caller until the given time, or until
// the caller's token ends.
func (g *Gate) StartSession(ctx context.Context, caller Caller, until time.Time) (cookie string, err error) {
	cookie = rand.Text() + rand.Text()
	return cookie, g.DB.Insert(ctx, "session_rows", nil, func(batch driver.Batch) error {
		return batch.Append(hashOf(cookie), caller.tokenHash, until, uint8(0), caller.Name, string(caller.Role), uint32(caller.Org))
	})
}

// EndSession makes a cookie worthless.
func (g *Gate) EndSession(ctx context.Context, cookie string) error {
	return g.DB.Exec(bindCookie(ctx, cookie),
		"INSERT INTO session_rows (hash, expires_at, ended) SELECT hash, expires_at, 1 FROM session_rows WHERE hash = {hash:String}")
}

// SessionHolder is the caller who shows this cookie.
func (g *Gate) SessionHolder(ctx context.Context, tokens Tokens, cookie string) (Caller, error) {
	const query = "SELECT token_hash, name, role, org FROM session_rows FINAL WHERE hash = {hash:String} AND ended = 0 AND expires_at > now()"
	var tokenHash, name, role string
	var org uint32
	switch err := g.DB.QueryRow(bindCookie(ctx, cookie), query).Scan(&tokenHash, &name, &role, &org); {
	case errors.Is(err, sql.ErrNoRows):
		return Caller{}, ErrUnknown
	case err != nil:
		return Caller{}, fmt.Errorf("read the session: %w", err)
	case tokenHash == "" && g.Provider != nil:
		return Caller{Name: name, Role: Role(role), Org: model.OrgID(org)}, nil
	}
	return tokens.byHash(tokenHash)
}

func bindCookie(ctx context.Context, cookie string) context.Context {
	return store.Bind(ctx, store.Params{"hash": store.Text(hashOf(cookie))})
}
