package vdv_test

import (
	"encoding/json"
	"testing"
	"time"

	"kontrollwerk/decode/vdv"
	. "kontrollwerk/decode/vdv/internal/vdvtest"
)

func TestAreaRoles(t *testing.T) {
	type ids = []uint32
	const threeBytes, twoBytes = "000001 000002 000003 000004 000005", "0001 0002 0003 0004 0005"
	for _, c := range []struct {
		variant string
		first   byte
		want    vdv.AreaRoles
	}{
		{"A", 0x01, vdv.AreaRoles{Rooms: ids{1}, From: 2, To: 3, Vias: ids{4, 5}}},
		{"B", 0x05, vdv.AreaRoles{Rooms: ids{1}, Points: ids{2, 3, 4, 5}}},
		{"C", 0x09, vdv.AreaRoles{From: 1, To: 2, Vias: ids{3, 4, 5}}},
		{"D", 0x0D, vdv.AreaRoles{Points: ids{1, 2, 3, 4, 5}}},
		{"E", 0x11, vdv.AreaRoles{StartStop: 1, Rooms: ids{2}, From: 3, To: 4, Vias: ids{5}}},
		{"F", 0x15, vdv.AreaRoles{StartStop: 1, Rooms: ids{2}, Points: ids{3, 4, 5}}},
		{"G", 0x19, vdv.AreaRoles{StartStop: 1, From: 2, To: 3, Vias: ids{4, 5}}},
		{"H", 0x1D, vdv.AreaRoles{StartStop: 1, Points: ids{2, 3, 4, 5}}},
		{"I", 0x21, vdv.AreaRoles{StartStop: 1, DestinationStops: ids{2, 3, 4, 5}}},
	} {
		for i, elements := range []string{threeBytes, threeBytes, twoBytes, twoBytes} {
			list := parseList(append([]byte{c.first + byte(i), 0, 70}, Hex(elements)...))
			Equal(t, list.Type.Variant(), c.variant)
			Equal(t, list.Roles(), c.want)
		}
	}
	for value, want := range map[string]vdv.AreaRoles{
		"25 0046 8001":                        {BitField: Hex("8001")},
		"29 0046 000007 8000":                 {StartStop: 7, BitField: Hex("8000")},
		"2C 0046 0007 01":                     {StartStop: 7, BitField: Hex("01")},
		"31 1844" + threeBytes:                {From: 1, To: 2, Rooms: ids{3, 4, 5}},
		"35 1844 000001 000002":               {Rooms: ids{1, 2}},
		"11 17D4 000000 0004B0 000000 000000": {Rooms: ids{1200}},
		"0D 0046 000100 0000":                 {Points: ids{256}},
		"15 0046 000007":                      {StartStop: 7},
		"00 0000 000000":                      {},
		"77 0046 000001":                      {},
	} {
		Equal(t, parseList(Hex(value)).Roles(), want)
	}
}

func parseList(value []byte) vdv.AreaList {
	return vdv.ParseProductData(append([]byte{0xDC, byte(len(value))}, value...)).Areas[0]
}

func TestProductDataKeepWhatTheyCannotType(t *testing.T) {
	opaque := func(text string) vdv.ProductData { return vdv.ProductData{Raw: Hex(text), Opaque: true} }
	for value, want := range map[string]vdv.ProductData{
		"":                       {},
		"DD 01 07 DA 02 0000":    {Other: []vdv.Element{{Tag: 0xDD, Value: Hex("07")}, {Tag: 0xDA, Value: Hex("0000")}}},
		"DE 01 01 DE 01 02":      {PVData: Hex("01"), Other: []vdv.Element{{Tag: 0xDE, Value: Hex("02")}}},
		"DE 01 01 D6 01 02":      {PVData: Hex("01"), DeviceID: Hex("02")},
		"DF 00 E0 03 D6 3132":    {IDMedium: &vdv.IDMedium{Type: 'Ö', Number: "12", OldTag: true}, Other: []vdv.Element{{Tag: 0xDF}}},
		"DB 07 02 19891212 A400": {Passenger: &vdv.Passenger{Sex: vdv.Female, Birth: 0x19891212, Name: "€", Padding: 1}},
		"DA 11 00":               opaque("DA 11 00"),
		"01 02 0304":             opaque("01 02 0304"),
		"000000":                 opaque("000000"),
	} {
		got := vdv.ParseProductData(Hex(value))
		Equal(t, got, want)
		Equal(t, Must(got.Encode()), Hex(value))
	}
	Equal(t, vdv.ParseProductData(Hex("DE 01 01 000000")), vdv.ProductData{PVData: Hex("01")})
}

func TestEveryByteOfANameSurvives(t *testing.T) {
	for b := range 256 {
		value := append(Hex("DB 06 00 00000000"), byte(b))
		data := vdv.ParseProductData(value)
		Equal(t, Must(data.Encode()), value)
	}
}

func TestEncodingRefusesWhatDoesNotFit(t *testing.T) {
	for words, data := range map[string]vdv.ProductData{
		"16777216 does not fit into 3 bytes": {Basic: &vdv.Basic{PriceCents: 1 << 24}},
		"65536 does not fit into 2 bytes":    {Areas: []vdv.AreaList{{Type: 0x0F, IDs: []uint32{1 << 16}}}},
		"type 25 cannot hold 1 ids":          {Areas: []vdv.AreaList{{Type: 0x25, IDs: []uint32{1}}}},
		"outside ISO 8859-15":                {Passenger: &vdv.Passenger{Name: "Łukasz"}},
	} {
		_, err := data.Encode()
		Refused(t, err, words)
	}
}

func TestJSON(t *testing.T) {
	data := vdv.ParseProductData(Hex("DB 08 00 19640812 452344  D7 02 5031  D9 06 05 0046 000007"))
	data.Raw = nil
	Equal(t, string(Must(json.Marshal(data))), `{"tags":["DB","D7","D9"],`+
		`"passenger":{"sex":0,"birth":"1964-08-12","name":"E#D","name_parts":{"rule":"2","given":"E","surname":"D"}},`+
		`"id_medium":{"type":"P","number":"1"},`+
		`"areas":[{"variant":"B","alternative":true,"type":5,"org":70,"ids":[7],"rooms":[7]}]}`)
}

func TestShortenName(t *testing.T) {
	const givenNames = "Karl Theodor Maria Nikolaus Johann Jacob Philipp Franz Joseph Sylvester"
	for _, c := range []struct {
		rule           vdv.NameRule
		given, surname string
		limit          int
		want           string
	}{
		// Tables 16 and 17 of "Abbildung und Kontrolle der Tarife in NRW".
		{vdv.NameInClear, "Max", "Groß", 13, "Max#Groß"},
		{vdv.NameInClear, "Wolfgang Amadeus", "Mozart", 13, "Wolfga#Mozart"},
		{vdv.NameInClear, givenNames, "Freiherr von und zu Guttenberg", 13, "K#Freiherr vo"},
		{vdv.NameWT, "Klaus-Dieter", "Mustermann", 22, "MustermannKlaus-Dieter"},
		{vdv.NameWT, "Klaus-Dieter", "Mustermann", 6, "Muster"},

		{vdv.NameInClear, "Jürgen", "Größe", 9, "Jür#Größe"},
		{vdv.NameMasked, "Katie", "Dragon", 25, "K3e@D4n"},
		{vdv.NameMasked, "Bo", "Schwarzenegger", 25, "Bo@S0r"},
		{vdv.NameInClear, "Max", "Groß", 0, ""},
	} {
		Equal(t, vdv.Name{Rule: c.rule, Given: c.given, Surname: c.surname}.Shorten(c.limit), c.want)
	}
	Equal(t, vdv.ParseName("K2l*@*G8g"), vdv.Name{Rule: vdv.NameMasked, Given: "K2l", Surname: "G8g"})
	Equal(t, vdv.ParseName("MustermannKlaus"), vdv.Name{})
}

func TestDateTime(t *testing.T) {
	for bits, want := range map[vdv.DateTime]string{
		0:          "",
		0x49210001: "2026-09-01T00:00:02+02:00",
		0x4A5CBF7D: "2027-02-28T23:59:58+01:00",
		0x4A5CC000: "2027-03-01T00:00:00+01:00", // hour 24
		0x4A5D0000: "invalid:4a5d0000",          // 29 February 2027
		0x4A1C0000: "invalid:4a1c0000",          // month 0
		0x4A5C0780: "invalid:4a5c0780",          // minute 60
	} {
		Equal(t, bits.String(), want)
	}
	Equal(t, vdv.DateTimeOf(time.Date(2026, 8, 31, 22, 0, 3, 0, time.UTC)), 0x49210001)
	Equal(t, vdv.DateTimeOf(time.Date(1989, 12, 31, 12, 0, 0, 0, time.UTC)), 0)
	Equal(t, vdv.DateTimeOf(time.Date(2118, 1, 1, 12, 0, 0, 0, time.UTC)), 0)
}

func TestDate(t *testing.T) {
	Equal(t, vdv.NewDate(1989, time.December, 12), 0x19891212)
	Equal(t, vdv.Date(0x20261025).End().Sub(vdv.Date(0x20261025).Start()), 25*time.Hour)
	for _, none := range []vdv.Date{0, 0x19890230, 0x198A0101} {
		Equal(t, none.Start().IsZero(), true)
	}
}
