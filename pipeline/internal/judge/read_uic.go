package judge

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"kontrollwerk/decode"
	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/schemas/model"
)

// deutschlandticketName leaves out such names as "Deutschlandticket Upgrade", which are other products.
var deutschlandticketName = regexp.MustCompile(`(?i)^(deutschland|d)[-_ ]?(job|semester)?[-_ ]?ticket([-_ ](job|abo|semester|sozial|schule|schüler)(ticket)?)?$`)

func (r *reader) uicEntitlements(t *decode.Ticket) []entitlement {
	entitlements, merged := make([]entitlement, 0, len(t.Entitlements)), false
	for i := range t.Entitlements {
		source := &t.Entitlements[i]
		e := newEntitlement(source)
		if source.Source != decode.SourceVU {
			e.takeUIC(t, source)
		} else if e.takeVU(source.VDV); !source.AddOn && !merged && len(entitlements) > 0 {
			entitlements[0].restate(&e, t.Entitlements[0].Source)
			merged = true
			continue
		}
		entitlements = append(entitlements, e)
	}
	passenger := r.passenger(t.Holder)
	for i := range entitlements {
		e := &entitlements[i]
		e.issuedAt, e.passenger = t.IssuedAt, passenger
		if e.Role == model.RoleAddOn && e.class == 0 {
			e.class = entitlements[0].class
		}
	}
	return entitlements
}

func (e *entitlement) takeVU(source *vdv.Entitlement) {
	if e.takeProductData(&source.Data); e.Product.IsDeutschlandticket() {
		e.applyDeutschlandticket(true)
	}
}

// restate joins the 0080VU entry of a regional ticket with the record that states the same
// ticket. Only an FCB knows the hours as well as that entry does.
func (e *entitlement) restate(vu *entitlement, source decode.Source) {
	e.Ticket, e.Product, e.seller, e.tariff = vu.Ticket, vu.Product, vu.seller, vu.tariff
	e.price, e.class = cmp.Or(e.price, vu.price), cmp.Or(e.class, vu.class)
	e.coverage.Add(&vu.coverage)
	if len(vu.periods) == 0 {
		return
	}
	if source != decode.SourceFCB {
		e.periods = nil
	}
	e.periods, e.profile, e.periodsDoubtful = slices.Concat(vu.periods, e.periods), vu.profile, false
}

func (e *entitlement) takeUIC(t *decode.Ticket, source *decode.Entitlement) {
	issuer, hasVDVIdentity := model.OrgID(cmp.Or(t.UIC.Summary.Issuer, t.Issuer)), source.Product != vdv.ProductID{}
	if !hasVDVIdentity {
		e.nameUICProduct(source, issuer)
	}
	if currency := t.UIC.Summary.Currency; currency != "" && currency != "EUR" {
		e.price = model.Optional[model.Cents]{}
	}
	switch {
	case source.Document != nil:
		e.takeDocument(t, source)
	case source.Source == decode.SourceLayout || source.Source == decode.SourceVendor:
		e.periodsDoubtful = source.Source == decode.SourceLayout
		validity := t.UIC.Summary.Validity
		if validity.HasOffset {
			e.periods = statedPeriod(validity.From, validity.Until)
		}
		if !validity.HasUntilTime && len(e.periods) > 0 && !validity.Until.IsZero() {
			e.periods[0].until = operatingDays(validity.Until, validity.Until).until
		}
	case !source.ValidFrom.IsZero() && !source.ValidUntil.IsZero(): // 0080BL states days
		e.periods = []period{operatingDays(source.ValidFrom, source.ValidUntil)}
	}
	if !e.Product.IsDeutschlandticket() {
		return
	}
	if source.Document != nil && !source.AddOn {
		e.checkUICProfile(ticketOf(t.UIC, source.Document), source.Document, hasVDVIdentity)
	}
	e.applyDeutschlandticket(t.Level2 != decode.SignatureValid)
}

// nameUICProduct files a product without a VDV identity under its owner's RICS code, which
// says nothing of the VDV organisation with the same number.
func (e *entitlement) nameUICProduct(source *decode.Entitlement, issuer model.OrgID) {
	e.seller = issuer
	switch {
	case source.ProductNumber.Present:
		e.Product = model.ProductID{PV: issuer, Number: uint32(source.ProductNumber.Value)}
		if source.Document != nil {
			e.Product.PV = cmp.Or(model.OrgID(source.Document.Product.Owner), issuer)
		}
	case deutschlandticketName.MatchString(source.ProductName):
		e.Product = model.ProductID{PV: issuer, Number: 9999}
		if strings.Contains(strings.ToLower(source.ProductName), "semester") {
			e.Product.Number = 9996
		}
	}
	const db, dbAG = 80, 1080
	switch {
	case e.Product.IsDeutschlandticket():
		e.tariff = model.TariffDeutschlandticket
	case issuer == db || issuer == dbAG:
		e.tariff = model.TariffDB
	}
}

func (e *entitlement) takeDocument(t *decode.Ticket, source *decode.Entitlement) {
	d := source.Document
	if d.Validity.HasOffset {
		e.periods = statedPeriod(source.ValidFrom, source.ValidUntil)
	}
	if source.AddOn {
		return
	}
	e.coverage.AddFCB(d.Regions)
	switch d.Kind {
	case uic.KindOpenTicket, uic.KindPass, uic.KindFIPTicket:
	case uic.KindVoucher, uic.KindParkingGround, uic.KindStationPassage, uic.KindDelayConfirmation:
		e.Role = model.RoleSupplement
	default:
		// Alone, a reservation or a customer card can be the ticket. A reserved train may run late.
		e.periodsDoubtful = d.Kind == uic.KindReservation || d.Kind == uic.KindCarCarriage
		if slices.ContainsFunc(t.Entitlements, isTravelDocument) {
			e.Role = model.RoleSupplement
		}
	}
}

func isTravelDocument(e decode.Entitlement) bool {
	d := e.Document
	return d != nil && (d.Kind == uic.KindOpenTicket || d.Kind == uic.KindPass || d.Kind == uic.KindFIPTicket)
}

func ticketOf(barcode *uic.Barcode, document *uic.Document) *uic.Ticket {
	for i := range barcode.Tickets {
		for j := range barcode.Tickets[i].Documents {
			if &barcode.Tickets[i].Documents[j] == document {
				return &barcode.Tickets[i]
			}
		}
	}
	return &barcode.Tickets[0]
}
