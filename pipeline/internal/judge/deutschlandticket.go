package judge

import (
	"slices"
	"time"

	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/schemas/model"
)

const starterCard = 9997

func (e *entitlement) warnIf(slip bool, warning model.Reason) {
	if slip {
		e.warnings = append(e.warnings, warning)
	}
}

// applyDeutschlandticket gives the passenger what the tariff grants, whatever the seller
// wrote: all of Germany in second class, until 03:00 after the month's last day.
func (e *entitlement) applyDeutschlandticket(copyable bool) {
	e.warnIf(e.class == model.FirstClass, model.WarningFirstClass)
	e.coverage.SetNationwide()
	e.class, e.periodsDoubtful = model.SecondClass, false
	if e.Role == model.RoleSupplement {
		e.Role = model.RoleTicket
	}
	if len(e.periods) == 0 || e.ValidFrom.IsZero() || e.ValidUntil.IsZero() {
		return
	}
	// The nearest month's end, since an end at 03:00 lies in the next month.
	monthEnd := berlin.MonthOf(e.ValidUntil.Add(time.Hour)).Start()
	closing := hourOfDay(monthEnd, 0, closingHour)
	if p := &e.periods[0]; p.until.Before(closing) && !p.until.Before(monthEnd.Add(-time.Hour)) {
		// The UIC profile has no offset for the end, so October's ends an hour early through no slip.
		e.warnIf(!e.ValidUntil.Add(time.Hour).Equal(closing), model.WarningValidityEnd)
		p.until = closing
	}
	// The hour more allows for March, when the start's offset makes 03:00 into 04:00.
	longest := hourOfDay(e.ValidFrom.In(berlin.Location).AddDate(0, 1, 0), 0, closingHour+1)
	e.warnIf(copyable && e.ValidUntil.After(longest), model.WarningValidityTooLong)
	e.warnIf(e.Product.Number == starterCard && e.ValidFrom.In(berlin.Location).Year() > 2023, model.WarningStarterCard)
}

// checkVDVProfile notes where the product data departs from the VDV profile, which leaves
// the birth date open.
func (e *entitlement) checkVDVProfile(data *vdv.ProductData) {
	e.warnIf(data.Passenger == nil || data.Passenger.Name == "", model.WarningNoName)
	areas, nationwide := e.coverage.Count()
	e.warnIf(data.RMV == nil && (areas != 1 || nationwide != 1), model.WarningArea) // RMV's layout has no list of areas
	if basic := data.Basic; basic != nil {
		e.warnIf(basic.Companions[0].Count > 0 || basic.Companions[1].Count > 0, model.WarningCompanions)
	}
}

// checkUICProfile notes where an FCB departs from the UIC profile.
func (e *entitlement) checkUICProfile(t *uic.Ticket, d *uic.Document, hasVDVIdentity bool) {
	holder, _ := t.Holder()
	e.warnIf(holder.FirstName == "" || holder.LastName == "", model.WarningNoName)
	e.warnIf(holder.Birth.Year == 0, model.WarningNoBirthDate)
	areas, nationwide := e.coverage.Count()
	e.warnIf(areas != nationwide, model.WarningArea)
	e.warnIf(d.Passengers() > 1, model.WarningCompanions)
	e.warnIf(!hasVDVIdentity, model.WarningNoVDVIdentity)
	named := slices.ContainsFunc(d.Tariffs, func(tariff fcb.TariffType) bool { return tariff.TariffDesc.Value != "" })
	complete := t.Provider != 0 && t.IssuerName != "" && t.HasIssueTime &&
		d.Reference != "" && d.PriceCents.Present && d.Validity.HasFromTime && d.Validity.HasUntilTime && named
	e.warnIf(!complete, model.WarningMissingField)
}
