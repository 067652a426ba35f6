package eventformat

import (
	"slices"
	"strings"
	"time"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

// maxPrice is a million euros. It keeps every sum of prices far from overflow.
const maxPrice model.Cents = 100_000_000

func (r *fields) issuance() *model.Issuance {
	r.fillFromTransaction(vdv.KindIssued, fieldTicket, fieldProduct, fieldSeller, fieldTime)
	r.need(fieldValidFrom, fieldValidUntil)
	price, monthlyPrice := optional(r, fieldPrice, maxPrice), optional(r, fieldMonthlyPrice, maxPrice)
	if !price.Set && !monthlyPrice.Set {
		price, monthlyPrice = r.euros(fieldPriceEuros), r.euros(fieldMonthlyPriceEuros)
	}
	if !price.Set && !monthlyPrice.Set {
		r.fail(problemf(MissingField, "field price_cents or monthly_price_cents is missing"))
	}
	issuance := &model.Issuance{
		Time:         r.instant(fieldTime),
		Ticket:       r.ticket(),
		Product:      r.product(),
		Seller:       model.OrgID(r.uint32(fieldSeller)),
		ValidFrom:    r.instant(fieldValidFrom).Truncate(time.Second),
		ValidUntil:   r.instant(fieldValidUntil).Truncate(time.Second),
		Price:        price,
		MonthlyPrice: monthlyPrice,
		Postcode:     r.postcode(),
		Room:         model.RoomNumber(r.uint32(fieldRoom)),
		PriceLevel:   r.text(fieldPriceLevel),
		EAVCode:      strings.TrimPrefix(strings.ToUpper(r.text(fieldEAVCode)), "0X"),
		IssuingSAM:   r.sam(),
	}
	// Exports fill an unused column with 0, which must not turn a sale into a free subscription.
	if issuance.MonthlyPrice.Value == 0 && issuance.Price.Value != 0 {
		issuance.MonthlyPrice.Set = false
	}
	if issuance.ValidUntil.Before(issuance.ValidFrom) {
		r.invalid(fieldValidUntil, "lies before valid_from")
	}
	issuance.ID = issuance.Identify()
	return issuance
}

// postcode gives a German postcode its five digits. Other forms pass: a sale counts even if its
// postcode is of no use.
func (r *fields) postcode() string {
	text := r.text(fieldPostcode)
	if postcode, ok := tabular.GermanPostcode(text); ok {
		return postcode
	}
	return strings.TrimPrefix(strings.TrimSuffix(strings.ToUpper(text), ".0"), "D-")
}

func (r *fields) ticketReturn() *model.Return {
	r.fillFromTransaction(vdv.KindReturned, fieldTicket, fieldTime)
	ticketReturn := &model.Return{Ticket: r.ticket(), Time: r.instant(fieldTime)}
	ticketReturn.ID = ticketReturn.Identify()
	return ticketReturn
}

// fillFromTransaction takes the fields that are absent from the card's record, if there is one.
// Where the required fields are all given, the record is optional.
func (r *fields) fillFromTransaction(want vdv.TransactionKind, required ...field) {
	if r.has(fieldTransaction) {
		transaction := r.transaction(want)
		switch {
		case r.problem == nil:
			r.checkTicket(&transaction)
			r.fillFrom(&transaction)
		case !slices.ContainsFunc(required, func(f field) bool { return !r.has(f) }):
			r.leaveOut(fieldTransaction, r.problem.Reason)
			r.problem = nil
		}
	}
	r.need(required...)
}

func (r *fields) fillFrom(transaction *vdv.Transaction) {
	fill := func(f field, v value) {
		if !r.has(f) {
			r.set(f, v)
		}
	}
	fill(fieldTicket, textValue(ticketOf(transaction)))
	fill(fieldProduct, textValue(productOf(transaction).String()))
	fill(fieldSeller, integerValue(transaction.Entitlement.KVP))
	fill(fieldTime, instantValue(transaction.Time.Time()))
	fill(fieldSAM, integerValue(transaction.ID.SAM))
	fill(fieldSAMSequence, integerValue(transaction.ID.Sequence))
}
