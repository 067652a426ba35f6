package judge

import (
	"encoding/hex"
	"slices"
	"strconv"
	"strings"

	"kontrollwerk/decode"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/card"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// vdvEntitlements reads those of a VDV barcode, a Motics container or a card.
func (r *reader) vdvEntitlements(t *decode.Ticket) []entitlement {
	entitlements, passenger := make([]entitlement, len(t.Entitlements)), r.passenger(t.Holder)
	for i := range t.Entitlements {
		source, e := &t.Entitlements[i], &entitlements[i]
		*e = newEntitlement(source)
		e.passenger = passenger
		var data *vdv.ProductData
		if source.Card != nil {
			data = &source.Card.Data
			e.takeCard(source.Card, t.Card)
		} else {
			data = &source.VDV.Data
			e.takeBarcode(source.VDV)
		}
		e.takeProductData(data)
		if !e.Product.IsDeutschlandticket() {
			continue
		}
		if source.VDV != nil {
			e.checkVDVProfile(data)
			e.warnIf(len(t.Entitlements) > 1, model.WarningSeveral)
			e.warnIf(t.Motics != nil && !e.bound, model.WarningNoDeviceID)
		}
		e.applyDeutschlandticket(source.VDV != nil && !e.bound)
	}
	return entitlements
}

// newEntitlement takes what all formats have in common.
func newEntitlement(source *decode.Entitlement) entitlement {
	e := entitlement{
		Entitlement: model.Entitlement{
			Ticket: model.TicketID(source.Identity), Role: model.RoleTicket, ValidFrom: source.ValidFrom, ValidUntil: source.ValidUntil,
			Product: model.ProductID{PV: model.OrgID(source.Product.PV), Number: uint32(source.Product.Number)},
		},
		periods: wallClockPeriod(source.ValidFrom, source.ValidUntil),
		class:   model.Class(source.Class),
		price:   model.Optional[model.Cents]{Value: model.Cents(source.PriceCents.Value), Set: source.PriceCents.Present},
	}
	e.seller, e.tariff = e.Ticket.Org(), tariffs.TariffOf(e.Product)
	if source.AddOn {
		e.Role = model.RoleAddOn
	}
	return e
}

func (e *entitlement) takeBarcode(source *vdv.Entitlement) {
	e.issuedAt = source.Issue.Time.Time()
	e.takeSAM(source.Transaction)
	e.bound = slices.ContainsFunc(source.Data.DeviceID, func(b byte) bool { return b != 0 })
}

func (e *entitlement) takeSAM(id vdv.TransactionID) {
	if id.SAM != 0 {
		e.issuingSAM = model.Some(model.SAMAction{SAM: id.SAM, Sequence: id.Sequence})
	}
}

func (e *entitlement) takeCard(source *card.Entitlement, dump *card.Dump) {
	e.blocked = source.Status == vdv.StatusBlocked || source.Status == vdv.StatusReturned ||
		dump.Application != nil && dump.Application.Status == vdv.StatusBlocked
	e.takeSAM(source.IssueID)
	if source.Issuance != nil {
		e.issuedAt = source.Issuance.Time.Time()
	}
	if source.NRW != nil {
		e.coverage.AddCardText(e.Product.PV, source.NRW.Text)
	}
}

func (e *entitlement) takeProductData(data *vdv.ProductData) {
	e.coverage.AddVDV(e.Product, data.Areas)
	pv := tariffs.LiveOrg(e.Product.PV)
	if pv == tariffs.OrgWT {
		e.eavCode = strings.ToUpper(hex.EncodeToString(data.PVData))
	}
	if !e.ValidFrom.IsZero() && !e.ValidUntil.IsZero() {
		e.profile = tariffs.ProfileOf(e.Product, e.ValidFrom)
	}
	basic := data.Basic
	if basic == nil {
		return
	}
	if basic.PriceLevel != 0 && e.coverage.PriceLevel == "" {
		e.coverage.PriceLevel = strconv.Itoa(int(basic.PriceLevel))
	}
	switch {
	case basic.Class == vdv.FirstClassUpgrade:
		e.Role, e.class = model.RoleSupplement, model.FirstClass
	case basic.Class == 0 && pv == tariffs.OrgVRR: // of the NRW tariffs only VRR fills the field for first class
		e.class = model.SecondClass
	}
}
