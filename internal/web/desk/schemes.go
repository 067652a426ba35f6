package desk

import (
	"context"
	"crypto/sha256"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/problem"
)

// MaxScheme is the limit on a scheme's text, in bytes.
const MaxScheme = 1 << 20

// SchemeVersion is a scheme as someone saved it. None is ever changed or deleted.
type SchemeVersion struct {
	Name    string    `ch:"name" json:"name"`
	Version uint32    `ch:"version" json:"version"`
	SavedAt time.Time `ch:"saved_at" json:"saved_at"`
	SavedBy string    `ch:"saved_by" json:"saved_by"`
	SHA256  string    `ch:"sha256" json:"sha256"`
	Text    string    `ch:"text" json:"text"`
}

// Reference is what Scheme takes for this version.
func (v SchemeVersion) Reference() string { return fmt.Sprint(v.Name, "@", v.Version) }

func (v SchemeVersion) parse() (*scheme.Scheme, error) {
	return scheme.Read(v.Reference(), strings.NewReader(v.Text))
}

var schemeName = regexp.MustCompile(`^[\pL\pN][\pL\pN ._()-]{0,59}$`)

// Schemes lists every version without its text, the newest first.
func (d *Desk) Schemes(ctx context.Context) (versions []SchemeVersion, err error) {
	if err := d.require(access.KeepBooks); err != nil {
		return nil, err
	}
	err = d.db.Select(ctx, &versions, "SELECT name, version, saved_at, saved_by, sha256 FROM scheme_rows FINAL ORDER BY saved_at DESC, version DESC")
	return versions, err
}

// Scheme gives NAME@VERSION, or the latest version of NAME.
func (d *Desk) Scheme(ctx context.Context, reference string) (SchemeVersion, error) {
	if err := d.require(access.KeepBooks); err != nil {
		return SchemeVersion{}, err
	}
	found, err := d.findScheme(ctx, reference)
	if err == nil && found.Version == 0 {
		err = problem.NotFound("no_scheme", reference)
	}
	return found, err
}

func (d *Desk) findScheme(ctx context.Context, reference string) (SchemeVersion, error) {
	name, version, _ := strings.Cut(reference, "@")
	var found []SchemeVersion
	const query = `SELECT name, version, saved_at, saved_by, sha256, text FROM scheme_rows FINAL
		WHERE name = {name:String} AND ({version:String} = '' OR {version:String} = toString(version)) ORDER BY version DESC LIMIT 1`
	if err := d.db.Select(d.bind(ctx, "name", name, "version", version), &found, query); err != nil || len(found) == 0 {
		return SchemeVersion{}, err
	}
	return found[0], nil
}

// SaveScheme adds a version, unless the latest has this text. A wrong text gives scheme.Faults.
func (d *Desk) SaveScheme(ctx context.Context, name, text string) (saved SchemeVersion, err error) {
	if err := d.require(access.KeepBooks); err != nil {
		return saved, err
	}
	if name = strings.TrimSpace(name); !schemeName.MatchString(name) {
		return saved, problem.BadRequest("bad_scheme_name")
	}
	rules, err := scheme.Read(name, strings.NewReader(text))
	if err != nil {
		return saved, err
	}
	err = d.locked(ctx, "schemes", func(ctx context.Context) (err error) {
		if saved, err = d.findScheme(ctx, name); err != nil || saved.Text == rules.Text {
			return err
		}
		saved = SchemeVersion{name, saved.Version + 1, time.Now(), d.caller.Name, fmt.Sprintf("%x", sha256.Sum256([]byte(rules.Text))), rules.Text}
		if err := d.audit(ctx, access.SchemeSaved, name, strconv.Itoa(int(saved.Version))); err != nil {
			return err
		}
		return d.db.Insert(ctx, "scheme_rows", nil, func(batch driver.Batch) error { return batch.AppendStruct(&saved) })
	})
	return saved, err
}
