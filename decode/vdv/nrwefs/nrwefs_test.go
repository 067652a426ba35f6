package nrwefs_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"kontrollwerk/decode/vdv"
	. "kontrollwerk/decode/vdv/internal/vdvtest"
	"kontrollwerk/decode/vdv/nrwefs"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/platform/berlin"
)

const text = "Ticket2000/110350/01.11.-31.10./1K/Groß Max/"

// The end of validity and the expiry are the example in the specification's footnote 6.
func oldTicket() nrwefs.EFS {
	return nrwefs.EFS{
		Card: "0000090100012345673", CardExpiry: "0402", CardStart: "011015", SAMExpiry: "060430", SAMStart: "010901",
		Expiry: "200211080000", Operator: 901, Service: 110610, Price: "00000000", Created: "200110200941",
		Validation: 0xFE, ZDInfo: vdv.Bytes{0}, Text: text, SAM: "0000000000000321372", Sequence: 0xFFFFFF,
		Holder: &nrwefs.EFSHolder{Sex: 'M', Birth: "120864"},
	}
}

func at(text string) vdv.DateTime {
	return vdv.DateTimeOf(Must(time.ParseInLocation(time.DateTime, text, berlin.Location)))
}

func newTicket() nrwefs.KA {
	return nrwefs.KA{
		Card:          vdv.CardID{Number: 1234567, Org: 901},
		CardValidFrom: at("2001-10-15 00:00:00"), CardValidUntil: at("2004-02-29 23:59:58"),
		SAMExpiryMonth: 0x0604, SAMStart: 0x20010901,
		ID: vdv.EntitlementID{Number: 0xFFFFFFFF, KVP: 901}, Product: vdv.ProductID{Number: 10610, PV: 70}, KeyOrg: 0x170E,
		ValidFrom: at("2001-11-01 00:00:00"), ValidUntil: at("2002-10-31 23:59:58"), Status: 7, Synchron: 1,
		Data:        nrwefs.Data{Created: at("2001-10-20 09:41:00"), Text: text, Holder: &nrwefs.Holder{Sex: 1, Birth: 0x00640812}},
		Transaction: vdv.TransactionID{Sequence: 0xFFFFFF, SAM: 32137},
	}
}

var oldBytes = slices.Concat(
	Hex("00000901000123456730 0402 011015 060430 010901 200211080000 0385 01B012 00000000 200110200941 FE 01 00 42"),
	[]byte("Ticket2000/110350/01.11.-31.10./1K/Gro\xDF Max/@"),
	Hex("00000000000003213720 FFFFFF 00000000 4D 120864"),
)

func TestConversion(t *testing.T) {
	old := oldTicket()
	Equal(t, Must(nrwefs.ParseEFS(oldBytes)), old)
	Equal(t, Must(old.Encode()), oldBytes)
	Equal(t, Must(nrwefs.ToKA(old)), newTicket())
	Equal(t, Must(nrwefs.FromKA(newTicket())), old)
}

func TestConversionDropsDetail(t *testing.T) {
	k := newTicket()
	k.Data.Holder.Birth, k.Data.Created = 0x19640812, at("2001-10-20 09:41:58")
	k.CardValidUntil, k.ValidUntil = at("2004-02-10 12:00:00"), at("2002-10-31 00:00:00")|24<<11
	Equal(t, Must(nrwefs.FromKA(k)), oldTicket())

	k.Data.Text, k.Data.Holder = "Ticket1000/110350/01.11.-31.10.///", &nrwefs.Holder{}
	Equal(t, Must(nrwefs.FromKA(k)).Holder, nil)

	e := oldTicket()
	e.Price, e.Stop, e.SAMExpiry = "00001250", 7, "060401"
	Equal(t, Must(nrwefs.ToKA(e)), newTicket())
}

func TestServiceRanges(t *testing.T) {
	for service, pv := range map[uint32]vdv.Org{
		110568: 0, 110569: 70, 110770: 70, 110771: 0, 120010: 0, 120011: 102, 124500: 102, 124501: 0,
		125059: 0, 125060: 151, 125109: 151, 125110: 0, 125220: 0, 125221: 102, 129220: 102, 129221: 0,
	} {
		e := oldTicket()
		e.Service = service
		if k, err := nrwefs.ToKA(e); pv == 0 {
			Refused(t, err, "Servicekennung")
		} else {
			Equal(t, k.Product, vdv.ProductID{Number: uint16(service - 100000), PV: pv})
		}
	}
}

func TestValidityInTheText(t *testing.T) {
	for _, c := range [][4]string{
		{"01.10.-31.10.", "200211080000", "2002-10-01", "2002-10-31"},
		{"01.12-31.12", "200401080000", "2003-12-01", "2003-12-31"},
		{"1.3. - 29.2.", "200403080000", "2003-03-01", "2004-02-29"},
		{"01.01.03-31.03.2007", "200704080000", "2003-01-01", "2007-03-31"},
		{"010103-310103", "200302080000", "2003-01-01", "2003-01-31"},
	} {
		e := oldTicket()
		e.Text, e.Expiry = "T/1/"+c[0]+"//Name", c[1]
		k := Must(nrwefs.ToKA(e))
		Equal(t, []vdv.DateTime{k.ValidFrom, k.ValidUntil}, []vdv.DateTime{at(c[2] + " 00:00:00"), at(c[3] + " 23:59:58")})
	}
}

func TestErrorsToKA(t *testing.T) {
	type efs = *nrwefs.EFS
	for _, c := range []struct {
		words  string
		change func(efs)
	}{
		{"organisation 92760024 does not fit", func(e efs) { e.Card = "9276002480181001032" }},
		{"card 4294967296 does not fit", func(e efs) { e.Card = "0000090142949672960" }},
		{"not a number of 19 digits", func(e efs) { e.Card = "" }},
		{"SAM 000000000016777216 does not fit", func(e efs) { e.SAM = "0000000000167772160" }},
		{"Verfallsdatum der Chipkarte", func(e efs) { e.CardExpiry = "0413" }},
		{"Aktivierungsdatum des SAM", func(e efs) { e.SAMStart = "010230" }},
		{"Erstellzeitpunkt", func(e efs) { e.Created = "198910200941" }},
		{"Verfallszeitpunkt: is 200211070000, want 200211080000", func(e efs) { e.Expiry = "200211070000" }},
		{"Verfallszeitpunkt: is 200211080001", func(e efs) { e.Expiry = "200211080001" }},
		{"Entwertungszähler: FD", func(e efs) { e.Validation = 0xFD }},
		{"ZD-INFO", func(e efs) { e.ZDInfo = vdv.Bytes{1} }},
		{"ZD-INFO", func(e efs) { e.ZDInfo = vdv.Bytes{0, 0} }},
		{"has 86 characters", func(e efs) { e.Text += strings.Repeat("x", 42) }},
		{"Gültigkeit: want two dates", func(e efs) { e.Text = "T/1/Oktober//Name" }},
		{"Gültigkeit: ends before", func(e efs) { e.Text = "T/1/01.11.02-31.10.02//Name" }},
		{"Geschlecht: want", func(e efs) { e.Holder.Sex = 'D' }},
		{"Geburtstag: not a date", func(e efs) { e.Holder.Birth = "300264" }},
		{"has no name", func(e efs) { e.Text = "T/1/01.10.-31.10." }},
	} {
		e := oldTicket()
		c.change(&e)
		_, err := nrwefs.ToKA(e)
		Refused(t, err, c.words)
		if message := fmt.Sprint(err); strings.Contains(message, "Groß") || strings.Contains(message, e.Holder.Birth) {
			t.Errorf("personal data in %q", message)
		}
	}
}

func TestErrorsFromKA(t *testing.T) {
	for words, change := range map[string]func(*nrwefs.KA){
		"berStatus: 5":               func(k *nrwefs.KA) { k.Status = vdv.StatusReturned },
		"SamSequenznummer: 16777216": func(k *nrwefs.KA) { k.Transaction.Sequence++ },
		"kundeGeschlecht: want":      func(k *nrwefs.KA) { k.Data.Holder.Sex = vdv.Diverse },
		"kundeGeburtsdatum: not":     func(k *nrwefs.KA) { k.Data.Holder.Birth = 0x19641312 },
		"berGueltigkeitsende":        func(k *nrwefs.KA) { k.ValidUntil = 0 },
		"Verfalldatum des SAM":       func(k *nrwefs.KA) { k.SAMExpiryMonth = 0x0613 },
		"terminator":                 func(k *nrwefs.KA) { k.Data.Text += "@" },
	} {
		k := newTicket()
		change(&k)
		_, err := nrwefs.FromKA(k)
		Refused(t, err, words)
	}
}

func TestTicketsComeBackUnchanged(t *testing.T) {
	r := NewRandom()
	for range 500 {
		want := newTicket()
		first := berlin.Date(2003, 1, 1+r.IntN(9000), 0, 0, 0)
		last := berlin.Date(first.Year(), first.Month(), first.Day()+r.IntN(360), 23, 59, 58)
		want.ValidFrom, want.ValidUntil = vdv.DateTimeOf(first), vdv.DateTimeOf(last)
		want.Card, want.Transaction.SAM = vdv.CardID{Number: r.Uint32(), Org: r.Org()}, r.Uint24()
		want.Status = []vdv.Status{7, 19}[r.IntN(2)]
		want.Data.Text = "T/1/" + first.Format("02.01.-") + last.Format("02.01.") + "//N" + r.Text(40)
		want.Data.Holder = []*nrwefs.Holder{nil, {}, {Sex: 2, Birth: vdv.NewDate(r.IntN(25)*4, 2, 29)}}[r.IntN(3)]

		old := Must(nrwefs.FromKA(want))
		Equal(t, old.Card.Valid() && old.SAM.Valid(), true)
		Equal(t, Must(nrwefs.ToKA(Must(nrwefs.ParseEFS(Must(old.Encode()))))), want)
		Equal(t, Must(nrwefs.Parse(Must(want.Data.Encode()))), want.Data)
	}
}

func TestSplitText(t *testing.T) {
	fields := nrwefs.SplitText(text + "a/b")
	Equal(t, fields, nrwefs.Fields{
		TicketType: "Ticket2000", PriceLevel: "110350", Validity: "01.11.-31.10.", Extras: "1K", Name: "Groß Max", Remarks: "a/b",
	})
	Equal(t, fmt.Sprint(fields.Room()), "110350 true")
	Equal(t, fields.FirstClass(), true)
	Equal(t, fmt.Sprint(nrwefs.SplitText("T/NRW-Netz").Room()), "0 false")
}

func TestLuhn(t *testing.T) {
	const example = "9276002480181001032" // chapter 4 of the specification
	Equal(t, Must(nrwefs.CheckDigit(example[:18])), 2)
	for i := range example {
		for digit := '0'; digit <= '9'; digit++ {
			changed := example[:i] + string(digit) + example[i+1:]
			Equal(t, nrwefs.Number(changed).Valid(), changed == example)
		}
	}
	_, err := nrwefs.CheckDigit("1a2")
	Refused(t, err, "decimal digits")
}

func TestPrintedCardNumber(t *testing.T) {
	id := vdv.CardID{Number: 1234567, Org: 901}
	for want, style := range map[string]nrwefs.PrintStyle{
		"901-1.234.567-3":        {},
		"00.901-0.001.234.567-3": {LeadingZeros: true},
		"901-1.234.567":          {NoCheckDigit: true},
	} {
		Equal(t, nrwefs.PrintCardNumber(id, style), want)
		Equal(t, Must(nrwefs.ParseCardNumber(want)), id)
	}
	Equal(t, Must(nrwefs.ParseCardNumber(" 901 - 1 234 567 - 3\n")), id)
	for typed, words := range map[string]string{
		"901-1.234.567-6": "wrong check digit", "901": "want organisation", "70.000-1": "the organisation", "901-x": "the card",
	} {
		_, err := nrwefs.ParseCardNumber(typed)
		Refused(t, err, words)
	}
}

func FuzzTicket(f *testing.F) {
	seed := newTicket().Data
	f.Add(oldBytes)
	f.Add(Must(seed.Encode()))
	f.Add([]byte("901-1.234.567-3"))
	f.Fuzz(func(t *testing.T, data []byte) {
		testenv.LimitAllocation(t)
		if parsed, err := nrwefs.Parse(data); err == nil {
			Equal(t, Must(parsed.Encode()), data)
		}
		if id, err := nrwefs.ParseCardNumber(string(data)); err == nil {
			Equal(t, Must(nrwefs.CardNumber(id).Card()), id)
		}
		if old, err := nrwefs.ParseEFS(data); err == nil {
			if converted, err := nrwefs.ToKA(old); err == nil {
				Equal(t, Must(nrwefs.FromKA(converted)).Expiry, old.Expiry)
			}
		}
	})
}
