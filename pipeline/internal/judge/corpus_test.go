package judge_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

type expectedBarcode struct {
	File, Format, Signature string
	Issuer                  model.OrgID
	TicketID                string       `json:"ticket_id"`
	Product                 uint32       `json:"product_number"`
	ValidFrom               time.Time    `json:"valid_from"`
	ValidUntil              time.Time    `json:"valid_until"`
	Price                   *model.Cents `json:"price_cents"`
	VU                      []struct {
		Number  uint32
		Product uint32 `json:"product_number"`
	}
}

// These have the specimen flag in their U_HEAD or FCB, or test org ids, or a test CA.
var testTickets = []string{
	"specimen", "sncf", "dsb-", "ns-railrunner", "ns-single", "return-umlauts", "dticket-db-2023", "dticket-db-job-2023", "test-pki",
}

func TestRealBarcodesWithinTheirValidity(t *testing.T) {
	w := newWorld(t)
	w.importPath(tariffs.Keys.Importer(), testenv.Shared(t, "corpus", "keys"))
	j := w.judge(cached)
	for line := range bytes.Lines(testenv.ReadShared(t, "corpus", "expected.jsonl")) {
		var want expectedBarcode
		w.must(json.Unmarshal(line, &want))
		c := scan(testenv.ReadShared(t, "corpus", want.File), midNovember)
		if !want.ValidFrom.IsZero() {
			c.Time = want.ValidFrom.Add(want.ValidUntil.Sub(want.ValidFrom) / 2)
		}
		got := judged(j, c)
		t.Run(want.File, func(t *testing.T) {
			want.compareFields(t, got)
			want.compareVerdict(t, got)
		})
	}
}

func (want expectedBarcode) compareFields(t *testing.T, got model.Judgement) {
	if got.Format != want.Format || string(got.Signature) != want.Signature {
		t.Errorf("%s with signature %s", got.Format, got.Signature)
	}
	if !want.ValidFrom.IsZero() && (!got.ValidFrom.Equal(want.ValidFrom) || !got.ValidUntil.Equal(want.ValidUntil)) {
		t.Errorf("valid from %s until %s", got.ValidFrom, got.ValidUntil)
	}
	if want.Product != 0 && got.Product.Number != want.Product || want.Price != nil && got.Price != model.Some(*want.Price) {
		t.Errorf("product %s, price %v", got.Product, got.Price)
	}
	identity := model.TicketID(fmt.Sprintf("%s:%d:%s", want.Format[:3], want.Issuer, want.TicketID))
	if want.TicketID != "" && !slices.Contains(got.Tickets, identity) || got.Ticket != got.Tickets[0] {
		t.Errorf("ticket %s of %v, want %s among them", got.Ticket, got.Tickets, identity)
	}
	for _, vu := range want.VU {
		namesWholeTicket := vu.Product > 1001 && vu.Product != 2000
		if isTicket := strings.HasSuffix(string(got.Ticket), fmt.Sprint(":", vu.Number)); isTicket != namesWholeTicket {
			t.Errorf("ticket %s beside entitlement %d of product %d", got.Ticket, vu.Number, vu.Product)
		}
	}
}

func (want expectedBarcode) compareVerdict(t *testing.T, got model.Judgement) {
	isTest := slices.ContainsFunc(testTickets, func(part string) bool { return strings.Contains(want.File, part) })
	switch {
	case want.Signature == "invalid":
		expect(t, "forged", got, model.Invalid, model.ReasonInvalidSignature)
	case isTest:
		if got.Verdict != model.Invalid || got.Checks.Production != model.Failed || !want.ValidFrom.IsZero() && len(got.Reasons) != 1 {
			t.Errorf("a test ticket is %s for %v", got.Verdict, got.Reasons)
		}
	case want.Signature == "valid":
		expect(t, "genuine", got, model.Valid)
	default:
		expect(t, "without its key", got, model.Undecided, model.ReasonUnknownKey)
	}
}

func TestExamplesOfTheNRWTariffs(t *testing.T) {
	w := newWorld(t)
	w.importPath(tariffs.Keys.Importer(), testenv.Shared(t, "examples", "vdv", "keys"))
	j := w.judge(cached)
	for name, want := range map[string]string{
		"deutschlandticket":        "[vdv:901:1] 70:9999 Deutschlandticket [] [] ///",
		"vrr-room-and-alternative": "[vdv:901:2] 70:10610 VRR [133107 140001] [] region/C/C 7/",
		"vrs-start-stop-and-zones": "[vdv:901:3] 102:20011 VRS [] [2100 2600] ///",
		"nrw-relation":             "[vdv:901:4] 6212:10302 NRW [900081 900260] [10032 10118] relation///",
		"wt-eav-code":              "[vdv:901:5] 77:10036 WT [150597] [75011 75012] relation_in_kreis/12//123456",
		"two-entitlements":         "[vdv:901:6 vdv:901:7] 6212:10002 NRW [901001] [] nrw_wide///",
	} {
		g := judged(j, scan(testenv.ReadShared(t, "examples", "vdv", name+".bin"), "2026-11-03 09:00"))
		got := fmt.Sprintf("%v %s %s %v %v %s/%s/%s/%s", g.Tickets, g.Product, g.Tariff, g.Rooms, g.Zones, g.RoomClass, g.PriceLevel, g.PriceLabel, g.EAVCode)
		if got != want || len(g.Warnings) > 0 {
			t.Errorf("%s: %s, warnings %v\nwant %s", name, got, g.Warnings, want)
		}
		expect(t, name, g, model.Valid)
	}
}
