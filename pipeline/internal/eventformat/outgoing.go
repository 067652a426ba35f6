package eventformat

import (
	"time"

	"kontrollwerk/schemas/model"
)

func textValue[T ~string](text T) value { return value{kind: kindText, bytes: []byte(text)} }

func integerValue[T ~uint8 | ~uint16 | ~uint32 | ~int64](number T) value {
	return value{kind: kindInteger, integer: int64(number)}
}

func optionalValue[T ~uint8 | ~uint16 | ~int64](number model.Optional[T]) value {
	if !number.Set {
		return value{}
	}
	return integerValue(number.Value)
}

func instantValue(t time.Time) value { return value{kind: kindInstant, integer: t.UnixMilli()} }

func boolValue(truth bool) value {
	if truth {
		return value{kind: kindBool, integer: 1}
	}
	return value{kind: kindBool}
}

func fieldsOf(o *model.Event, transaction []byte) *fields {
	r := &fields{}
	r.set(fieldType, textValue(o.Type()))
	r.set(fieldTransaction, value{kind: kindBinary, bytes: transaction})
	if revision := o.Report().Revision; revision != 0 {
		r.set(fieldRevision, integerValue(int64(revision)))
	}
	switch {
	case o.Issuance != nil:
		r.setIssuance(o.Issuance)
	case o.Return != nil:
		r.set(fieldTicket, textValue(o.Return.Ticket))
		r.set(fieldTime, instantValue(o.Return.Time))
	case len(transaction) > 0:
		r.setCircumstances(&o.Control)
	default:
		r.setCircumstances(&o.Control)
		r.setControl(&o.Control)
	}
	return r
}

func (r *fields) setControl(c *model.Control) {
	r.set(fieldOperator, integerValue(c.Operator))
	r.set(fieldTerminal, textValue(c.Terminal))
	r.set(fieldTime, instantValue(c.Time))
	r.set(fieldPayload, value{kind: kindBinary, bytes: c.Payload})
	r.set(fieldTicket, textValue(c.Ticket))
	r.set(fieldProduct, textValue(c.Product.String()))
	r.set(fieldTransactionType, optionalValue(c.TransactionType))
	r.set(fieldCounter, optionalValue(c.Counter))
	r.set(fieldApplicationCounter, optionalValue(c.ApplicationCounter))
	r.setSAM(c.TerminalSAM)
}

func (r *fields) setCircumstances(c *model.Control) {
	r.setTagged(c)
	if c.Position.Set {
		r.set(fieldLat, value{kind: kindFloat, float: c.Position.Value.Lat})
		r.set(fieldLon, value{kind: kindFloat, float: c.Position.Value.Lon})
	}
	if c.Class != 0 {
		r.set(fieldClass, integerValue(c.Class))
	}
	if c.Header.Set {
		r.set(fieldSender, integerValue(c.Header.Value.Sender))
		r.set(fieldSequence, integerValue(c.Header.Value.Sequence))
		r.set(fieldRepeat, integerValue(c.Header.Value.Repeat))
	}
}

func (r *fields) setIssuance(i *model.Issuance) {
	r.set(fieldTicket, textValue(i.Ticket))
	r.set(fieldProduct, textValue(i.Product.String()))
	r.set(fieldSeller, integerValue(i.Seller))
	r.set(fieldTime, instantValue(i.Time))
	r.set(fieldValidFrom, instantValue(i.ValidFrom))
	r.set(fieldValidUntil, instantValue(i.ValidUntil))
	r.set(fieldPrice, optionalValue(i.Price))
	r.set(fieldMonthlyPrice, optionalValue(i.MonthlyPrice))
	r.set(fieldPostcode, textValue(i.Postcode))
	r.set(fieldPriceLevel, textValue(i.PriceLevel))
	r.set(fieldEAVCode, textValue(i.EAVCode))
	if i.Room != 0 {
		r.set(fieldRoom, integerValue(i.Room))
	}
	r.setSAM(i.IssuingSAM)
}

func (r *fields) setSAM(action model.Optional[model.SAMAction]) {
	if action.Set {
		r.set(fieldSAM, integerValue(action.Value.SAM))
		r.set(fieldSAMSequence, integerValue(action.Value.Sequence))
	}
}
