// Package vdvtest has what the tests of the VDV packages share.
package vdvtest

import (
	"encoding/hex"
	"iter"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"kontrollwerk/decode/vdv"
)

// Must panics on an error, which fails the test.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Hex decodes hex digits and ignores white space between them.
func Hex(text string) []byte { return Must(hex.DecodeString(strings.Join(strings.Fields(text), ""))) }

// Equal compares values, leaving out what product data remember of how they arrived.
func Equal[T any](t testing.TB, got, want T, options ...cmp.Option) {
	t.Helper()
	options = append(options, cmpopts.EquateEmpty(), cmpopts.AcyclicTransformer("typed", typedOnly))
	if diff := cmp.Diff(want, got, options...); diff != "" {
		t.Fatalf("(-want +got)\n%s", diff)
	}
}

func typedOnly(d vdv.ProductData) vdv.ProductData {
	if d.Tags = nil; !d.Opaque {
		d.Raw = nil
	}
	return d
}

// Refused fails unless err contains the given words.
func Refused(t testing.TB, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got error %v, want one with %q", err, words)
	}
}

// Flips yields a copy of data for each of its bits, with that bit changed.
func Flips(data []byte) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		for bit := range len(data) * 8 {
			changed := slices.Clone(data)
			changed[bit/8] ^= 1 << (bit % 8)
			if !yield(bit, changed) {
				return
			}
		}
	}
}

// Random makes arbitrary values that the formats can hold.
type Random struct{ *rand.Rand }

// NewRandom always starts from the same seed.
func NewRandom() Random { return Random{rand.New(rand.NewPCG(1, 2))} }

// Bool is true half of the time.
func (r Random) Bool() bool { return r.IntN(2) == 0 }

// Uint8 is any byte.
func (r Random) Uint8() uint8 { return uint8(r.Uint32()) }

// Uint16 is any value of two bytes.
func (r Random) Uint16() uint16 { return uint16(r.Uint32()) }

// Uint24 is any value of three bytes.
func (r Random) Uint24() uint32 { return r.Uint32() >> 8 }

// Org is any organisation.
func (r Random) Org() vdv.Org { return vdv.Org(r.Uint16()) }

// DateTime is any 32 bits, which need not name a time.
func (r Random) DateTime() vdv.DateTime { return vdv.DateTime(r.Uint32()) }

// Bytes is up to limit bytes.
func (r Random) Bytes(limit int) []byte {
	data := make([]byte, r.IntN(limit+1))
	for i := range data {
		data[i] = r.Uint8()
	}
	return data
}

// Text is up to limit characters of ISO 8859-15.
func (r Random) Text(limit int) string {
	alphabet := []rune("abcXYZ 09#-äÖß€Šœ")
	text := make([]rune, r.IntN(limit+1))
	for i := range text {
		text[i] = alphabet[r.IntN(len(alphabet))]
	}
	return string(text)
}

// IDs are those of any entitlement and product.
func (r Random) IDs() (vdv.EntitlementID, vdv.ProductID) {
	return vdv.EntitlementID{Number: r.Uint32(), KVP: r.Org()}, vdv.ProductID{Number: r.Uint16(), PV: r.Org()}
}

func (r Random) place() vdv.Place {
	return vdv.Place{Type: r.Uint8(), Number: r.Uint24(), Org: r.Org()}
}

func (r Random) origin() vdv.Origin {
	terminal := vdv.Terminal{Type: r.Uint8(), Number: r.Uint16(), Org: r.Org()}
	return vdv.Origin{Operator: r.Org(), Terminal: terminal, Time: r.DateTime(), Place: r.place()}
}

// Entitlement is any static entitlement.
func (r Random) Entitlement() vdv.Entitlement {
	e := vdv.Entitlement{
		ValidFrom: r.DateTime(), ValidUntil: r.DateTime(), Data: r.ProductData(), Issue: r.origin(),
		ProductPart: r.Bytes(2), ProductSequence: r.Uint32(), KeyVersion: r.Uint8(),
		Transaction: vdv.TransactionID{Sequence: r.Uint32(), SAM: r.Uint24() | 1},
		ExtraFill:   r.IntN(3), Version: vdv.Version(r.Uint16()),
	}
	e.ID, e.Product = r.IDs()
	return e
}

// ProductData is any TLV-EFS.
func (r Random) ProductData() vdv.ProductData {
	d := vdv.ProductData{DeviceID: r.Bytes(3), PVData: r.Bytes(r.IntN(2) * 300)}
	if r.Bool() {
		d.Basic = &vdv.Basic{
			Payment: r.Uint8(), PassengerType: r.Uint8(), TransportCategory: r.Uint8(), Class: vdv.Class(r.Uint8()),
			Companions: [2]vdv.Companions{{Type: r.Uint8(), Count: r.Uint8()}, {Type: r.Uint8(), Count: r.Uint8()}},
			PriceCents: r.Uint24(), VAT: r.Uint16(), PriceLevel: r.Uint8(), SalesProduct: r.Uint24(),
		}
	}
	if r.Bool() {
		d.Passenger = &vdv.Passenger{Sex: vdv.Sex(r.IntN(4)), Birth: vdv.Date(r.Uint32()), Name: r.Text(30), Padding: r.IntN(3)}
	}
	if r.Bool() {
		d.IDMedium = &vdv.IDMedium{Type: vdv.IDMediumType(r.Uint8()), Number: r.Text(10), OldTag: r.Bool()}
	}
	for range r.IntN(4) {
		d.Areas = append(d.Areas, r.areaList())
	}
	if r.Bool() {
		d.Other = []vdv.Element{{Tag: 0xDD, Value: r.Bytes(4)}}
	}
	return d
}

func (r Random) areaList() vdv.AreaList {
	l := vdv.AreaList{Alternative: r.Bool(), Type: vdv.ListType(r.IntN(0x38)), Org: r.Org()}
	switch l.Type.Variant() {
	case "", "J":
		l.Rest = r.Bytes(6)
	case "K":
		l.IDs, l.Rest = []uint32{1 + r.Uint32N(0xFFFF)}, r.Bytes(6)
	default:
		for range r.IntN(50) {
			l.IDs = append(l.IDs, 1+r.Uint32N(0xFFFF))
		}
		l.Rest = make([]byte, r.IntN(5))
	}
	return l
}

// Transaction is any transaction of the given kind.
func (r Random) Transaction(kind vdv.TransactionKind) vdv.Transaction {
	t := vdv.Transaction{
		Kind: kind, ApplicationSequence: r.Uint16(), ID: vdv.TransactionID{Sequence: r.Uint32(), SAM: r.Uint24()},
		Origin: r.origin(), Type: vdv.TransactionType(r.Uint8()), ProductPart: r.Bytes(2),
	}
	switch kind {
	case vdv.KindRide:
		t.Ride = vdv.Ride{
			Line: r.Uint16(), LineVariant: r.Uint8(), Trip: r.Uint24(), TripOrg: r.Org(),
			StartTime: r.DateTime(), StartPlace: r.place(), StartSequence: r.Uint16(),
			PreviousTime: r.DateTime(), PreviousPlace: r.place(),
		}
	case vdv.KindIssued:
		t.ProductSequence = r.Uint32()
		if r.Bool() {
			t.Card = vdv.CardID{Number: r.Uint32(), Org: r.Org()}
		}
		fallthrough
	case vdv.KindBlocked, vdv.KindReturned:
		t.Change = vdv.StatusChange{Old: vdv.Status(r.Uint8()), New: vdv.Status(r.Uint8()), Synchron: r.Uint8()}
	default:
		t.Other = []vdv.Element{{Tag: 0x8E, Value: r.Bytes(20)}}
		return t
	}
	t.Entitlement, t.Product = r.IDs()
	t.Sequence, t.KeyVersion = r.Uint16(), r.Uint8()
	copy(t.MAC[:], r.Bytes(20))
	return t
}
