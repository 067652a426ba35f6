// Package model holds the events that come in and the judged controls that are stored.
package model

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// OrgID is a VDV organisation id, or the RICS code of a company that has none. 0 is unknown.
type OrgID uint32

func (o OrgID) String() string { return strconv.FormatUint(uint64(o), 10) }

// ParseOrgID reads a decimal organisation id.
func ParseOrgID(text string) (OrgID, error) {
	number, err := strconv.ParseUint(strings.TrimSpace(text), 10, 32)
	if err != nil {
		return 0, fmt.Errorf("org id %.40q: want a whole number", text)
	}
	return OrgID(number), nil
}

// Cents is an amount in euro cents.
type Cents int64

// RoomNumber is a Raumnummer or Relationsnummer. It is unique only within one PV. 0 is none.
type RoomNumber uint32

// StopID names a stop, normally by its DHID.
type StopID string

// ProductID is a product of one product owner (PV). The zero value is unknown.
type ProductID struct {
	PV     OrgID
	Number uint32
}

// ParseProductID reads <PV org>:<number>.
func ParseProductID(text string) (ProductID, error) {
	org, number, _ := strings.Cut(text, ":")
	pv, orgErr := ParseOrgID(org)
	product, numberErr := strconv.ParseUint(strings.TrimSpace(number), 10, 32)
	if orgErr != nil || numberErr != nil {
		return ProductID{}, fmt.Errorf("product %.40q: want <PV org>:<number>, such as 70:9999", text)
	}
	return ProductID{PV: pv, Number: uint32(product)}, nil
}

// String is <PV org>:<number>, or empty for the unknown product.
func (p ProductID) String() string {
	if p == (ProductID{}) {
		return ""
	}
	return p.PV.String() + ":" + strconv.FormatUint(uint64(p.Number), 10)
}

// IsDeutschlandticket reports the product numbers that are reserved under every PV.
func (p ProductID) IsDeutschlandticket() bool { return p.Number >= 9995 && p.Number <= 9999 }

// TicketID is vdv:<KVP org>:<number> or uic:<RICS>:<id>, numbers without leading zeros.
// A barcode that names neither is identified by a hash.
type TicketID string

// VDVTicket is the identity of a VDV entitlement.
func VDVTicket(kvp OrgID, number uint32) TicketID {
	return TicketID("vdv:" + kvp.String() + ":" + strconv.FormatUint(uint64(number), 10))
}

// UICTicket is the identity of a UIC ticket.
func UICTicket(rics OrgID, id string) TicketID { return TicketID("uic:" + rics.String() + ":" + id) }

// ParseTicketID reads a VDV or UIC identity, so that uic:0080:X and uic:80:X are one ticket.
func ParseTicketID(text string) (TicketID, error) {
	scheme, rest, _ := strings.Cut(strings.TrimSpace(text), ":")
	orgText, id, _ := strings.Cut(rest, ":")
	id = strings.TrimSpace(id)
	if org, err := ParseOrgID(orgText); err == nil && id != "" {
		switch strings.ToLower(scheme) {
		case "uic":
			return UICTicket(org, id), nil
		case "vdv":
			if number, err := strconv.ParseUint(id, 10, 64); err == nil && number <= math.MaxUint32 {
				return VDVTicket(org, uint32(number)), nil
			}
		}
	}
	return "", fmt.Errorf("ticket %.60q: want vdv:<KVP org>:<number> or uic:<RICS>:<id>", text)
}

// Org is the KVP or RICS code in the identity, and 0 for a hash.
func (t TicketID) Org() OrgID {
	_, rest, _ := strings.Cut(string(t), ":")
	text, _, hasID := strings.Cut(rest, ":")
	org, err := ParseOrgID(text)
	if !hasID || err != nil {
		return 0
	}
	return org
}

// Optional is a value that may be absent, where zero is a value too.
type Optional[T any] struct {
	Value T
	Set   bool
}

// Some is a value that is present.
func Some[T any](value T) Optional[T] { return Optional[T]{Value: value, Set: true} }
