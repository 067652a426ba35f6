// Package land knows Germany's sixteen Länder: how stops and tickets name them, which
// border on which, and their public holidays.
package land

import "strings"

// Land is numbered as in the official municipality key, which a DHID starts with. 0 is unknown.
type Land uint8

// The Länder.
const (
	SH Land = iota + 1
	HH
	NI
	HB
	NW
	HE
	RP
	BW
	BY
	SL
	BE
	BB
	MV
	SN
	ST
	TH
)

// Set is a set of Länder.
type Set uint32

// Germany holds all sixteen.
const Germany Set = 1<<(TH+1) - 2

// Of is the set of the given Länder. The unknown Land adds nothing.
func Of(lands ...Land) Set {
	var set Set
	for _, land := range lands {
		set |= 1 << land
	}
	return set & Germany
}

// Has reports whether the Land is in the set.
func (s Set) Has(land Land) bool { return s&(1<<land) != 0 }

// OfStop reads the Land from a DHID, de:<district>:<stop>, whose district may have lost its
// leading zero.
func OfStop(stop string) Land {
	if len(stop) < 3 || !strings.EqualFold(stop[:3], "de:") {
		return 0
	}
	digits, _, _ := strings.Cut(stop[3:], ":")
	if len(digits) != 4 && len(digits) != 5 {
		return 0
	}
	district := 0
	for _, digit := range []byte(digits) {
		if digit < '0' || digit > '9' {
			return 0
		}
		district = district*10 + int(digit-'0')
	}
	if district/1000 > int(TH) {
		return 0
	}
	return Land(district / 1000)
}

// VDV's area list and NUTS both count the Länder in the order of their German names.
var alphabetical = [...]Land{BW, BY, BE, BB, HB, HH, HE, MV, NI, NW, RP, SL, SN, ST, SH, TH}

// OfVDVArea is the area that organisation 5000 gives this id: 1 is Germany, 2 to 17 a Land.
// Any other id gives the empty set.
func OfVDVArea(id uint32) Set {
	switch {
	case id == 1:
		return Germany
	case id >= 2 && id <= 17:
		return Of(alphabetical[id-2])
	}
	return 0
}

// OfNUTS is the area of the code DE or of a Land's code, DE1 to DEG. Any other code gives the
// empty set.
func OfNUTS(code string) Set {
	rest, german := strings.CutPrefix(strings.ToUpper(strings.TrimSpace(code)), "DE")
	if german && rest == "" {
		return Germany
	}
	if index := strings.Index("123456789ABCDEFG", rest); german && len(rest) == 1 && index >= 0 {
		return Of(alphabetical[index])
	}
	return 0
}

var neighbours = [...]Set{
	SH: Of(HH, NI, MV),
	HH: Of(SH, NI),
	NI: Of(SH, HH, HB, NW, HE, TH, ST, BB, MV),
	HB: Of(NI),
	NW: Of(NI, HE, RP),
	HE: Of(NI, NW, RP, BW, BY, TH),
	RP: Of(NW, HE, BW, SL),
	BW: Of(RP, HE, BY),
	BY: Of(BW, HE, TH, SN),
	SL: Of(RP),
	BE: Of(BB),
	BB: Of(BE, MV, NI, ST, SN),
	MV: Of(SH, NI, BB),
	SN: Of(BB, ST, TH, BY),
	ST: Of(NI, BB, SN, TH),
	TH: Of(NI, HE, BY, SN, ST),
}

// WithNeighbours adds each Land that borders on the set.
func (s Set) WithNeighbours() Set {
	wider := s
	for land := SH; land <= TH; land++ {
		if s.Has(land) {
			wider |= neighbours[land]
		}
	}
	return wider
}
