package fraud_test

import (
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/tariffs"
)

func TestBarcodeStories(t *testing.T) {
	w := newWorld(t)
	good, leaked := ticketgen.NewKey(ticketgen.ECDSAP256, 9901, "00001"), ticketgen.NewKey(ticketgen.DSA1024, 9901, "00002")
	forger, unknown := ticketgen.NewKey(ticketgen.DSA2048, 9901, "00002"), ticketgen.NewKey(ticketgen.DSA1024, 9909, "00001")
	for _, key := range []*ticketgen.Key{good, leaked} {
		w.load(tariffs.Keys.Importer(), key.FileName(), string(key.PEM()))
	}
	w.load(tariffs.Revocations.Importer(), "revoked.csv", "key,revoked_from\nuic:9901:2,2026-11-10\n")
	november := berlin.MonthOf(berlin.Date(2026, time.November, 1, 0, 0, 0))
	pass := func(number uint32, month berlin.Month) ticketgen.Deutschlandticket {
		ticket := ticketgen.NewDeutschlandticket(vdv.EntitlementID{KVP: 901, Number: number}, month)
		ticket.Product, ticket.Holder.FirstName = vdv.ProductID{PV: 70, Number: 9999}, fmt.Sprint("Kim", number)
		return ticket
	}
	scans := 0
	scan := func(key *ticketgen.Key, ticket ticketgen.Deutschlandticket, moment, place string) string {
		payload, err := key.Deutschlandticket(ticket)
		w.check(err)
		scans++
		return fmt.Sprintf(`{"type":"scan","operator":950,"terminal":"t%d","time":%q,"payload":%q,%s}`, scans, at(moment), base64.StdEncoding.EncodeToString(payload), place)
	}
	otherHolder, signedAgain, sample := pass(4, november), pass(5, november), pass(7, november)
	otherHolder.Holder.LastName, signedAgain.IssuedAt, sample.Specimen = "Anders", signedAgain.IssuedAt.Add(time.Hour), true
	afterFailure := pass(11, november)
	afterFailure.IssuedAt = berlin.Date(2026, time.November, 3, 8, 20, 0)
	afterFailure.Holder.LastName = "Spät"
	lapsed := pass(10, november-1)
	lapsed.Holder, lapsed.Product.PV = afterFailure.Holder, 102
	shownEarly := pass(14, november)
	shownEarly.IssuedAt = berlin.Date(2026, time.November, 5, 9, 0, 0)
	const october = `"time":"2026-09-25T10:00:00","valid_from":"2026-10-01T00:00:00","valid_until":"2026-11-01T03:00:00"`

	w.ingest(
		issuance("901:1"), scan(good, pass(1, november), "02 08:00", cologne), scan(forger, pass(1, november), "02 08:10", munich),
		card("901:1", "02 08:10:01", "t2", `"type":"TXESTBER"`, munich),                                         // the record of the forgery's control
		card("901:1", "02 08:10:02", "t2", `"type":"TXESTBER"`, `"ticket":"uic:9901:`+pass(1, november).ID+`"`), // and under its other identity
		scan(unknown, pass(1, november), "02 08:20", munich), scan(unknown, pass(2, november), "02 08:20", munich),
		scan(good, pass(3, november), "02 08:00", cologne),
		issuance("901:4"), scan(good, pass(4, november), "02 08:00", cologne), scan(good, otherHolder, "04 08:00", cologne),
		issuance("901:5"), scan(good, pass(5, november), "02 08:00", cologne), scan(good, signedAgain, "04 08:00", cologne),
		issuance("901:6", october), issuance("901:6"), scan(good, pass(6, november-1), "2026-10-30T08:00:00", cologne), scan(good, pass(6, november), "02 08:00", cologne),
		scan(good, sample, "02 08:00", cologne),
		issuance("901:8", `"ticket":"uic:9901:`+pass(8, november).ID+`"`), scan(good, pass(8, november), "02 08:00", cologne),
		scan(leaked, pass(9, november), "20 08:00", cologne),
		issuance("901:10", october, `"product":"102:9999"`), scan(good, lapsed, "03 08:00", cologne), issuance("901:11", timed("03 08:20")), scan(good, afterFailure, "04 08:00", cologne),
		scan(good, pass(12, november-3), "2026-08-10T08:00:00", cologne), // from before the feed
		scan(good, pass(13, november-24), "2024-11-04T08:00:00", cologne), scan(good, pass(13, november-24), "2024-11-04T08:20:00", munich),
		// A terminal that runs an hour behind refuses a barcode that, by its clock, is not signed yet.
		issuance("901:14", timed("05 09:00")), strings.Replace(scan(good, shownEarly, "05 08:10", cologne), "{", `{"accepted":false,`, 1),
		card("901:14", "05 08:10:01", fmt.Sprint("t", scans), `"type":"TXESTBER","accepted":false`),
	)

	var got []string
	for _, f := range w.run() {
		got = append(got, nameOf(f))
		if f.Rule == "forged" && (f.Ticket != "" || f.Scope != "vdv:901:1" || len(f.Sellers) > 0) {
			t.Errorf("a forgery names a ticket or seller: %+v", f)
		}
		if f.Rule == "issued_after_control" && (fmt.Sprint(f.PVs) != "[70 102]" || f.Loss != 6300) {
			t.Errorf("a finding must name the PV of each control that it cites, and price the new ticket: %+v", f)
		}
	}
	want := []string{
		"conflicting_ticket contents vdv:901:4",
		"forged invalid_signature uic:9901:2",
		"impossible_travel too_far vdv:901:13",
		"issued_after_control after_failure vdv:901:11",
		"never_issued no_issuance vdv:901:3",
		"revoked_key revoked uic:9901:2",
		"specimen specimen vdv:901:7",
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}
