// Package card reads and writes what a reader takes from a VDV-KA chip card: the
// directory, entitlements and the log.
//
// A card's data carry MACs that only a SAM can check, so nothing here is verified.
package card

import (
	"encoding/json"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/nrwefs"
)

const (
	tagDirectory       = 0xE0
	tagApplicationData = 0xE1
	tagApplication     = 0xE2
	tagLog             = 0xE3
	tagLogEntry        = 0xE5
	tagEntitlement     = 0xE8
	tagDirectoryEntry  = 0xE9
	tagDataPart        = 0xEA
	tagCustomer        = 0xE6
	tagKeys            = 0xEB

	// ISO 7816-4 wraps the answer to SELECT in these.
	tagFileControl = 0x6F
	tagName        = 0x84
	tagProprietary = 0xA5

	tagApplicationState = 0x80
	tagApplicationFixed = 0x81
	tagEntitlementFixed = 0x83
	tagEntitlementState = 0x84
	tagProductData      = 0x85
	tagKeyVersions      = 0x91
	tagSupplement       = 0x92 // also the key versions, according to the zuegli decoder
	tagIssueID          = 0x99
	tagPointer          = 0xC0
	tagInfoText         = 0xC7
)

// Dump is any number of a card's objects.
type Dump struct {
	// Application comes from the directory, E0.
	Application  *Application      `json:"application,omitempty"`
	Entitlements []Entitlement     `json:"entitlements,omitempty"`
	Log          []vdv.Transaction `json:"log,omitempty"`
	// Other holds the objects that are not interpreted, such as the directory's entries
	// for keys and customer data.
	Other []vdv.Element `json:"other,omitempty"`
	// Unread counts the bytes of objects of an unknown kind, and of a tail that is no object.
	Unread int `json:"unread,omitempty"`
}

// State is what changes when an application or entitlement is blocked or returned.
type State struct {
	Status vdv.Status `json:"status"`
	// Synchron rises with each change of state.
	Synchron uint8 `json:"synchron"`
}

// Application is the card's own entry in the directory, E2.
type Application struct {
	Pointer    uint8        `json:"pointer"`
	Card       vdv.CardID   `json:"card"`
	Version    uint8        `json:"version"`
	ValidFrom  vdv.DateTime `json:"valid_from"`
	ValidUntil vdv.DateTime `json:"valid_until"`
	State
}

// MarshalJSON adds the number as it is printed on the card.
func (a Application) MarshalJSON() ([]byte, error) {
	type fields Application
	return json.Marshal(struct {
		fields
		PrintedNumber string `json:"printed_number"`
	}{fields(a), nrwefs.PrintCardNumber(a.Card, nrwefs.PrintStyle{})})
}

// Entitlement is a ticket on a card. Either of its two parts may be missing.
type Entitlement struct {
	// HasEntry says that the directory entry, E9, was read. Without it, ID and Product
	// come from the issuance, and validity and state are not known.
	HasEntry   bool              `json:"has_entry"`
	Pointer    uint8             `json:"pointer"`
	ID         vdv.EntitlementID `json:"id"`
	Product    vdv.ProductID     `json:"product"`
	KeyOrg     vdv.Org           `json:"key_org"`
	ValidFrom  vdv.DateTime      `json:"valid_from"`
	ValidUntil vdv.DateTime      `json:"valid_until"`
	State

	// HasData says that the data part, EA, was read.
	HasData bool            `json:"has_data"`
	Data    vdv.ProductData `json:"product_data,omitzero"`
	// NRW is set if Data is an NRW-KA-EFS. Encoding prefers it to Data.
	NRW      *nrwefs.Data     `json:"nrw_ka_efs,omitempty"`
	Issuance *vdv.Transaction `json:"issuance,omitempty"`
	// Transactions are the later ones that the data part holds, such as the last ride.
	Transactions []vdv.Transaction `json:"transactions,omitempty"`
	// KeyVersions are those of the PV's, the KVP's and the authentication key.
	KeyVersions vdv.Bytes         `json:"key_versions,omitempty"`
	IssueID     vdv.TransactionID `json:"issue_id,omitzero"`
	InfoText    string            `json:"info_text,omitempty"`
	Other       []vdv.Element     `json:"other,omitempty"`
}
