package husst

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

// Limits on one product of a sale, which keep every sum far inside 64 bits.
const (
	MaxTickets    = 1_000_000
	MaxPriceCents = 100_000_000
)

// line is a SoldItem whose Gross is still the price as written.
type line struct {
	model.SoldItem
	times int64 // its Anzahl
}

func (s *shift) readBasket(r *record) bool {
	var lines []line
	var others model.Cents // what was paid in, but is no fare
	for _, transaction := range r.body.Find("TransaktionListe").All("Transaktion") {
		s.claim(reference(transaction), certain)
		switch kind := code(transaction, "Typ"); kind {
		case "verkauf", "erstattung":
			lines = append(lines, readTransactionLines(r, transaction, kind == "erstattung")...)
		case "einzahlung":
			others += sumOf(readProduct(new(record), transaction.Find("Produkt"), line{times: 1}))
		case "registrierung":
		default:
			r.fail("a Transaktion has a Typ other than Verkauf, Erstattung, Registrierung or Einzahlung")
		}
	}
	if len(lines) == 0 {
		return false
	}
	out := s.newRecord(model.SaleRecord, r)
	pricesAreTotals := arePricesTotals(lines, others, r.body.Find("Zahlungsliste").All("Zahlung"))
	for _, l := range lines {
		if !pricesAreTotals {
			l.Gross *= model.Cents(l.times)
		}
		out.Items = append(out.Items, l.SoldItem)
	}
	return s.send(r, out)
}

// arePricesTotals asks the payments, since the schema does not say whether a Preis is for one
// ticket or for all of its Anzahl. Unless they show otherwise, it is for one.
func arePricesTotals(lines []line, others model.Cents, payments []*element) bool {
	var v values
	var paid, asTotals model.Cents
	for _, payment := range payments {
		paid += v.cents(payment.Find("Betrag"))
	}
	for _, l := range lines {
		asTotals += l.Gross
	}
	return v.fault == nil && paid != 0 && abs(paid) == abs(asTotals+others) && abs(paid) != abs(sumOf(lines)+others)
}

func abs[T ~int64](number T) T { return max(number, -number) }

func sumOf(lines []line) (sum model.Cents) {
	for _, l := range lines {
		sum += l.Gross * model.Cents(l.times)
	}
	return sum
}

// readTransactionLines gives each line its sign. Vendors write a refund with a minus or without,
// so the minus counts only in a plain sale. A Storno takes back a sale or a refund.
func readTransactionLines(r *record, transaction *element, isRefund bool) []line {
	product, isCancelled := transaction.Find("Produkt"), r.flag(transaction, "Storno")
	whole := line{times: 1, SoldItem: model.SoldItem{ValidFrom: r.at, ValidUntil: r.at, Postcode: postcodeOf(transaction)}}
	lines := readProduct(r, product, whole)
	hasMinus := sumOf(lines) < 0
	isNegative := isRefund != isCancelled || !isRefund && !isCancelled && (hasMinus || r.integer(product, "Anzahl") < 0)
	for i := range lines {
		if hasMinus != isNegative {
			lines[i].Gross = -lines[i].Gross
		}
		if isNegative {
			lines[i].Tickets = -lines[i].Tickets
		}
	}
	return lines
}

// readProduct gives a line for each rate of VAT. Its parts stand for it if they explain its price.
func readProduct(r *record, product *element, whole line) []line {
	l := describe(r, product, whole)
	if l.times *= abs(r.integer(product, "Anzahl")); l.times > MaxTickets {
		r.fail("Anzahl is above the limit of %d", MaxTickets)
		return nil
	}
	own := readPrices(r, product, l)
	var parts []line
	for _, part := range product.All("Teilprodukt") {
		parts = append(parts, readProduct(r, part, l)...)
	}
	if sum := sumOf(parts); sum != 0 && (sumOf(own) == 0 || sumOf(own) == sum) {
		return parts
	}
	return own
}

// describe reads which ticket it is. What a part does not say is that of the whole.
func describe(r *record, product *element, l line) line {
	tariff, ticket := product.Find("Tarifprodukt"), product.Find("Fahrschein")
	l.Product = cmp.Or(r.text(tariff, "ID_Sorte"), r.text(ticket, "SortenNr"), r.text(tariff, "ReferenzExternSorte"), r.text(product, "ProduktId", "Id"))
	l.Price, l.PriceLevel = r.text(tariff, "ID_Preis"), cmp.Or(r.text(tariff, "ID_Preisstufe"), r.text(ticket, "ID_PreisStufe"), r.text(ticket, "PST"))
	l.Relation, l.Postcode = r.text(ticket, "ID_Relation"), cmp.Or(postcodeOf(ticket), l.Postcode)
	if ticket.Text("ZeitVon") != "" {
		l.ValidFrom = r.time(ticket, "ZeitVon")
		l.ValidUntil = l.ValidFrom
	}
	// A ticket may run to 03:00 of the day after its last.
	if until := new(values).time(ticket, "ZeitBis").Add(-3*time.Hour - time.Second); until.After(l.ValidFrom) {
		l.ValidUntil = until
	}
	return l
}

func readPrices(r *record, product *element, l line) (lines []line) {
	prices := product.All("Preis")
	// In a refund that is written with minuses, a discount has the other sign too.
	var direction model.Cents = 1
	if slices.ContainsFunc(prices, func(p *element) bool {
		return cmp.Or(code(p, "Verrechnung"), "basispreis") == "basispreis" && strings.HasPrefix(p.Text("Betrag", "Betrag"), "-")
	}) {
		direction = -1
	}
	for _, price := range prices {
		sign := direction
		switch code(price, "Verrechnung") {
		case "", "basispreis", "zuschlag":
		case "abschlag":
			sign = -sign
		case "information":
			continue
		default:
			r.fail("a Preis has a Verrechnung other than Basispreis, Zuschlag, Abschlag or Information")
		}
		rate, _ := model.ParseVATRate(cmp.Or(price.Text("MwstSatz"), price.Text("MwSt"))) // unknown if unreadable
		at := slices.IndexFunc(lines, func(other line) bool { return other.VATRate == rate })
		if at < 0 {
			l.VATRate = rate
			at, lines = len(lines), append(lines, l)
		}
		if lines[at].Gross += sign * abs(r.cents(price.Find("Betrag"))); abs(lines[at].Gross) > MaxPriceCents {
			r.fail("Betrag is above the limit of %d euros", MaxPriceCents/100)
		}
	}
	if len(lines) == 0 {
		lines = append(lines, l)
	}
	lines[0].Tickets = l.times
	return lines
}

// postcodeOf reads a DynAttribut named PLZ. That is our own convention: the schema has no postcode for a sale.
func postcodeOf(e *element) string {
	for _, attribute := range e.All("DynAttribut") {
		if slices.Contains([]string{"plz", "postleitzahl", "postcode"}, code(attribute, "Name")) {
			postcode, _ := tabular.GermanPostcode(attribute.Text("Wert"))
			return postcode
		}
	}
	return ""
}
