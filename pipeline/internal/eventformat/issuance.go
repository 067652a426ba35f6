package eventformat

import (
	"strings"
	"time"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/schemas/model"
)

// maxPrice is a million euros. It keeps every sum of prices far from overflow.
const maxPrice model.Cents = 100_000_000

func (r *fields) issuance() *model.Issuance {
	r.fillFromTransaction(vdv.KindIssued)
	r.need(fieldTicket, fieldProduct, fieldSeller, fieldTime, fieldValidFrom, fieldValidUntil)
	if !r.has(fieldPrice) && !r.has(fieldMonthlyPrice) {
		r.fail(problemf(MissingField, "field price_cents or monthly_price_cents is missing"))
	}
	issuance := &model.Issuance{
		Time:         r.instant(fieldTime),
		Ticket:       r.ticket(),
		Product:      r.product(),
		Seller:       model.OrgID(r.uint32(fieldSeller)),
		ValidFrom:    r.instant(fieldValidFrom).Truncate(time.Second),
		ValidUntil:   r.instant(fieldValidUntil).Truncate(time.Second),
		Price:        optional(r, fieldPrice, maxPrice),
		MonthlyPrice: optional(r, fieldMonthlyPrice, maxPrice),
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

// postcode restores the leading zero that a number loses. Other forms pass: a sale counts
// even if its postcode is of no use.
func (r *fields) postcode() string {
	postcode := strings.TrimPrefix(strings.TrimSuffix(strings.ToUpper(r.text(fieldPostcode)), ".0"), "D-")
	if len(postcode) == 4 && isDigits([]byte(postcode)) {
		return "0" + postcode
	}
	return postcode
}

func (r *fields) ticketReturn() *model.Return {
	r.fillFromTransaction(vdv.KindReturned)
	r.need(fieldTicket, fieldTime)
	ticketReturn := &model.Return{Ticket: r.ticket(), Time: r.instant(fieldTime)}
	ticketReturn.ID = ticketReturn.Identify()
	return ticketReturn
}

// fillFromTransaction takes the fields that are absent from the card's record, if there is one.
func (r *fields) fillFromTransaction(want vdv.TransactionKind) {
	if !r.has(fieldTransaction) {
		return
	}
	transaction, ok := r.transaction(want)
	if !ok {
		return
	}
	fill := func(f field, v value) {
		if !r.has(f) {
			r.set(f, v)
		}
	}
	fill(fieldTicket, textValue(ticketOf(&transaction)))
	fill(fieldProduct, textValue(productOf(&transaction).String()))
	fill(fieldSeller, integerValue(transaction.Entitlement.KVP))
	fill(fieldTime, instantValue(transaction.Time.Time()))
	fill(fieldSAM, integerValue(transaction.ID.SAM))
	fill(fieldSAMSequence, integerValue(transaction.ID.Sequence))
}
