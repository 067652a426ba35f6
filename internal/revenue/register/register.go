// Package register knows the partners, each with all its org ids and names, and the lines,
// each with its spellings and the partner that gets its money.
package register

import (
	"context"
	"crypto/sha256"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

// Partner is one organisation that sells tickets or gets money.
type Partner struct {
	Orgs     []model.OrgID `json:"orgs"` // its VDV org ids and RICS codes; the first is its id
	Name     string        `json:"name"`
	Aliases  []string      `json:"aliases,omitempty"`
	Language string        `json:"language,omitempty"` // of its statements: de or en
	Address  string        `json:"address,omitempty"`
	IBAN     string        `json:"iban,omitempty"`
	Reports  bool          `json:"reports,omitempty"` // it owes a sales report each month
}

// ID is what statements call the partner.
func (p Partner) ID() model.OrgID { return p.Orgs[0] }

func (p Partner) names() []string { return append([]string{p.Name}, p.Aliases...) }

// Register is the partners and lines of one moment. The zero value is an empty one, in which
// each org id is a partner without a name.
type Register struct {
	partners []Partner
	byOrg    map[model.OrgID]int
	byName   map[string]int
	lines    lineIndex
}

// Load reads both registers.
func Load(ctx context.Context, db *store.Store) (*Register, error) {
	partners, err := storedPartners(ctx, db)
	if err != nil {
		return nil, err
	}
	r := Of(partners)
	lines, err := lineTable.Stored(ctx, db)
	r.indexLines(lines)
	return r, err
}

// Of is a register of these partners, without lines.
func Of(partners []Partner) *Register {
	r := &Register{partners: partners, byOrg: map[model.OrgID]int{}, byName: map[string]int{}}
	for i, partner := range partners {
		for _, org := range partner.Orgs {
			r.byOrg[org] = i
		}
		for _, name := range partner.names() {
			r.byName[foldName(name)] = i
		}
	}
	return r
}

// Partners lists them all. The slice is read-only.
func (r *Register) Partners() []Partner { return r.partners }

// Partner finds the partner that has this id among its own.
func (r *Register) Partner(org model.OrgID) (Partner, bool) {
	if i, listed := r.byOrg[org]; listed {
		return r.partners[i], true
	}
	return Partner{Orgs: []model.OrgID{org}}, false
}

// ID is the id of the org's partner, or the org itself if it is not listed.
func (r *Register) ID(org model.OrgID) model.OrgID {
	if i, listed := r.byOrg[org]; listed {
		return r.partners[i].ID()
	}
	return org
}

// Label is the org id, followed by the partner's name if there is one.
func (r *Register) Label(org model.OrgID) string {
	if partner, listed := r.Partner(org); listed {
		return fmt.Sprintf("%s (%s)", org, partner.Name)
	}
	return org.String()
}

// Find gives the id of the partner that the text names, by an org id or by a name.
func (r *Register) Find(text string) (model.OrgID, bool) {
	if org, err := model.ParseOrgID(text); err == nil {
		return r.ID(org), true
	}
	if i, listed := r.byName[foldName(text)]; listed {
		return r.partners[i].ID(), true
	}
	return 0, false
}

// ReadOrg reads a cell that holds an org id, which stays as it is, or a partner's name.
func (r *Register) ReadOrg(row *tabular.Row, column string) model.OrgID {
	text := row.Text(column)
	if i, listed := r.byName[foldName(text)]; listed {
		return r.partners[i].ID()
	}
	if strings.ContainsFunc(text, func(c rune) bool { return unicode.IsLetter(c) && unicode.ToUpper(c) != 'E' }) {
		row.Fail(column, "is neither an org id nor a name that `ingest import partners` has listed")
		return 0
	}
	return model.OrgID(row.Int(column, 1, math.MaxUint32))
}

// PartnersFingerprint covers which ids are one partner. A changed name moves no money.
// It is empty if each partner has one id.
func (r *Register) PartnersFingerprint() string {
	var merged []string
	for _, partner := range r.partners {
		if len(partner.Orgs) > 1 {
			merged = append(merged, fmt.Sprint(partner.Orgs))
		}
	}
	return fingerprint(merged)
}

func fingerprint(entries []string) string {
	if len(entries) == 0 {
		return ""
	}
	return fmt.Sprintf("%x", sha256.Sum256([]byte(strings.Join(slices.Sorted(slices.Values(entries)), "\n"))))
}

// foldName makes "Rheinbahn AG" and "RHEINBAHN-AG" the same.
func foldName(name string) string {
	if !strings.ContainsFunc(name, unicode.IsLetter) {
		return ""
	}
	return tabular.Fold(name)
}

// readList splits a cell at the separators.
func readList(row *tabular.Row, column, separators string) (items []string) {
	for _, item := range strings.FieldsFunc(row.Text(column), func(c rune) bool { return strings.ContainsRune(separators, c) }) {
		if item = tabular.OneLine(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

// with appends the items that the list lacks.
func with[T comparable](list []T, items ...T) []T {
	for _, item := range items {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}
