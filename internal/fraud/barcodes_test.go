package fraud_test

import (
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/motics"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/lab/ticketgen/vdvgen"
	"kontrollwerk/internal/platform/berlin"
)

var (
	goodKey, leakedKey = ticketgen.NewKey(ticketgen.ECDSAP256, 9901, "00001"), ticketgen.NewKey(ticketgen.DSA1024, 9901, "00002")
	sharedKey          = ticketgen.NewKey(ticketgen.ECDSAP256, 9906, "00001")
	outsiderKey        = ticketgen.NewKey(ticketgen.ECDSAP256, 9907, "00001")
	pki                = sync.OnceValue(func() *vdvgen.PKI { return vdvgen.NewPKI(vdvgen.Options{Seed: 41}) })
	phoneKey           = ticketgen.NewKey(ticketgen.ECDSAP256, 1, "phone")
	november           = berlin.MonthOf(berlin.Date(2026, time.November, 1, 0, 0, 0))
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func pass(number uint32, month berlin.Month) ticketgen.Deutschlandticket {
	ticket := ticketgen.NewDeutschlandticket(vdv.EntitlementID{KVP: 901, Number: number}, month)
	ticket.Product, ticket.Holder.FirstName = vdv.ProductID{PV: 70, Number: 9999}, fmt.Sprint("Kim", number)
	return ticket
}

func scanOf(payload []byte, moment, terminal, place string) string {
	return fmt.Sprintf(`{"type":"scan","operator":950,"terminal":%q,"time":%q,"payload":%q,%s}`, terminal, at(moment), base64.StdEncoding.EncodeToString(payload), place)
}

func scan(key *ticketgen.Key, ticket ticketgen.Deutschlandticket, moment, terminal, place string) string {
	return scanOf(must(key.Deutschlandticket(ticket)), moment, terminal, place)
}

// stamped is a ticket's issuance, and its scan from a phone whose stamp is of noon on a day.
func stamped(number uint32, day int, moment, terminal string) []string {
	payload := must(goodKey.DOSIPAS(pass(number, november).FCB(goodKey.Provider), phoneKey, berlin.Date(2026, time.November, day, 12, 0, 0)))
	return []string{issuance(fmt.Sprint("901:", number)), scanOf(payload, moment, terminal, cologne)}
}

func barcodeStories() map[string]story {
	const october = `"time":"2026-09-25T10:00:00","valid_from":"2026-10-01T00:00:00","valid_until":"2026-11-01T03:00:00"`
	forger, unknown := ticketgen.NewKey(ticketgen.DSA2048, 9901, "00002"), ticketgen.NewKey(ticketgen.ECDSAP256, 9909, "00001")
	otherHolder, signedAgain, sample := pass(5004, november), pass(5005, november), pass(5007, november)
	otherHolder.Holder.LastName, signedAgain.IssuedAt, sample.Specimen = "Anders", signedAgain.IssuedAt.Add(time.Hour), true
	afterFailure, lapsed, shownEarly := pass(5011, november), pass(5010, november-1), pass(5014, november)
	afterFailure.IssuedAt, shownEarly.IssuedAt = berlin.Date(2026, time.November, 3, 8, 20, 0), berlin.Date(2026, time.November, 5, 9, 0, 0)
	lapsed.Holder, lapsed.Product.PV = afterFailure.Holder, 102
	dear := pass(5016, november)
	dear.Product = vdv.ProductID{PV: 102, Number: 9998}
	bound := vdvgen.Deutschlandticket(vdv.EntitlementID{KVP: 901, Number: 5022}, 70, november, vdv.Passenger{Name: "Erika#Mustermann"})
	bound.Data.DeviceID = vdvgen.NewDevice(1, motics.P256).ID()
	moved := must(vdvgen.NewDevice(2, motics.P256).Wrap(must(pki().NewSAM(901, 77).Barcode(bound)), berlin.Date(2026, time.November, 3, 8, 0, 0)))
	damaged := must(goodKey.Deutschlandticket(pass(5017, november)))
	copy(damaged[len(damaged)-40:], "????????")

	return map[string]story{
		"a forgery, its records, and the ticket whose number it shows": fraudulent("forged invalid_signature uic:9901:2",
			issuance("901:5001"), scan(goodKey, pass(5001, november), "02 08:00", "t1", cologne), scan(forger, pass(5001, november), "02 08:10", "t2", munich),
			card("901:5001", "02 08:10:01", "t2", `"type":"TXESTBER"`, munich),
			card("901:5001", "02 08:10:02", "t2", `"type":"TXESTBER"`, `"ticket":"uic:9901:`+pass(5001, november).ID+`"`)).saying("claimed_product:70:9999"),
		"a damaged scan":   honest(scanOf(damaged, "02 08:00", "t3", cologne)),
		"an unknown key":   honest(scan(unknown, pass(5001, november), "02 08:20", "t4", munich), scan(unknown, pass(5002, november), "02 08:20", "t4", munich)),
		"a revoked key":    fraudulent("revoked_key revoked uic:9901:2", scan(leakedKey, pass(5009, november), "20 08:00", "t5", cologne)),
		"a specimen":       fraudulent("specimen specimen vdv:901:5007", scan(goodKey, sample, "02 08:00", "t6", cologne)),
		"no sale at all":   fraudulent("never_issued no_issuance vdv:901:5003", scan(goodKey, pass(5003, november), "02 08:00", "t7", cologne)).saying("loss_price_cents:6300"),
		"sold as its twin": honest(issuance("901:5008", `"ticket":"uic:9901:`+pass(5008, november).ID+`"`), scan(goodKey, pass(5008, november), "02 08:00", "t8", cologne)),
		"two holders": fraudulent("conflicting_ticket contents vdv:901:5004",
			issuance("901:5004"), scan(goodKey, pass(5004, november), "02 08:00", "t9", cologne), scan(goodKey, otherHolder, "04 08:00", "t9", cologne)).saying("differs_in:holder"),
		"signed again": honest(issuance("901:5005"), scan(goodKey, pass(5005, november), "02 08:00", "t10", cologne), scan(goodKey, signedAgain, "04 08:00", "t10", cologne)),
		"renewed": honest(issuance("901:5006", october), issuance("901:5006"),
			scan(goodKey, pass(5006, november-1), "2026-10-30T08:00:00", "t11", cologne), scan(goodKey, pass(5006, november), "02 08:00", "t11", cologne)),
		"sold for a week": fraudulent("conflicting_ticket validity vdv:901:5015", issuance("901:5015", `"valid_until":"2026-11-08T03:00:00"`),
			scan(goodKey, pass(5015, november), "02 08:00", "t12", cologne)).saying("sold_ends_at:2026-11-08 03:00:00"),
		"sold at half price": fraudulent("conflicting_ticket price vdv:901:5016", issuance("901:5016", `"price_cents":3150,"product":"102:9998"`),
			scan(goodKey, dear, "02 08:00", "t13", cologne)).saying("sold_cents:3150"),
		"a new ticket after a lapsed one": fraudulent("issued_after_control after_failure vdv:901:5011",
			issuance("901:5010", october, `"product":"102:9999"`), scan(goodKey, lapsed, "03 08:00", "t14", cologne),
			issuance("901:5011", timed("03 08:20")), scan(goodKey, afterFailure, "04 08:00", "t14", cologne)).saying("minutes:20"),
		"refused by a clock at which it is not signed yet": honest(issuance("901:5014", timed("05 09:00")),
			strings.Replace(scan(goodKey, shownEarly, "05 08:10", "t15", cologne), "{", `{"accepted":false,`, 1),
			card("901:5014", "05 08:10:01", "t15", `"type":"TXESTBER","accepted":false`)),
		"a key outside the trust set": fraudulent("forged untrusted_key uic:9907:1", scan(outsiderKey, pass(5023, november), "02 08:00", "t19", cologne)),
		"on another phone":            fraudulent("motics_copy other_device vdv:901:5022", issuance("901:5022"), scanOf(moved, "03 08:00", "t20", cologne)),
		"a live stamp":                honest(stamped(5020, 3, "03 12:01", "t16")...),
		"a stamp an hour old":         doubtful("motics_copy stale vdv:901:5024", "change of the clocks", stamped(5024, 3, "03 13:00", "t21")...),
		"a screenshot":                fraudulent("motics_copy stale vdv:901:5021", stamped(5021, 3, "04 08:00", "t17")...).saying("stamped_at:2026-11-03 12:00:00"),
		// Each of its two sellers hides too few to be named.
		"a key that signed more than was reported": fraudulent("unreported_sales key uic:9906:1", times(10, func(i int) []string {
			ticket := ticketgen.NewDeutschlandticket(vdv.EntitlementID{KVP: vdv.Org(906 + i%2), Number: uint32(1 + i)}, november)
			ticket.Product = vdv.ProductID{PV: 70, Number: 9999}
			return []string{scan(sharedKey, ticket, later("02 08:00", 600*i), "t18", cologne)}
		})...).saying("reported:4"),
	}
}

func each(n int, format string, first int) []string {
	return times(n, func(i int) []string { return []string{fmt.Sprintf(format, first+i)} })
}

func witnessStories() map[string]story {
	falls := func(first int, terminal string) []string {
		return times(6, func(i int) []string {
			ticket := fmt.Sprint("901:", first+i)
			return []string{issuance(ticket), card(ticket, later("10 07:00", 600*i), terminal, counter(9)), card(ticket, later("10 17:00", 600*i), terminal, counter(8))}
		})
	}
	copies := func(first int, far string, near func(i int) string) []string {
		return times(6, func(i int) []string {
			ticket, moment := fmt.Sprint("901:", first+i), later("06 08:00", 86400*i)
			return []string{issuance(ticket), card(ticket, moment, near(i), cologne), card(ticket, later(moment, 1200), far, munich)}
		})
	}
	return map[string]story{
		"clones at one gate": {want: each(6, "cloned_card counter_falls vdv:901:%d", 6000), events: falls(6000, "gate")},
		"counters fall at a terminal that has lost a day": {
			append(each(6, "lead cloned_card counter_falls vdv:901:%d", 6100), "terminal_anomaly wrong_clock 950/behind"),
			slices.Concat(falls(6100, "behind"), stamped(6110, 11, "10 12:00", "behind"), stamped(6111, 12, "11 12:00", "behind")),
			"the clock of terminal 950/behind is wrong",
		},
		"a far terminal contradicts many others": {
			append(each(6, "lead impossible_travel too_far vdv:901:%d", 6200), "lead terminal_anomaly wrong_clock 950/remote"),
			copies(6200, "remote", func(i int) string { return fmt.Sprint("near", i) }),
			"Terminal 950/remote contradicts",
		},
		"a wrong date would explain two cards": {
			[]string{"lead cloned_card counter_falls vdv:901:6400", "lead cloned_card counter_falls vdv:901:6401", "lead terminal_anomaly wrong_clock 950/late"},
			times(2, func(i int) []string {
				ticket := fmt.Sprint("901:", 6400+i)
				return []string{issuance(ticket), card(ticket, later("10 07:00", 60*i), "late", counter(9)), card(ticket, "10 17:00", fmt.Sprint("timely", i), counter(4))}
			}),
			"Terminal 950/late contradicts",
		},
		"two terminals contradict only each other": {
			want: each(6, "impossible_travel too_far vdv:901:%d", 6300), events: copies(6300, "south", func(int) string { return "west" }),
		},
	}
}
