// Package access knows who is calling and what they may do: roles, tokens, sign-ins and the
// audit log.
package access

import (
	"fmt"

	"kontrollwerk/schemas/model"
)

// Right is something that a role may do. No one has the zero Right, so what forgets to name
// one is refused.
type Right uint16

// The rights.
const (
	SeeCounts     Right = 1 << iota // aggregates, and the inspector
	SeeTerminals                    // activity of terminals
	SeeNetwork                      // what belongs to no one organisation
	SeeStatements                   // revenue
	SeeTickets                      // single controls and tickets
	SeeFindings
	ReviewFindings
	SeeAudit
	SeeSales  // a PV's sales
	HandIn    // upload a file, which changes nothing yet
	KeepBooks // import, undo, settle and close
	Enter     // the first page, and who one is
)

// Role is what a token is for.
type Role string

// The roles. Those of a PV, an operator and a seller are bound to an organisation.
const (
	Admin    Role = "admin"
	Analyst  Role = "analyst"
	Viewer   Role = "viewer"
	PV       Role = "pv"
	Operator Role = "operator"
	Seller   Role = "seller"
)

// Roles lists every role, from the one with the most rights.
var Roles = []Role{Admin, Analyst, Viewer, PV, Operator, Seller}

const (
	viewerRights  = Enter | SeeCounts | SeeTerminals | SeeNetwork | SeeStatements | SeeSales
	analystRights = viewerRights | SeeTickets | SeeFindings | ReviewFindings | HandIn | KeepBooks
)

var rights = map[Role]Right{
	Admin:    analystRights | SeeAudit,
	Analyst:  analystRights,
	Viewer:   viewerRights,
	PV:       Enter | SeeCounts | SeeTickets | SeeFindings | SeeSales,
	Operator: Enter | SeeCounts | SeeTickets | SeeTerminals | SeeStatements,
	Seller:   Enter | SeeStatements | HandIn,
}

// May reports whether the role has all of these rights.
func (r Role) May(wanted Right) bool { return wanted != 0 && rights[r]&wanted == wanted }

func (r Role) needsOrg() bool { return r == PV || r == Operator || r == Seller }

// Caller is who makes a request. The zero value may do nothing.
type Caller struct {
	Name    string
	Role    Role
	Org     model.OrgID
	Address string

	tokenHash string // empty after a single sign-on
}

// MaxName is the limit on a person's name, in characters.
const MaxName = 200

// Local is the caller of a server that has no tokens.
var Local = Caller{Name: "(local)", Role: Admin}

// May reports whether the caller has all of these rights.
func (c Caller) May(wanted Right) bool { return c.Validate() == nil && c.Role.May(wanted) }

// SeesAll reports whether the caller is bound to no organisation.
func (c Caller) SeesAll() bool { return c.Validate() == nil && c.Org == 0 }

// OrgAs is the caller's organisation if it has this role, and otherwise 0.
func (c Caller) OrgAs(role Role) model.OrgID {
	if c.Role == role {
		return c.Org
	}
	return 0
}

// Validate checks that role and organisation go together.
func (c Caller) Validate() error {
	switch {
	case rights[c.Role] == 0:
		return fmt.Errorf("role %.30q: want one of %v", c.Role, Roles)
	case c.Role.needsOrg() && c.Org == 0:
		return fmt.Errorf("the role %s needs an org", c.Role)
	case !c.Role.needsOrg() && c.Org != 0:
		return fmt.Errorf("the role %s sees every org: to limit a token to org %s, give it the role %s, %s or %s", c.Role, c.Org, PV, Operator, Seller)
	}
	return nil
}
