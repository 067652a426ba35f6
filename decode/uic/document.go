package uic

import (
	"math"
	"strconv"
	"strings"

	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/uic/fcb"
)

// DocumentKind is the type of a Document, named as in the FCB.
type DocumentKind string

// The twelve kinds of document, and one for those of later editions.
const (
	KindReservation       DocumentKind = "reservation"
	KindCarCarriage       DocumentKind = "carCarriageReservation"
	KindOpenTicket        DocumentKind = "openTicket"
	KindPass              DocumentKind = "pass"
	KindVoucher           DocumentKind = "voucher"
	KindCustomerCard      DocumentKind = "customerCard"
	KindCounterMark       DocumentKind = "counterMark"
	KindParkingGround     DocumentKind = "parkingGround"
	KindFIPTicket         DocumentKind = "fipTicket"
	KindStationPassage    DocumentKind = "stationPassage"
	KindExtension         DocumentKind = "extension"
	KindDelayConfirmation DocumentKind = "delayConfirmation"
	KindUnknown           DocumentKind = asn.Unknown
)

// Document is one transport document of a Ticket. Fields that its kind lacks are zero.
type Document struct {
	Kind DocumentKind `json:"kind"`
	// Reference is the text reference, else the numeric one; for a customer card, its id.
	Reference string  `json:"reference,omitempty"`
	Product   Product `json:"product,omitzero"`
	// Validity of a reservation runs from departure to arrival.
	Validity Validity            `json:"validity,omitzero"`
	Class    fcb.TravelClassType `json:"class,omitempty"`
	// PriceCents is in hundredths of the Ticket's currency.
	PriceCents     asn.Optional[int64] `json:"price_cents,omitzero"`
	ReturnIncluded bool                `json:"return_included,omitempty"`
	Tariffs        []fcb.TariffType    `json:"tariffs,omitempty"`
	From           Station             `json:"from,omitzero"`
	To             Station             `json:"to,omitzero"`
	// Stations are those of a station passage.
	Stations   []Station                  `json:"stations,omitempty"`
	RegionText string                     `json:"region_text,omitempty"`
	Regions    []fcb.RegionalValidityType `json:"regions,omitempty"`
	AddOns     []AddOn                    `json:"add_ons,omitempty"`
	// Customer is the holder of a customer card.
	Customer *Traveller `json:"customer,omitempty"`
}

// Product says what was sold.
type Product struct {
	// Owner is a RICS code.
	Owner     int               `json:"owner,omitempty"`
	OwnerText string            `json:"owner_text,omitempty"`
	Number    asn.Optional[int] `json:"number,omitzero"`
	// Text is the product's id as text, such as "Fahrkarte".
	Text string `json:"text,omitempty"`
	// Name is a description where the kind has one, else that of the first tariff.
	Name string `json:"name,omitempty"`
}

// Station is a station by number, code or name.
type Station struct {
	Table  fcb.CodeTableType `json:"table"`
	Number int64             `json:"number,omitempty"`
	Code   string            `json:"code,omitempty"`
	Name   string            `json:"name,omitempty"`
}

// AddOn is a ticket that an open ticket includes. A Deutschlandticket has its VDV identity here.
type AddOn struct {
	Product         Product             `json:"product,omitzero"`
	ExternalIssuer  asn.Optional[int64] `json:"external_issuer,omitzero"`
	AuthorizationID asn.Optional[int64] `json:"authorization_id,omitzero"`
	// Validity may be left at its defaults, the day of issue, and then says nothing.
	Validity Validity                   `json:"validity"`
	Class    fcb.TravelClassType        `json:"class,omitempty"`
	Tariffs  []fcb.TariffType           `json:"tariffs,omitempty"`
	Regions  []fcb.RegionalValidityType `json:"regions,omitempty"`
	// VDV is present if the product's owner is a VDV organisation, and all four numbers are
	// there and fit VDV's fields.
	VDV asn.Optional[VDVIdentity] `json:"vdv,omitzero"`
}

// VDVIdentity names an AddOn as a VDV entitlement and product.
type VDVIdentity struct {
	Number        uint32 `json:"number"`
	KVP           uint16 `json:"kvp"`
	ProductNumber uint16 `json:"product_number"`
	PV            uint16 `json:"product_org"`
}

// VDVOrg reads an organisation that an FCB writes as "VDV" and its id, such as "VDV5000".
func VDVOrg(code string) (uint16, bool) {
	id, prefixed := strings.CutPrefix(code, "VDV")
	if !prefixed {
		return 0, false
	}
	org, err := strconv.ParseUint(id, 10, 16)
	if err != nil {
		return 0, false
	}
	return uint16(org), true
}

// Passengers is the sum over the tariffs, or 0 if there is none.
func (d *Document) Passengers() (count int) {
	for i := range d.Tariffs {
		count += d.Tariffs[i].NumberOfPassengers
	}
	return count
}

func (is issue) addOn(t *fcb.IncludedOpenTicketType) AddOn {
	a := AddOn{
		Product:         product(t.ProductOwnerNum, t.ProductOwnerIA5, t.ProductIDNum, t.ProductIDIA5),
		ExternalIssuer:  t.ExternalIssuerID,
		AuthorizationID: t.IssuerAuthorizationID,
		Validity:        is.validity(moment{t.ValidFromDay, t.ValidFromTime, t.ValidFromUTCOffset}, moment{t.ValidUntilDay, t.ValidUntilTime, t.ValidUntilUTCOffset}),
		Class:           t.ClassCode,
		Tariffs:         t.Tariffs,
		Regions:         t.ValidRegion,
	}
	if t.IssuerAutorizationID.Present { // as FCB 2 spells it
		a.AuthorizationID = t.IssuerAutorizationID
	}
	pv, isVDV := VDVOrg(a.Product.OwnerText)
	if isVDV && a.Product.Number.Present && within(a.ExternalIssuer, math.MaxUint16) && within(a.AuthorizationID, math.MaxUint32) {
		a.VDV = asn.Some(VDVIdentity{
			Number: uint32(a.AuthorizationID.Value), KVP: uint16(a.ExternalIssuer.Value),
			ProductNumber: uint16(a.Product.Number.Value), PV: pv,
		})
	}
	return a
}

func within(id asn.Optional[int64], highest int64) bool {
	return id.Present && id.Value >= 0 && id.Value <= highest
}

func product(owner asn.Optional[int], ownerText asn.Optional[string], number asn.Optional[int], text asn.Optional[string]) Product {
	return Product{Owner: owner.Value, OwnerText: ownerText.Value, Number: number, Text: text.Value}
}

func reference(text asn.Optional[string], number asn.Optional[int64]) string {
	if text.Value == "" && number.Present {
		return strconv.FormatInt(number.Value, 10)
	}
	return text.Value
}

// station is zero if the document names none.
func station[N int | int64](table fcb.CodeTableType, number asn.Optional[N], code, name asn.Optional[string]) Station {
	if !number.Present && !code.Present && !name.Present {
		return Station{}
	}
	return Station{Table: table, Number: int64(number.Value), Code: code.Value, Name: name.Value}
}
