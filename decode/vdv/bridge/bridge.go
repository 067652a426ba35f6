// Package bridge turns DB's record 0080VU into the VDV static entitlements that chapter 3
// of "Interoperabilität Barcode DB Online-Ticket VDV-KA" prescribes.
//
// Where DB's specification is silent: without 0080ID, tag E0 has type 0 and ten spaces; a passport
// is type R; a letter outside ISO 8859-15 loses its accent, or else becomes "?".
//
// Its examples depart from its own tables, which the code follows:
//   - Tag 85 has its true length (3B; 3A in A.2, 4A in A.6), and not always 40.
//   - The name is "Torsten#Feix", by rule 2, and six blanks precede the four digits, not five.
//   - A.5 and A.6 are valid in 2011, A.5 has station 8000152, and A.6 document number 4037, as
//     their records say.
//   - A.6 has list type 0D, as the change log says. The lists of A.6 and A.7 have 23 and 8 bytes.
//   - A list's organisation is the one in the record.
//   - A place is type, number and organisation, as in real barcodes and unlike table 9.
package bridge

import (
	"cmp"
	"fmt"
	"strings"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"

	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/decode/vdv"
)

// The fixed values of tables 5 to 14.
const (
	unknownBirth       vdv.Date    = 0x19000101
	maxNameSize                    = 25
	idNumberSize                   = 10
	onlineTicketServer             = 17
	noPlaceType                    = 255
	frankfurt                      = 8000105
	version            vdv.Version = 0x1107
)

// Convert gives one entitlement for each entry of the barcode's 0080VU, and none without
// that record. [vdv.Entitlement.Encode] gives its bytes. No SAM has signed them: they are
// as genuine as the UIC barcode is.
func Convert(barcode *uic.Barcode) []vdv.Entitlement {
	if barcode.VU == nil {
		return nil
	}
	entitlements := make([]vdv.Entitlement, len(barcode.VU.Entitlements))
	for i := range entitlements {
		entitlements[i] = convert(barcode, &barcode.VU.Entitlements[i])
	}
	return entitlements
}

func convert(barcode *uic.Barcode, entry *uic.VUEntitlement) vdv.Entitlement {
	seller := vdv.Org(entry.KVP)
	return vdv.Entitlement{
		ID:         vdv.EntitlementID{Number: entry.Number, KVP: seller},
		Product:    vdv.ProductID{Number: entry.ProductNumber, PV: vdv.Org(entry.PV)},
		ValidFrom:  entry.ValidFrom,
		ValidUntil: entry.ValidUntil,
		Data:       productData(barcode, entry),
		Issue: vdv.Origin{
			Operator: seller,
			Terminal: vdv.Terminal{Type: onlineTicketServer, Number: barcode.VU.Terminal, Org: seller},
			Time:     vdv.DateTimeOf(barcode.Summary.IssuedAt),
			Place:    vdv.Place{Type: noPlaceType, Number: frankfurt, Org: seller},
		},
		ProductPart:     vdv.Bytes{0}, // the transport category: not given
		ProductSequence: entry.SAMSequence,
		Transaction:     vdv.TransactionID{Sequence: entry.SAMSequence}, // the SAM is always 0
		Version:         version,
	}
}

func productData(barcode *uic.Barcode, entry *uic.VUEntitlement) vdv.ProductData {
	if entry.ProductData != nil {
		return vdv.ParseProductData(entry.ProductData)
	}
	lists := vdv.ParseProductData(entry.Areas)
	return vdv.ProductData{
		Tags: append([]vdv.Tag{vdv.TagBasic, vdv.TagPassenger, vdv.TagOldIDMedium}, lists.Tags...),
		Basic: &vdv.Basic{
			Companions: [2]vdv.Companions{{Count: max(barcode.VU.Persons, 1) - 1}},
			Class:      class(barcode.Summary.Class),
			PriceCents: entry.PriceCents,
		},
		Passenger: &vdv.Passenger{Birth: unknownBirth, Name: name(barcode.Summary.Holder)},
		IDMedium:  idMedium(barcode.Identity),
		Areas:     lists.Areas,
		Other:     lists.Other,
	}
}

func class(class fcb.TravelClassType) vdv.Class {
	switch class {
	case fcb.TravelClassFirst, fcb.TravelClassPremiumFirst, fcb.TravelClassStandardFirst:
		return vdv.FirstClass
	case fcb.TravelClassSecond, fcb.TravelClassPremiumSecond, fcb.TravelClassStandardSecond:
		return vdv.SecondClass
	}
	return 0
}

func name(holder uic.Traveller) string {
	if holder.FirstName == "" && holder.LastName == "" {
		return ""
	}
	return vdv.Name{Rule: vdv.NameInClear, Given: latin9(holder.FirstName), Surname: latin9(holder.LastName)}.Shorten(maxNameSize)
}

// idMediumTypes maps the kinds of 0080ID. All but the passport are in the worked examples.
var idMediumTypes = map[int]vdv.IDMediumType{1: 'K', 4: 'Ö', 7: 'E', 9: 'P', 10: 'R'}

// idMedium is blank without 0080ID, which tickets have lacked since October 2016. DB kept
// the tag E0 when the standard moved on to D7.
func idMedium(identity *uic.Identity) *vdv.IDMedium {
	identity = cmp.Or(identity, &uic.Identity{})
	number := []rune(latin9(identity.Number))
	lastFour := string(number[max(0, len(number)-4):])
	return &vdv.IDMedium{Type: idMediumTypes[identity.Kind], Number: fmt.Sprintf("%*s", idNumberSize, lastFour), OldTag: true}
}

// latin9 fits text into ISO 8859-15: a letter outside it loses its accent, or else
// becomes a question mark.
func latin9(text string) string {
	return strings.Map(func(r rune) rune {
		if _, fits := charmap.ISO8859_15.EncodeRune(r); fits && r >= ' ' {
			return r
		}
		if base := norm.NFD.String(string(r))[0]; base > ' ' && base <= '~' {
			return rune(base)
		}
		return '?'
	}, norm.NFC.String(text))
}
