package uic

import (
	"time"

	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/internal/platform/berlin"
)

func (is issue) document(d *Document, choice *fcb.DocumentDataTicket) {
	switch {
	case choice.OpenTicket != nil:
		*d = is.openTicket(choice.OpenTicket)
	case choice.Reservation != nil:
		*d = is.reservation(choice.Reservation)
	case choice.CarCarriageReservation != nil:
		*d = is.carCarriage(choice.CarCarriageReservation)
	case choice.Pass != nil:
		*d = is.pass(choice.Pass)
	case choice.Voucher != nil:
		*d = voucher(choice.Voucher)
	case choice.CustomerCard != nil:
		*d = customerCard(choice.CustomerCard)
	case choice.CounterMark != nil:
		*d = is.counterMark(choice.CounterMark)
	case choice.ParkingGround != nil:
		*d = is.parkingGround(choice.ParkingGround)
	case choice.FipTicket != nil:
		*d = is.fipTicket(choice.FipTicket)
	case choice.StationPassage != nil:
		*d = is.stationPassage(choice.StationPassage)
	case choice.Extension != nil:
		*d = Document{Kind: KindExtension, Product: Product{Text: choice.Extension.ExtensionID}}
	case choice.DelayConfirmation != nil:
		*d = delayConfirmation(choice.DelayConfirmation)
	default:
		d.Kind = KindUnknown
	}
	if d.Product.Name == "" && len(d.Tariffs) > 0 {
		d.Product.Name = d.Tariffs[0].TariffDesc.Value
	}
}

func (is issue) openTicket(t *fcb.OpenTicketData) Document {
	addOns := make([]AddOn, len(t.IncludedAddOns))
	for i := range addOns {
		addOns[i] = is.addOn(&t.IncludedAddOns[i])
	}
	return Document{
		Kind: KindOpenTicket, Reference: reference(t.ReferenceIA5, t.ReferenceNum),
		Product:  product(t.ProductOwnerNum, t.ProductOwnerIA5, t.ProductIDNum, t.ProductIDIA5),
		Validity: is.validity(moment{t.ValidFromDay, t.ValidFromTime, t.ValidFromUTCOffset}, moment{t.ValidUntilDay, t.ValidUntilTime, t.ValidUntilUTCOffset}),
		Class:    t.ClassCode, PriceCents: is.cents(t.Price), ReturnIncluded: t.ReturnIncluded, Tariffs: t.Tariffs,
		From:       station(t.StationCodeTable, t.FromStationNum, t.FromStationIA5, t.FromStationNameUTF8),
		To:         station(t.StationCodeTable, t.ToStationNum, t.ToStationIA5, t.ToStationNameUTF8),
		RegionText: t.ValidRegionDesc.Value, Regions: t.ValidRegion, AddOns: addOns,
	}
}

func (is issue) reservation(t *fcb.ReservationData) Document {
	tariffs := t.Tariffs
	if tariffs == nil {
		tariffs = t.Tariff // its name before FCB 3
	}
	return Document{
		Kind: KindReservation, Reference: reference(t.ReferenceIA5, t.ReferenceNum),
		Product:  product(t.ProductOwnerNum, t.ProductOwnerIA5, t.ProductIDNum, t.ProductIDIA5),
		Validity: is.validity(moment{t.DepartureDate, asn.Some(t.DepartureTime), t.DepartureUTCOffset}, moment{t.ArrivalDate, t.ArrivalTime, t.ArrivalUTCOffset}),
		Class:    t.ClassCode, PriceCents: is.cents(t.Price), Tariffs: tariffs,
		From: station(t.StationCodeTable, t.FromStationNum, t.FromStationIA5, t.FromStationNameUTF8),
		To:   station(t.StationCodeTable, t.ToStationNum, t.ToStationIA5, t.ToStationNameUTF8),
	}
}

func (is issue) carCarriage(t *fcb.CarCarriageReservationData) Document {
	validity := is.validity(moment{t.BeginLoadingDate, t.BeginLoadingTime, t.LoadingUTCOffset}, moment{})
	validity.Until = time.Time{} // it states when loading ends, but not when the journey does
	return Document{
		Kind: KindCarCarriage, Reference: reference(t.ReferenceIA5, t.ReferenceNum),
		Product:  product(t.ProductOwnerNum, t.ProductOwnerIA5, t.ProductIDNum, t.ProductIDIA5),
		Validity: validity, PriceCents: is.cents(t.Price), Tariffs: []fcb.TariffType{t.Tariff},
		From: station(t.StationCodeTable, t.FromStationNum, t.FromStationIA5, t.FromStationNameUTF8),
		To:   station(t.StationCodeTable, t.ToStationNum, t.ToStationIA5, t.ToStationNameUTF8),
	}
}

func (is issue) pass(t *fcb.PassData) Document {
	d := Document{
		Kind: KindPass, Reference: reference(t.ReferenceIA5, t.ReferenceNum),
		Product:  product(t.ProductOwnerNum, t.ProductOwnerIA5, t.ProductIDNum, t.ProductIDIA5),
		Validity: is.validity(moment{t.ValidFromDay, t.ValidFromTime, t.ValidFromUTCOffset}, moment{t.ValidUntilDay, t.ValidUntilTime, t.ValidUntilUTCOffset}),
		Class:    t.ClassCode, PriceCents: is.cents(t.Price), Tariffs: t.Tariffs, Regions: t.ValidRegion,
	}
	d.Product.Name = t.PassDescription.Value
	return d
}

func voucher(t *fcb.VoucherData) Document {
	return Document{
		Kind: KindVoucher, Reference: reference(t.ReferenceIA5, t.ReferenceNum),
		Product:  product(t.ProductOwnerNum, t.ProductOwnerIA5, t.ProductIDNum, t.ProductIDIA5),
		Validity: calendarValidity(t.ValidFromYear, t.ValidFromDay, t.ValidUntilYear, t.ValidUntilDay),
	}
}

func customerCard(t *fcb.CustomerCardData) Document {
	untilYear := t.ValidFromYear + t.ValidUntilYear
	d := Document{
		Kind: KindCustomerCard, Reference: reference(t.CardIDIA5, t.CardIDNum), Class: t.ClassCode,
		Product:  Product{Name: t.CardTypeDescr.Value},
		Validity: calendarValidity(t.ValidFromYear, t.ValidFromDay.Or(1), untilYear, t.ValidUntilDay.Value),
	}
	switch {
	case t.ValidUntilDay.Present:
	case t.ValidUntilYear > 0:
		d.Validity.Until = berlin.Date(untilYear, time.December, 31, 0, lastMinute, 0)
	default:
		d.Validity.Until = time.Time{}
	}
	if t.Customer != nil {
		d.Customer = new(newTraveller(t.Customer))
	}
	return d
}

func (is issue) counterMark(t *fcb.CountermarkData) Document {
	return Document{
		Kind: KindCounterMark, Reference: reference(t.ReferenceIA5, t.ReferenceNum),
		Product:  product(t.ProductOwnerNum, t.ProductOwnerIA5, t.ProductIDNum, t.ProductIDIA5),
		Validity: is.validity(moment{t.ValidFromDay, t.ValidFromTime, t.ValidFromUTCOffset}, moment{t.ValidUntilDay, t.ValidUntilTime, t.ValidUntilUTCOffset}),
		Class:    t.ClassCode, ReturnIncluded: t.ReturnIncluded,
		From:       station(t.StationCodeTable, t.FromStationNum, t.FromStationIA5, t.FromStationNameUTF8),
		To:         station(t.StationCodeTable, t.ToStationNum, t.ToStationIA5, t.ToStationNameUTF8),
		RegionText: t.ValidRegionDesc.Value, Regions: t.ValidRegion,
	}
}

func (is issue) parkingGround(t *fcb.ParkingGroundData) Document {
	return Document{
		Kind: KindParkingGround, Reference: reference(t.ReferenceIA5, t.ReferenceNum),
		Product:    product(t.ProductOwnerNum, t.ProductOwnerIA5, t.ProductIDNum, t.ProductIDIA5),
		Validity:   is.validity(moment{day: t.FromParkingDate}, moment{day: t.UntilParkingDate}),
		PriceCents: is.cents(t.Price), RegionText: t.Location,
		From: station(t.StationCodeTable, t.StationNum, t.StationIA5, asn.Optional[string]{}),
	}
}

func (is issue) fipTicket(t *fcb.FIPTicketData) Document {
	return Document{
		Kind: KindFIPTicket, Reference: reference(t.ReferenceIA5, t.ReferenceNum), Class: t.ClassCode,
		Product:  product(t.ProductOwnerNum, t.ProductOwnerIA5, t.ProductIDNum, t.ProductIDIA5),
		Validity: is.validity(moment{day: t.ValidFromDay}, moment{day: t.ValidUntilDay}),
	}
}

func (is issue) stationPassage(t *fcb.StationPassageData) Document {
	d := Document{
		Kind: KindStationPassage, Reference: reference(t.ReferenceIA5, t.ReferenceNum),
		Product:  product(t.ProductOwnerNum, t.ProductOwnerIA5, t.ProductIDNum, t.ProductIDIA5),
		Validity: is.validity(moment{t.ValidFromDay, t.ValidFromTime, t.ValidFromUTCOffset}, moment{t.ValidUntilDay, t.ValidUntilTime, t.ValidUntilUTCOffset}),
	}
	d.Product.Name = t.ProductName.Value
	for i := range max(len(t.StationNum), len(t.StationIA5), len(t.StationNameUTF8)) {
		d.Stations = append(d.Stations, station(t.StationCodeTable, element(t.StationNum, i), element(t.StationIA5, i), element(t.StationNameUTF8, i)))
	}
	return d
}

func element[T any](list []T, i int) asn.Optional[T] {
	if i < len(list) {
		return asn.Some(list[i])
	}
	return asn.Optional[T]{}
}

func delayConfirmation(t *fcb.DelayConfirmation) Document {
	return Document{
		Kind: KindDelayConfirmation, Reference: reference(t.ReferenceIA5, t.ReferenceNum),
		From: station(t.StationCodeTable, t.StationNum, t.StationIA5, asn.Optional[string]{}),
	}
}
