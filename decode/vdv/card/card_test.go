package card_test

import (
	"bytes"
	"encoding/json"
	"testing"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/card"
	. "kontrollwerk/decode/vdv/internal/vdvtest"
	"kontrollwerk/decode/vdv/nrwefs"
	"kontrollwerk/internal/lab/testenv"
)

// A Deutschlandticket, written from table 4.1 of its specification.
const (
	entry    = "E9 1D  C0 01 05  83 14 00000007 0385 270F 0046 170C 49610001 49811800  84 02 07 01"
	product  = "85 11  DB 08 00 19640812 45234D  DC 05 0F 1388 0001"
	issuance = "F6 3F  89 1B 0001 00000002 000003 0385 0E 0001 0385 49610001 00 000000 0000 01  8A 00  9A 04 00000004" +
		"8D 18 0001 00000007 0385 270F 0046 00 07 01 0102030405060708 01"
	dataPart    = "EA 62" + product + issuance + "91 03 010101  99 07 00000002 000003"
	otherEntry  = "E9 1D  C0 01 06  83 14 00000008 0385 2972 0046 170E 49610001 49811800  84 02 13 02"
	application = "E2 18  C0 01 01  81 0F 0012D687 0385 11 49610001 53610001  80 02 07 01"
	directory   = "E0 60" + application + "E7 03 C00102  90 01 05" + otherEntry + entry
)

func TestWaysToDeliverAnEntitlement(t *testing.T) {
	issued := Must(vdv.ParseTransaction(Hex(issuance)))
	want := card.Entitlement{
		HasEntry: true, Pointer: 5, ID: vdv.EntitlementID{Number: 7, KVP: 901}, Product: vdv.ProductID{Number: 9999, PV: 70},
		KeyOrg: 5900, ValidFrom: 0x49610001, ValidUntil: 0x49811800, State: card.State{Status: vdv.StatusOK, Synchron: 1},
		HasData: true, Issuance: &issued, KeyVersions: Hex("010101"), IssueID: vdv.TransactionID{Sequence: 2, SAM: 3},
		Data: vdv.ProductData{
			Passenger: &vdv.Passenger{Birth: 0x19640812, Name: "E#M"},
			Areas:     []vdv.AreaList{{Type: 0x0F, Org: 5000, IDs: []uint32{1}}},
		},
	}
	const whole = "E8 8185" + entry + dataPart + "C7 00"
	for name, data := range map[string]string{
		"E8":                       whole,
		"apart":                    entry + dataPart + "C7 00",
		"data first":               dataPart + entry,
		"with status words":        entry + "9000" + dataPart + "9000",
		"EA ends after tag 85":     "E8 8185" + entry + "EA 13" + dataPart[5:] + "C7 00",
		"key versions as tag 92":   entry + "EA 62" + product + issuance + "92 03 010101  99 07 00000002 000003",
		"second in the directory":  directory + dataPart,
		"in the directory and E8":  directory + whole,
		"followed by zero padding": whole + "000000",
	} {
		t.Run(name, func(t *testing.T) {
			Equal(t, card.Is(Hex(data)), true)
			got := Must(card.Parse(Hex(data)))
			if got.Application != nil {
				Equal(t, got.Application.Card, vdv.CardID{Number: 1234567, Org: 901})
				Equal(t, bytes.Contains(Must(json.Marshal(got)), []byte(`"printed_number":"901-1.234.567-3"`)), true)
				Equal(t, got.Entitlements[0].Status, vdv.StatusBlocked)
				Equal(t, got.Entitlements[0].HasData, false)
				got.Entitlements = got.Entitlements[1:]
			}
			Equal(t, got.Entitlements, []card.Entitlement{want})
		})
	}
	Equal(t, Must((&card.Dump{Entitlements: []card.Entitlement{want}}).Encode()), Hex(whole))

	alone := Must(card.Parse(Hex(dataPart))).Entitlements[0]
	Equal(t, alone.ID, want.ID)
	Equal(t, alone.HasEntry, false)
}

func TestIssuanceWithCardNumber(t *testing.T) {
	log := Must(card.Parse(Hex(issuance + "92 08 DE 06 0012D687 0385" + "E5 41" + issuance))).Log
	Equal(t, []vdv.CardID{log[0].Card, log[1].Card}, []vdv.CardID{{Number: 1234567, Org: 901}, {}})
}

// wholeCard is each answer of a card in turn: E0, E1, E3, EB and E8.
const wholeCard = directory + "E1 25" + application + "EE 05 9103010101 C7 02 4B41" +
	"E3 818E  E4 07 C00102 82020002  E5 8182" + issuance + issuance + "EB 05 ED03010203" + "E8 8183" + entry + dataPart

func TestWholeCardReads(t *testing.T) {
	const name = "84 0C D2760001354B414E4D303100"
	for reader, c := range map[string]struct {
		data   string
		unread int
	}{
		"plain":               {wholeCard, 0},
		"answer to reset":     {"3B 88 80 01 00000000 33818100 3A" + wholeCard, 0},
		"short answer":        {"3B 80 80 01 01" + wholeCard, 0},
		"answer to select":    {"05 78 80 70 02  9000" + wholeCard, 0},
		"file control":        {"6F 0E" + name + "9000" + wholeCard, 0},
		"directory inside it": {"6F 72" + name + "A5 62" + wholeCard, 0},
		"unknown object":      {wholeCard + "D1 03 010203", 3},
		"cut short":           {wholeCard + "E8 20 010203", 5},
	} {
		t.Run(reader, func(t *testing.T) {
			Equal(t, card.Is(Hex(c.data)), true)
			got := Must(card.Parse(Hex(c.data)))
			Equal(t, []int{len(got.Log), len(got.Entitlements), got.Unread}, []int{2, 2, c.unread})
			Equal(t, got.Application.Card.Number, 1234567)
		})
	}
}

func TestNRWProductData(t *testing.T) {
	got := Must(card.Parse(Hex(otherEntry + "EA 0F 85 0D 49610001 03 412F31 02 19640812"))).Entitlements[0]
	Equal(t, got.NRW, &nrwefs.Data{Created: 0x49610001, Text: "A/1", Holder: &nrwefs.Holder{Sex: vdv.Female, Birth: 0x19640812}})
	Equal(t, got.Data.Opaque, true)
	Equal(t, string(Must(json.Marshal(got.NRW))), `{"created":"2026-11-01T00:00:02+01:00","text":"A/1",`+
		`"holder":{"sex":2,"birth":"1964-08-12"},"ticket_type":"A","price_level":"1","validity":""}`)
}

func TestDumpsComeBackUnchanged(t *testing.T) {
	r := NewRandom()
	for range 100 {
		want := &card.Dump{Log: []vdv.Transaction{r.Transaction(vdv.KindRide), r.Transaction(vdv.KindApplicationIssued)}}
		if r.Bool() {
			want.Application = &card.Application{
				Pointer: r.Uint8(), Card: vdv.CardID{Number: r.Uint32(), Org: r.Org()}, Version: r.Uint8(),
				ValidFrom: r.DateTime(), ValidUntil: r.DateTime(), State: card.State{Status: vdv.StatusOK, Synchron: r.Uint8()},
			}
		}
		for range r.IntN(4) {
			issued := r.Transaction(vdv.KindIssued)
			want.Entitlements = append(want.Entitlements, card.Entitlement{
				HasEntry: true, Pointer: r.Uint8(), ID: issued.Entitlement, Product: issued.Product, KeyOrg: r.Org(),
				ValidFrom: r.DateTime(), ValidUntil: r.DateTime(), State: card.State{Status: vdv.Status(r.Uint8())},
				HasData: true, Data: r.ProductData(), Issuance: &issued, KeyVersions: r.Bytes(3), IssueID: issued.ID,
				Transactions: []vdv.Transaction{r.Transaction(vdv.KindRide)}, InfoText: r.Text(9),
			})
		}
		Equal(t, Must(card.Parse(Must(want.Encode()))), want)
	}
}

func TestMalformedDumps(t *testing.T) {
	for words, data := range map[string][]byte{
		"no application, entitlement or transaction": Hex("E0 03 900105"),
		"inside tag E8: tag E9 is missing":           Hex("E8 64" + dataPart),
		"tag E9 occurs twice":                        Hex("E8 3E" + entry + otherEntry),
		"inside tag EA: tag 85 is missing":           Hex("EA 41" + issuance),
		"tag 83 has 1 bytes, want 20":                Hex("E9 03 830100"),
		"tag 89 is missing":                          Hex("E5 04 F1028A00"),
		"more than 256 entitlements":                 bytes.Repeat(Hex(entry), 257),
	} {
		_, err := card.Parse(data)
		Refused(t, err, words)
	}
	Equal(t, card.Is([]byte("\xE8 is no card")), false)
}

func FuzzDump(f *testing.F) {
	for _, seed := range []string{"3B80800101" + wholeCard, directory + dataPart, "E8 8183" + entry + dataPart, "E5 41" + issuance, "EA 0A 85 08 49610001 03 412F31"} {
		f.Add(Hex(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		testenv.LimitAllocation(t)
		if dump, err := card.Parse(data); err == nil {
			Must(json.Marshal(dump))
			if _, err := dump.Encode(); err != nil && len(data) < 60000 {
				t.Fatal(err)
			}
		}
	})
}
