package judge_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

func headRecord(key string) uic.Record {
	return ok(uic.Head{Issuer: uicKey.Provider, TicketKey: key, IssuedAt: at("2026-10-25 09:00")}.Record())
}

func vendorTicket(product, until string) []byte {
	data := fmt.Sprintf("001%04d%s00200162026-10-01 00:000030016%s", len(product), product, until)
	return ok(uicKey.Static(headRecord("T1"), uic.Record{ID: "9901TI", Version: 1, Data: []byte(data)}))
}

func TestWhatWasNotUnderstoodIsNotValid(t *testing.T) {
	layout := func(standard string) uic.Record {
		return ok((&uic.Layout{Standard: standard, Fields: []uic.LayoutField{{Column: 12, Height: 1, Width: 20, Text: "Fahrkarte"}}}).Record())
	}
	empty, extension := uicTicket(1).FCB(uicKey.Provider), uicTicket(1).FCB(uicKey.Provider)
	empty.TransportDocument = nil
	extension.TransportDocument[0].Ticket = fcb.DocumentDataTicket{Extension: &fcb.ExtensionData{}}
	j := withKeys(t, cached)
	for name, record := range map[string]uic.Record{
		"unknown record":       {ID: "9901XX", Version: 1, Data: []byte("abc")},
		"only the passenger":   {ID: "9901PA", Version: 1, Data: []byte("0010003Eva")},
		"unknown layout":       layout("ABCD"),
		"layout without dates": layout(uic.LayoutRCT2),
		"FCB without document": ok(uic.FlexRecord(fcb.V3, empty)),
		"private document":     ok(uic.FlexRecord(fcb.V3, extension)),
	} {
		got := judged(j, scan(ok(uicKey.Static(headRecord("T1"), record)), midNovember))
		if expect(t, name, got, model.Undecided, model.ReasonUnreadable); got.Signature != "valid" || got.Ticket != "uic:9901:T1" {
			t.Errorf("%s: signature %s, ticket %s", name, got.Signature, got.Ticket)
		}
	}
}

func TestVendorRecordsCanFailATicket(t *testing.T) {
	j := withKeys(t, cached)
	expect(t, "in time", judged(j, scan(vendorTicket("Monatskarte", "2026-12-01 03:00"), midNovember)), model.Valid)
	expect(t, "too late", judged(j, scan(vendorTicket("Monatskarte", "2026-11-01 03:00"), midNovember)), model.Invalid, late)
	for name, number := range map[string]uint32{"Deutschlandticket": 9999, "D-Ticket Job": 9999, "Deutschlandsemesterticket": 9996, "Deutschlandticket Upgrade": 0} {
		got := judged(j, scan(vendorTicket(name, "2026-12-01 03:00"), midNovember))
		if got.Product.Number != number || slices.Contains(got.Notes, model.NoteNoTrustSet) != (number != 0) {
			t.Errorf("%s is product %s, with the notes %v", name, got.Product, got.Notes)
		}
	}
}

func TestAScannersDamageIsNoForgery(t *testing.T) {
	j, intact := withKeys(t, cached), ok(uicKey.Deutschlandticket(uicTicket(1)))
	const contentStart = 82 // in frame 2
	for i := contentStart; i < len(intact); i++ {
		damaged := slices.Clone(intact)
		damaged[i] = '?'
		if _, err := uic.Parse(damaged); err == nil { // the byte was a question mark, or is padding
			continue
		}
		got := judged(j, scan(damaged, midNovember))
		if expect(t, fmt.Sprint("byte ", i), got, model.Undecided, model.ReasonUnreadable); got.Signature != "unchecked" {
			t.Errorf("byte %d: signature %s", i, got.Signature)
		}
	}
	for name, other := range map[string][]byte{
		"another ticket": ok(uicKey.Deutschlandticket(uicTicket(2))),
		"nonsense":       ok(uicKey.Static(uic.Record{ID: uic.RecordFlex, Version: 3, Data: []byte{0xFF}})),
	} {
		repacked := slices.Concat(intact[:contentStart-4], other[contentStart-4:])
		expect(t, name+" packed again", judged(j, scan(repacked, midNovember)), model.Invalid, model.ReasonInvalidSignature)
	}
}

func TestFillerKeysAreNoIdentity(t *testing.T) {
	j := withKeys(t, cached)
	for _, key := range []string{"null", "NULL", "00000000", "-", "XXXXXX", "n/a"} {
		ticket := uicTicket(7)
		ticket.VDV = vdv.EntitlementID{}
		identities := func() []model.TicketID {
			return judged(j, scan(ok(uicKey.Static(headRecord(key), ok(uic.FlexRecord(fcb.V3, ticket.FCB(uicKey.Provider))))), midNovember)).Tickets
		}
		if got := identities(); !slices.Equal(got, []model.TicketID{"uic:9901:00000007"}) {
			t.Errorf("key %s: %v", key, got)
		}
		ticket.ID = key
		if got := identities(); len(got) != 1 || !strings.HasPrefix(string(got[0]), "hash:") {
			t.Errorf("key and PNR %s: %v", key, got)
		}
	}
}

func TestReportedRoomAndPriceLevel(t *testing.T) {
	w := newWorld(t)
	w.importCSV(tariffs.Stops.Importer(), testStops)
	w.importCSV(tariffs.Areas.Importer(), testRooms)
	j := w.judge(cached)
	record := model.Control{Type: model.TypeTXEBER, Time: at(midNovember), Ticket: "vdv:901:1", Product: model.ProductID{PV: 70, Number: 10610}}
	withRoom, without := scan(sign(ticket(1, 70, 10610, list(5, 70, 140001))), midNovember), scan(sign(ticket(2, 70, 10610)), midNovember)
	for _, c := range []struct {
		control model.Control
		stop    model.StopID
		room    model.RoomNumber
		level   string
		want    string
	}{
		{record, hagen, 110058, "", "110058 A passed"},
		{record, dortmund, 110058, "A3", "110058 A3 unchecked"},
		{record, hagen, 0, "B", "0 B unchecked"},
		{withRoom, "", 110058, "A3", "140001 D unchecked"},
		{without, "", 110058, "A3", "110058 A3 unchecked"},
		{without, "", 120001, "", "120001 B unchecked"},
		{without, "", 0, "", "0  unchecked"}, // from the cache, which holds nothing of the controls before
	} {
		c.control.Stop, c.control.Room, c.control.PriceLevel = c.stop, c.room, c.level
		g := judged(j, c.control)
		if got := fmt.Sprintf("%d %s %s", g.Room, g.PriceLevel, g.Checks.Place); got != c.want || g.Verdict != model.Valid {
			t.Errorf("%s and %s; want %s", got, g.Verdict, c.want)
		}
	}
}

func TestReportedCases(t *testing.T) {
	w := newWorld(t)
	w.importPath(tariffs.Keys.Importer(), testenv.Shared(t, "cases", "tickets", "keys"))
	j := w.judge(cached)
	for name, want := range map[string]string{
		"september-vendor-records": "uic:9999:TI0001 invalid [expired] []",
		"september-rct2":           "uic:9999:RC0001 invalid [expired] []",
		"question-marks":           " undecided [unreadable] []",
		"filler-key-a":             "uic:9999:NULLA valid []",
		"filler-key-b":             "uic:9999:NULLB valid []",
		"eci-prefix":               " valid [] []",
		"rmv-fixed-layout":         "vdv:901:27 valid [] []",
		"specimen-flag-binary":     "uic:9999:FLAG4 invalid [specimen]",
	} {
		g := judged(j, scan(testenv.ReadShared(t, "cases", "tickets", name+".bin"), "2026-11-03 08:00"))
		if got := fmt.Sprint(g.Ticket, " ", g.Verdict, g.Reasons, g.Warnings); !strings.Contains(got, want) {
			t.Errorf("%s: %s; want %s", name, got, want)
		}
	}
}
