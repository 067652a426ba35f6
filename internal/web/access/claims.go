package access

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"kontrollwerk/schemas/model"
)

// Why a person whom the provider knows may not sign in.
var (
	ErrNoRole = errors.New("the claims give no role")
	ErrNoOrg  = errors.New("the claims do not give the one org that the role needs")
)

// callerOf gives a person with several roles the first of them in Roles.
func (s ProviderSettings) callerOf(c claims, subject string) (Caller, error) {
	var granted []Role
	for _, value := range c.values(s.RoleClaim) {
		if len(s.Roles) == 0 {
			granted = append(granted, Role(value))
		} else {
			granted = append(granted, s.Roles[value])
		}
	}
	first := slices.IndexFunc(Roles, func(role Role) bool { return slices.Contains(granted, role) })
	if first < 0 {
		return Caller{}, ErrNoRole
	}
	name := cmp.Or(slices.Concat(c.values(s.NameClaim), c.values("email"), []string{subject})...)
	caller := Caller{Name: fmt.Sprintf("%.*s", MaxName, name), Role: Roles[first]}
	if !caller.Role.needsOrg() {
		return caller, nil
	}
	orgs := c.values(s.OrgClaim)
	if len(orgs) != 1 {
		return Caller{}, ErrNoOrg
	}
	var err error
	if caller.Org, err = model.ParseOrgID(orgs[0]); err != nil || caller.Org == 0 {
		return Caller{}, ErrNoOrg
	}
	return caller, nil
}

// claims are those of an ID token, not yet decoded.
type claims map[string]json.RawMessage

// values reads a claim that is a text, a number or a list of those.
func (c claims) values(name string) (values []string) {
	claim, found := c[name]
	if outer, inner, nested := strings.Cut(name, "."); !found {
		var object claims
		if !nested || json.Unmarshal(c[outer], &object) != nil {
			return nil
		}
		return object.values(inner)
	}
	var list []json.RawMessage
	if json.Unmarshal(claim, &list) != nil {
		list = []json.RawMessage{claim}
	}
	for _, item := range list {
		var text string
		var number json.Number
		if json.Unmarshal(item, &text) == nil || json.Unmarshal(item, &number) == nil {
			values = append(values, cmp.Or(text, number.String()))
		}
	}
	return values
}
