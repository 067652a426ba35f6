package nrwefs

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"kontrollwerk/decode/vdv"
)

// ConverterNumber is the entitlement number of a converted ticket. It marks one that is to
// be looked up in NRW's own block list. A back office should put a unique number in its place.
const ConverterNumber = math.MaxUint32

const (
	keyOrgWest     = 5902
	serviceOffset  = 100000
	validationOK   = 0xFE
	validationStop = 0xFF
)

// KA is a ticket in the format NRW-KA-EFS, with its card and SAM.
type KA struct {
	Card           vdv.CardID   `json:"card"`
	CardValidFrom  vdv.DateTime `json:"card_valid_from"`
	CardValidUntil vdv.DateTime `json:"card_valid_until"`
	// SAMExpiryMonth is YYMM in BCD.
	SAMExpiryMonth uint16   `json:"sam_expiry_month"`
	SAMStart       vdv.Date `json:"sam_start"`

	ID         vdv.EntitlementID `json:"id"`
	Product    vdv.ProductID     `json:"product"`
	KeyOrg     vdv.Org           `json:"key_org"`
	ValidFrom  vdv.DateTime      `json:"valid_from"`
	ValidUntil vdv.DateTime      `json:"valid_until"`
	Status     vdv.Status        `json:"status"`
	Synchron   uint8             `json:"synchron"`
	Data       Data              `json:"data"`
	// Transaction is the Ausgabetransaktionskennung, tag 99.
	Transaction vdv.TransactionID `json:"transaction"`
}

// faults collects what is wrong with a ticket, so that one error names every field.
type faults []error

func (f *faults) add(field string, err error) {
	if err != nil {
		*f = append(*f, fmt.Errorf("%s: %w", field, err))
	}
}

// ToKA converts a ticket. Its error names every field that breaks a rule.
func ToKA(e EFS) (KA, error) {
	var f faults
	k := KA{
		CardValidFrom:  vdv.DateTimeOf(f.parseTime("Aktivierungsdatum der Chipkarte", dayLayout, century+e.CardStart)),
		CardValidUntil: vdv.DateTimeOf(lastMoment(lastOfMonth(f.parseTime("Verfallsdatum der Chipkarte", monthLayout, century+e.CardExpiry)))),
		SAMExpiryMonth: uint16(dateOf(f.parseTime("Verfallsdatum des SAM", dayLayout, century+e.SAMExpiry)) >> 8),
		SAMStart:       dateOf(f.parseTime("Aktivierungsdatum des SAM", dayLayout, century+e.SAMStart)),
		ID:             vdv.EntitlementID{Number: ConverterNumber, KVP: e.Operator},
		Product:        f.product(e.Service),
		KeyOrg:         keyOrgWest,
		Status:         f.status(e.Validation),
		Synchron:       1,
		Data: Data{
			Created: vdv.DateTimeOf(f.parseTime("Erstellzeitpunkt", minuteLayout, e.Created)),
			Text:    e.Text,
			Holder:  f.holder(e.Holder, e.Text),
		},
		Transaction: vdv.TransactionID{Sequence: e.Sequence},
	}
	k.ValidFrom, k.ValidUntil = f.validity(SplitText(e.Text).Validity, e.Expiry)
	var err error
	k.Card, err = e.Card.Card()
	f.add("Chipkartennummer", err)
	k.Transaction.SAM, err = e.SAM.SAM()
	f.add("Terminal-(SAM-)ID", err)
	f.add("Ticketteil", checkText(e.Text))
	if !bytes.Equal(e.ZDInfo, []byte{0}) {
		f.add("ZD-INFO", errors.New("want one byte, 0"))
	}
	if len(f) > 0 {
		return KA{}, errors.Join(f...)
	}
	return k, nil
}

// FromKA converts a ticket back. Its error names every field that breaks a rule.
func FromKA(k KA) (EFS, error) {
	var f faults
	samExpiry := f.parseTime("Verfalldatum des SAM", monthLayout, fmt.Sprintf("%s%04x", century, k.SAMExpiryMonth))
	e := EFS{
		Card:       CardNumber(k.Card),
		CardExpiry: f.formatTime("appGueltigkeitsende", "0601", k.CardValidUntil.Time()),
		CardStart:  f.formatTime("appGueltigkeitsbeginn", "060102", k.CardValidFrom.Time()),
		SAMExpiry:  lastOfMonth(samExpiry).Format("060102"),
		SAMStart:   f.formatTime("Gültigkeitsbeginn des SAM", "060102", k.SAMStart.Start()),
		Expiry:     f.formatTime("berGueltigkeitsende", minuteLayout, expiryAfter(lastDay(k.ValidUntil))),
		Operator:   k.ID.KVP,
		Service:    uint32(k.Product.Number) + serviceOffset,
		Price:      "00000000",
		Created:    f.formatTime("berErstellungszeitpunkt", minuteLayout, k.Data.Created.Time()),
		Validation: f.validation(k.Status),
		ZDInfo:     vdv.Bytes{0},
		Text:       k.Data.Text,
		SAM:        SAMNumber(k.Transaction.SAM),
		Sequence:   k.Transaction.Sequence,
		Holder:     f.efsHolder(k.Data.Holder, k.Data.Text),
	}
	f.add("berTicketteil_NRW", checkText(e.Text))
	if e.Sequence > maxSequence {
		f.add("SamSequenznummer", fmt.Errorf("%d is above %d", e.Sequence, maxSequence))
	}
	if len(f) > 0 {
		return EFS{}, errors.Join(f...)
	}
	return e, nil
}

const maxSequence = 1<<24 - 1

// product finds the PV by the range in which the service id lies.
func (f *faults) product(service uint32) vdv.ProductID {
	const vrr, vrs, vgn = 70, 102, 151
	for _, r := range []struct {
		first, last uint32
		pv          vdv.Org
	}{{110569, 110770, vrr}, {120011, 124500, vrs}, {125060, 125109, vgn}, {125221, 129220, vrs}} {
		if service >= r.first && service <= r.last {
			return vdv.ProductID{Number: uint16(service - serviceOffset), PV: r.pv}
		}
	}
	f.add("Servicekennung", fmt.Errorf("%d lies in no range of VGN, VRR or VRS", service))
	return vdv.ProductID{}
}

func (f *faults) status(validation uint8) vdv.Status {
	switch validation {
	case validationOK:
		return vdv.StatusOK
	case validationStop:
		return vdv.StatusBlocked
	}
	f.add("Entwertungszähler", fmt.Errorf("%02X is neither FE nor FF", validation))
	return 0
}

func (f *faults) validation(status vdv.Status) uint8 {
	switch status {
	case vdv.StatusOK:
		return validationOK
	case vdv.StatusBlocked:
		return validationStop
	}
	f.add("berStatus", fmt.Errorf("%d is neither 7 nor 19", status))
	return 0
}

// sexLetters has NRW-EFS's code at the index of each [vdv.Sex].
var sexLetters = []byte{0, 'M', 'W'}

const noBirth = "000000"

var errNoName = errors.New("given, though the Ticketteil has no name")

func (f *faults) holder(h *EFSHolder, text string) *Holder {
	if h == nil {
		return nil
	}
	sex := bytes.IndexByte(sexLetters, h.Sex)
	if sex < 0 {
		f.add("Geschlecht", errors.New("want M, W or 0"))
	}
	holder := &Holder{Sex: vdv.Sex(sex)}
	if cmp.Or(h.Birth, noBirth) != noBirth {
		birth, err := time.Parse("020106", h.Birth)
		if err != nil || !isDigits(h.Birth) {
			f.add("Geburtstag", errors.New("not a date DDMMYY"))
		}
		holder.Birth = vdv.NewDate(birth.Year()%100, birth.Month(), birth.Day())
	}
	if SplitText(text).Name == "" && *holder != (Holder{}) {
		f.add("Geschlecht and Geburtstag", errNoName)
	}
	return holder
}

func (f *faults) efsHolder(h *Holder, text string) *EFSHolder {
	if h == nil {
		return nil
	}
	if SplitText(text).Name == "" {
		if *h != (Holder{}) {
			f.add("kundeGeschlecht and kundeGeburtsdatum", errNoName)
		}
		return nil
	}
	holder := &EFSHolder{Birth: noBirth}
	if int(h.Sex) < len(sexLetters) {
		holder.Sex = sexLetters[h.Sex]
	} else {
		f.add("kundeGeschlecht", errors.New("want 0, 1 or 2"))
	}
	if year, month, day, ok := h.Birth.Date(); ok {
		holder.Birth = fmt.Sprintf("%02d%02d%02d", day, month, year%100)
	} else if h.Birth != 0 {
		f.add("kundeGeburtsdatum", errors.New("not a date"))
	}
	return holder
}
