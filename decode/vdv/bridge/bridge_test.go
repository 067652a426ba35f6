package bridge_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/bridge"
	. "kontrollwerk/decode/vdv/internal/vdvtest"
	"kontrollwerk/internal/lab/testenv"
)

// The specification has placeholders for these.
const xx, yy, zz, kcm, aaaa, bbbb = 6262, 6263, 6260, 6212, 10302, 10002

type entry struct {
	number      uint32
	product, pv int
	from, until string
	cents       int
	list        string
}

func list(listType, org int, ids ...int) string {
	text, digits := fmt.Sprintf("%02X%04X", listType, org), 6
	if listType == 0x10 {
		digits = 4
	}
	for _, id := range ids {
		text += fmt.Sprintf("%0*X", digits, id)
	}
	return fmt.Sprintf("DC%02X%s", len(text)/2, text)
}

// compact is DateTimeCompact, computed without the package under test.
func compact(text string) int {
	t := Must(time.Parse("02.01.2006 15:04:05", text))
	return (t.Year()-1990)<<25 | int(t.Month())<<21 | t.Day()<<16 | t.Hour()<<11 | t.Minute()<<5 | t.Second()/2
}

func (e entry) head() string {
	return fmt.Sprintf("%08X %04X %04X %04X %08X %08X", e.number, zz, e.product, e.pv, compact(e.from), compact(e.until))
}

// Appendix A of the specification. The package's documentation lists where it departs from its own tables.
var examples = []struct {
	persons  int
	identity uic.Identity
	letter   byte
	entries  []entry
}{
	{1, uic.Identity{Kind: 9, Number: "3444"}, 'P', []entry{
		{456232192, 2000, xx, "19.05.2010 00:00:02", "20.05.2010 03:00:00", 0, list(0x0D, zz, 8000261)},
		{456232193, 2000, xx, "22.05.2010 00:00:02", "23.05.2010 03:00:00", 0, list(0x0D, zz, 8000261)},
	}},
	{5, uic.Identity{Kind: 9, Number: "3444"}, 'P', []entry{
		{456232194, 1005, yy, "22.05.2010 09:00:00", "23.05.2010 03:00:00", 2800, list(0x10, 5000, 3)},
	}},
	{1, uic.Identity{Kind: 9, Number: "3444"}, 'P', []entry{
		{456232195, 1001, yy, "24.05.2010 00:00:02", "25.05.2010 03:00:00", 610, list(0x0D, yy, 8011160)},
	}},
	{3, uic.Identity{Kind: 1, Number: "5295"}, 'K', []entry{
		{456232196, 2000, xx, "12.12.2011 00:00:02", "13.12.2011 03:00:00", 0, list(0x0D, zz, 8002549)},
		{456232197, 2000, xx, "13.12.2011 00:00:02", "14.12.2011 03:00:00", 0, list(0x0D, zz, 8002549)},
	}},
	{2, uic.Identity{Kind: 4, Number: "4921"}, 0xD6, []entry{
		{456232198, 1001, yy, "13.12.2011 00:00:02", "14.12.2011 03:00:00", 860, list(0x0D, yy, 8000152)},
	}},
	{1, uic.Identity{Kind: 7, Number: "4037"}, 'E', []entry{
		{456232199, aaaa, kcm, "16.12.2011 00:00:02", "17.12.2011 03:00:00", 1570, list(0x0D, kcm, 900081, 900260, 32, 8004007, 8002206, 118)},
	}},
	{5, uic.Identity{Kind: 1, Number: "0457"}, 'K', []entry{
		{456232200, bbbb, kcm, "18.12.2011 00:00:02", "19.12.2011 03:00:00", 3600, list(0x05, kcm, 902001)},
	}},
}

func parseFrame(records ...uic.Record) *uic.Barcode {
	frame := uic.StaticFrame{Version: 1, Provider: 80, KeyID: "00001", Records: records}
	return Must(uic.Parse(Must(frame.Encode(func([]byte) ([]byte, error) {
		return Hex("3006 020101 020101"), nil
	}))))
}

func TestWorkedExamples(t *testing.T) {
	for i, example := range examples {
		t.Run(fmt.Sprint("A.", i+1), func(t *testing.T) {
			vu := fmt.Sprintf("0064 000000 %02X %02X", example.persons, len(example.entries))
			for _, e := range example.entries {
				vu += fmt.Sprintf("%s %06X %08X %02X %s", e.head(), e.cents, e.number, len(e.list)/2, e.list)
			}
			got := bridge.Convert(parseFrame(
				uic.Record{ID: "U_HEAD", Version: 1, Data: fmt.Appendf(nil, "0080%-20s1905201011420DEDE", "ECTR1M")},
				Must(example.identity.Record()),
				uic.Record{ID: "0080BL", Version: 3, Data: []byte("03002S0140002S2S0280012Torsten#Feix")},
				uic.Record{ID: "0080VU", Version: 1, Data: Hex(vu)},
			))
			Equal(t, len(got), len(example.entries))
			for j, e := range example.entries {
				product := Hex(fmt.Sprintf("DA11 00 00 00%02X 0000 00 02 %06X 0000 00 000000", example.persons-1, e.cents) +
					fmt.Sprintf("DB11 00 19000101 %X", "Torsten#Feix") +
					fmt.Sprintf("E00B %02X %X", example.letter, "      "+example.identity.Number) + e.list)
				want := e.head() + fmt.Sprintf("85 %02X %X", len(product), product) +
					fmt.Sprintf("1874 11 0064 1874 %08X FF 7A1269 1874", compact("19.05.2010 11:42:00")) +
					fmt.Sprintf("8A 01 00 %08X 00 %08X 000000 564456 1107", e.number, e.number)
				Equal(t, Must(got[j].Encode()), Hex(want))
				Equal(t, Must(vdv.ParseEntitlement(Hex(want))), got[j])
			}
		})
	}
}

func TestCorpus(t *testing.T) {
	type entitlement struct {
		Number     uint32  `json:"number"`
		KVP        vdv.Org `json:"kvp"`
		Product    uint16  `json:"product_number"`
		PV         vdv.Org `json:"product_org"`
		ValidFrom  string  `json:"valid_from"`
		ValidUntil string  `json:"valid_until"`
		PriceCents uint32  `json:"price_cents"`
	}
	count := 0
	for text := range bytes.Lines(testenv.ReadShared(t, "corpus", "expected.jsonl")) {
		var want struct {
			File string
			VU   []entitlement
		}
		if Equal(t, json.Unmarshal(text, &want), nil); want.VU == nil {
			continue
		}
		var got []entitlement
		for _, converted := range bridge.Convert(Must(uic.Parse(testenv.ReadShared(t, "corpus", want.File)))) {
			e := Must(vdv.ParseEntitlement(Must(converted.Encode())))
			got = append(got, entitlement{
				e.ID.Number, e.ID.KVP, e.Product.Number, e.Product.PV, e.ValidFrom.String(), e.ValidUntil.String(), e.Data.Basic.PriceCents,
			})
			if vdv.ParseName(e.Data.Passenger.Name).Surname == "" || e.Data.Basic.Class == 0 || len(e.Data.Areas) != 1 || !e.Issue.Time.Valid() {
				t.Errorf("%s lacks a name, class, area or time of issue", want.File)
			}
			count++
		}
		Equal(t, got, want.VU)
	}
	if t.Logf("%d entitlements", count); count == 0 {
		t.Fatal("no 0080VU in the corpus")
	}
}

func convertOne(summary uic.Summary, entry uic.VUEntitlement) vdv.Entitlement {
	return bridge.Convert(&uic.Barcode{Summary: summary, VU: &uic.VU{Entitlements: []uic.VUEntitlement{entry}}})[0]
}

func TestNames(t *testing.T) {
	for want, holder := range map[string]uic.Traveller{
		"":                          {},
		"#Groß":                     {LastName: "Groß"},
		"Jürgen#Dvorák":             {FirstName: "Ju\u0308rgen", LastName: "Dvořák"},
		"?ukasz#?":                  {FirstName: "Łukasz", LastName: "李"},
		"Wolfgang Amadeus T#Mozart": {FirstName: "Wolfgang Amadeus Theophilus", LastName: "Mozart"},
	} {
		Equal(t, convertOne(uic.Summary{Holder: holder}, uic.VUEntitlement{}).Data.Passenger.Name, want)
	}
}

func TestSparseBarcodes(t *testing.T) {
	Equal(t, bridge.Convert(&uic.Barcode{}), nil)

	got := convertOne(uic.Summary{Class: fcb.TravelClassFirst}, uic.VUEntitlement{})
	Equal(t, got.Data.Basic, &vdv.Basic{Class: vdv.FirstClass})
	Equal(t, got.Data.IDMedium, &vdv.IDMedium{Number: "          ", OldTag: true})
	Equal(t, got.Issue.Time, 0)

	ready := Hex(list(0x10, 5000, 1))
	got = convertOne(uic.Summary{}, uic.VUEntitlement{ProductData: ready})
	Equal(t, Must(got.Data.Encode()), ready)
}

func FuzzConvert(f *testing.F) {
	f.Add(Hex(list(0x10, 5000, 3)), "Jürgen", "Groß")
	f.Fuzz(func(t *testing.T, areas []byte, given, surname string) {
		testenv.LimitAllocation(t)
		holder := uic.Traveller{FirstName: given, LastName: surname}
		want := convertOne(uic.Summary{Holder: holder}, uic.VUEntitlement{Areas: areas[:min(len(areas), 255)]})
		got := Must(vdv.ParseEntitlement(Must(want.Encode())))
		Equal(t, got.Data.Passenger, want.Data.Passenger)
		Equal(t, got.Data.Areas, want.Data.Areas)
	})
}
