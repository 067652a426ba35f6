package tariffs

import (
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs/internal/masterdata"
)

// The organisations whose numbers the built-in facts rely on.
const (
	OrgVRR        model.OrgID = masterdata.OrgVRR
	OrgWT         model.OrgID = masterdata.OrgWT
	OrgVRS        model.OrgID = masterdata.OrgVRS
	OrgNationwide model.OrgID = 5000 // numbers Germany and the Länder in area lists
	OrgAVV        model.OrgID = masterdata.OrgAVV
	OrgNRW        model.OrgID = masterdata.OrgNRW
	OrgDBFern     model.OrgID = 6262
	OrgDBRegio    model.OrgID = 6263
)

const testOrgOffset = 32768

// LiveOrg is the production id that belongs to a VDV test id. Any other id stays as it is.
func LiveOrg(org model.OrgID) model.OrgID {
	if org >= testOrgOffset && org < 2*testOrgOffset {
		return org - testOrgOffset
	}
	return org
}

// TariffOf names the tariff of a product, under its live or its test PV.
func TariffOf(product model.ProductID) model.Tariff {
	if product.IsDeutschlandticket() {
		return model.TariffDeutschlandticket
	}
	switch LiveOrg(product.PV) {
	case OrgVRR:
		return model.TariffVRR
	case OrgWT:
		return model.TariffWT
	case OrgVRS:
		return model.TariffVRS
	case OrgAVV:
		return model.TariffAVV
	case OrgNRW:
		return model.TariffNRW
	case OrgDBFern, OrgDBRegio:
		return model.TariffDB
	}
	return ""
}

var deutschlandtickets = map[uint32]string{
	9995: "Deutschlandticket Schülerticket",
	9996: "Deutschlandticket Semesterticket",
	9997: "Deutschlandticket Startkarte",
	9998: "Deutschlandticket Jobticket",
	9999: "Deutschlandticket",
}

var dbRegioProducts = map[uint32]string{
	1000: "City-mobil Einzelfahrt",
	1001: "City-mobil Tageskarte",
	1002: "Baden-Württemberg-Ticket",
	1003: "Baden-Württemberg-Ticket Single",
	1004: "Baden-Württemberg-Ticket Nacht",
	1005: "Bayern-Ticket",
	1006: "Bayern-Ticket Single",
	1007: "Bayern-Ticket Nacht",
	1008: "Brandenburg-Berlin-Ticket",
	1009: "Brandenburg-Berlin-Ticket Nacht",
	1010: "Mecklenburg-Vorpommern-Ticket",
	1011: "Niedersachsen-Ticket",
	1012: "Rheinland-Pfalz-Ticket",
	1013: "Rheinland-Pfalz-Ticket Nacht",
	1014: "Saarland-Ticket",
	1015: "Saarland-Ticket Nacht",
	1016: "Sachsen-Anhalt-Ticket",
	1017: "Sachsen-Ticket",
	1018: "Schleswig-Holstein-Ticket",
	1019: "Thüringen-Ticket",
	1200: "Schönes-Wochenende-Ticket",
	1201: "Quer-durchs-Land-Ticket",
}

// BuiltinProduct names a Deutschlandticket or one of DB's products.
func BuiltinProduct(product model.ProductID) (name string, known bool) {
	switch pv := LiveOrg(product.PV); {
	case product.IsDeutschlandticket():
		name, known = deutschlandtickets[product.Number]
	case pv == OrgDBRegio:
		name, known = dbRegioProducts[product.Number]
	case pv == OrgDBFern && product.Number == 2000:
		name, known = "City-Ticket", true
	}
	return name, known
}

// pricePeriod holds the monthly price of one product from its first month to its last.
type pricePeriod struct {
	product     uint32
	first, last berlin.Month
	price       model.Cents
}

func monthOf(year int, month time.Month) berlin.Month {
	return berlin.MonthOf(berlin.Date(year, month, 1, 0, 0, 0))
}

// A pupil's ticket is cleared at the full price. The semester ticket's periods are the
// usual semesters, April to September and October to March.
var deutschlandticketPrices = []pricePeriod{
	{9999, monthOf(2023, time.May), monthOf(2024, time.December), 4900},
	{9999, monthOf(2025, time.January), monthOf(2025, time.December), 5800},
	{9999, monthOf(2026, time.January), monthOf(2026, time.December), 6300},
	{9998, monthOf(2023, time.May), monthOf(2024, time.December), 4655},
	{9998, monthOf(2025, time.January), monthOf(2025, time.December), 5510},
	{9998, monthOf(2026, time.January), monthOf(2026, time.December), 5985},
	{9997, monthOf(2023, time.May), monthOf(2023, time.December), 4900},
	{9996, monthOf(2024, time.April), monthOf(2025, time.September), 2940},
	{9996, monthOf(2025, time.October), monthOf(2026, time.September), 3480},
	{9995, monthOf(2023, time.May), monthOf(2024, time.December), 4900},
	{9995, monthOf(2025, time.January), monthOf(2025, time.December), 5800},
	{9995, monthOf(2026, time.January), monthOf(2026, time.December), 6300},
}

// BuiltinPrice is the official monthly price of a Deutschlandticket whose validity starts
// at the given time. Later periods than those built in are unknown until they are imported.
func BuiltinPrice(product model.ProductID, start time.Time) (price model.Cents, known bool) {
	month := berlin.MonthOf(start)
	for _, period := range deutschlandticketPrices {
		if period.product == product.Number && period.first <= month && month <= period.last {
			return period.price, true
		}
	}
	return 0, false
}
