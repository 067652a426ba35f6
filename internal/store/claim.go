package store

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"strings"

	chproto "github.com/ClickHouse/ch-go/proto"

	"kontrollwerk/internal/store/sqltext"
)

// MaxClaimSize is the limit for a claim's name and value together, in bytes.
const MaxClaimSize = 100_000

// A claim is an empty table, since creating a table is ClickHouse's one atomic
// test-and-set. Its comment holds three lines: the name, a token that tells the
// winner that it won, and the value.
const claimPrefix = "_claim_"

type claim struct{ name, token, value string }

// Claim sets name to value unless it has a value, and returns the value that it
// has. Of all callers, ever, exactly one wins. It retries during an outage.
func (s *Store) Claim(ctx context.Context, name, value string) (winner string, won bool, err error) {
	if size := len(name) + len(value); size > MaxClaimSize {
		return "", false, fmt.Errorf("claim %s: %d bytes are more than the limit of %d", name, size, MaxClaimSize)
	}
	if strings.Contains(name, "\n") {
		return "", false, fmt.Errorf("claim %q: a name is one line", name)
	}
	token := rand.Text()
	var found []claim
	err = Retry(ctx, s.log, func() error {
		if _, err := s.createMarker(ctx, claimTable(name), name+"\n"+token+"\n"+value); err != nil {
			return err
		}
		found, err = s.readClaims(ctx, claimTable(name), "")
		if err == nil && len(found) == 0 {
			return errReplicaBehind
		}
		return err
	})
	if err != nil {
		return "", false, fmt.Errorf("claim %s: %w", name, err)
	}
	return found[0].value, found[0].token == token, nil
}

// Claimed returns the value of a claim, if it has one.
func (s *Store) Claimed(ctx context.Context, name string) (value string, ok bool, err error) {
	found, err := s.readClaims(ctx, claimTable(name), "")
	if err != nil || len(found) == 0 {
		return "", false, err
	}
	return found[0].value, true, nil
}

// Claims returns the values of all claims whose names start with prefix, by name.
func (s *Store) Claims(ctx context.Context, prefix string) (map[string]string, error) {
	found, err := s.readClaims(ctx, claimPrefix, prefix)
	values := make(map[string]string, len(found))
	for _, c := range found {
		values[c.name] = c.value
	}
	return values, err
}

func claimTable(name string) string { return claimPrefix + digest(name) }

// digest makes any name fit for a table or a file.
func digest(name string) string {
	sum := sha256.Sum256([]byte(name))
	return fmt.Sprintf("%x", sum[:16])
}

func (s *Store) readClaims(ctx context.Context, tablePrefix, namePrefix string) ([]claim, error) {
	markers, err := s.readMarkers(ctx, tablePrefix, namePrefix)
	if err != nil {
		return nil, fmt.Errorf("read claims: %w", err)
	}
	claims := make([]claim, len(markers))
	for i, m := range markers {
		name, rest, _ := strings.Cut(m.Comment, "\n")
		token, value, _ := strings.Cut(rest, "\n")
		claims[i] = claim{name, token, value}
	}
	return claims, nil
}

// marker is an empty table that stands for a claim or a lease.
type marker struct {
	Table   string `ch:"name"`
	Comment string `ch:"comment"`
	Age     int64  `ch:"age"` // seconds since it was last changed, by the server's clock
}

const selectMarkers = `SELECT name, comment, toInt64(now() - metadata_modification_time) AS age FROM system.tables
WHERE database = currentDatabase() AND startsWith(name, {table:String}) AND startsWith(comment, {comment:String})
ORDER BY name`

func (s *Store) readMarkers(ctx context.Context, tablePrefix, commentPrefix string) (markers []marker, err error) {
	if err := s.use(ctx, s.syncDefinitions); err != nil {
		return nil, err
	}
	err = s.Select(Bind(ctx, Params{"table": Text(tablePrefix), "comment": Text(commentPrefix)}), &markers, selectMarkers)
	return markers, err
}

func (s *Store) createMarker(ctx context.Context, table, comment string) (created bool, err error) {
	err = s.Exec(ctx, "CREATE TABLE "+table+" (unused UInt8) ENGINE = Null COMMENT "+sqltext.Quote(comment))
	if Code(err) == chproto.ErrTableAlreadyExists {
		return false, nil
	}
	return err == nil, err
}
