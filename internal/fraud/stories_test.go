package fraud_test

import (
	"fmt"
	"slices"
)

// story is a few events, and the findings and leads that they should give.
type story struct {
	want   []string
	events []string
	// says is part of the first one's facts or doubt.
	says string
}

func fraudulent(want string, events ...string) story {
	return story{want: []string{want}, events: events}
}

func doubtful(want, doubt string, events ...string) story {
	return story{[]string{"lead " + want}, events, doubt}
}

func honest(events ...string) story { return story{events: events} }

func (s story) saying(text string) story { return story{s.want, s.events, text} }

func (s story) and(more ...string) story { return story{slices.Concat(s.want, more), s.events, s.says} }

const (
	subscription = `"price_cents":null,"monthly_price_cents":6300,"valid_from":"2026-10-01T00:00:00","valid_until":"2029-01-01T03:00:00","time":"2026-09-20T10:00:00"`
	single       = `"product":"70:1001"`
	blockList    = "ticket\nvdv:901:601\nvdv:901:602\nvdv:901:603\n"
	stopList     = "stop,lat,lon\nde:05315:1,50.9430,6.9589\nde:09162:1,48.1402,11.5583\nde:05913:1,51.5177,7.4593\n" +
		"de:05315:2,50.95,6.96\nde:05315:3,50.96,6.96\nde:05913:2,51.52,7.46\nde:05913:3,51.53,7.46\nde:05913:4,51.9,8.9\n"
	salesTotals = "month,seller,product,count,gross\n2026-11,903,70:9999,3,189\n2026-11,904,70:9999,12,756\n2026-07,905,70:9999,5,315\n2026-11,906,70:9999,2,126\n2026-11,907,70:9999,2,126\n2026-10,908,70:9999,1,63\n"
)

// The newest event is of 20 November, and the block list of the 5th.
var stories = map[string]story{
	"the newest event":             honest(issuance("901:100"), card("901:100", "20 11:00", "soon"), card("901:100", "20 12:00", "now")),
	"a clock in a far year":        fraudulent("terminal_anomaly wrong_clock 950/far", card("901:100", "2099-01-01T00:00:00", "far")),
	"a card without an issuance":   fraudulent("never_issued no_issuance vdv:901:101", card("901:101", "02 08:00", "a1"), card("901:101", "19 08:00", "a1")),
	"within the grace period":      honest(card("901:102", "18 08:00", "a2")),
	"a card from before the feed":  honest(card("901:99", "02 08:00", "a3")),
	"an issuance of long ago":      honest(issuance("901:103", `"time":"2026-01-01T00:00:00","valid_from":"2026-01-01T00:00:00","valid_until":"2026-01-31T23:59:59"`), card("901:103", "02 08:00", "a4")),
	"a refused record of a number": honest(card("901:104", "02 08:00", "a5", `"type":"TXESTBER","accepted":false`)),
	"a seller that says nothing":   fraudulent("silent_seller never_reported 902", card("902:1", "02 08:00", "b1"), card("902:2", "03 08:00", "b1")),
	"more seen than sold":          fraudulent("unreported_sales seller 903", times(12, func(i int) []string { return []string{card(fmt.Sprint("903:", i+1), later("02 08:00", 3600*i), "b2")} })...),
	"as many seen as sold":         honest(times(12, func(i int) []string { return []string{card(fmt.Sprint("904:", i+1), later("02 08:00", 3600*i), "b3")} })...),

	"Cologne and Munich":       fraudulent("impossible_travel too_far vdv:901:201", issuance("901:201"), card("901:201", "03 08:00", "c1", cologne), card("901:201", "03 08:40", "c2", munich)).saying("km:45"),
	"by stops, about midnight": fraudulent("impossible_travel too_far vdv:901:202", issuance("901:202"), card("901:202", "03 23:50", "c3", `"stop":"de:05315:1"`), card("901:202", "04 00:10", "c4", `"stop":"de:09162:1"`)),
	"a fast train":             honest(issuance("901:203"), card("901:203", "03 08:00", "c5", cologne), card("901:203", "03 08:55", "c6", frankfurt)),
	"clocks minutes apart":     doubtful("impossible_travel too_far vdv:901:204", "is imprecise", issuance("901:204"), card("901:204", "03 08:00", "c7", cologne), card("901:204", "03 08:01", "c8", duesseldorf)),
	"swapped coordinates":      honest(issuance("901:205"), card("901:205", "03 08:00", "c9", cologne), card("901:205", "03 08:10", "c10", `"lat":6.9589,"lon":50.9430`)),
	"where the check began":    doubtful("impossible_travel too_far vdv:901:206", "may have named the stop", issuance("901:206"), card("901:206", "03 08:00", "c11", `"stop":"de:05315:1"`), card("901:206", "03 08:02", "c12", `"stop":"de:05913:1"`)),
	"town buses in two towns": fraudulent("impossible_travel too_far vdv:901:208", slices.Concat(
		busStops(220, "c15", "05315"), busStops(230, "c16", "05913"), []string{issuance("901:208"),
			card("901:208", "03 08:00", "c15", `"line":"05315","stop":"de:05315:1"`), card("901:208", "03 08:02", "c16", `"line":"05913","stop":"de:05913:1"`)})...),
	"a town bus that has waited at its stop": fraudulent("impossible_travel too_far vdv:901:209", slices.Concat(
		crowd(240, 1, func(int) string { return "03 08:40" }, "c15", `"line":"05315","stop":"de:05315:1"`), []string{issuance("901:209"),
			card("901:209", "03 09:00", "c15", `"line":"05315","stop":"de:05315:1"`), card("901:209", "03 09:02", "c16", `"line":"05913","stop":"de:05913:1"`)})...),
	"a stop far from its line": doubtful("impossible_travel too_far vdv:901:250", "The stop at 51.9000 8.9000 lies far", issuance("901:250"),
		card("901:250", "04 08:00", "c16", `"line":"05913","stop":"de:05913:4"`), card("901:250", "04 08:02", "c17", `"stop":"de:05913:2"`)),
	"a train's check that has just begun": fraudulent("impossible_travel too_far vdv:901:251", trainCheck(251, "c18", "05 07:59")...),
	"a train's check that began long ago": doubtful("impossible_travel too_far vdv:901:255", "Terminal 950/c19 may have named", trainCheck(255, "c19", "05 07:40")...),
	"a stray position": doubtful("impossible_travel too_far vdv:901:207", "950/c13 was far from this position", append(times(4, func(i int) []string {
		ticket := fmt.Sprint("901:21", i)
		return []string{issuance(ticket), card(ticket, later("03 08:08", 70*i), "c13", cologne)}
	}), issuance("901:207"), card("901:207", "03 08:00", "c14", cologne), card("901:207", "03 08:10", "c13", munich))...),

	"a counter repeats":          fraudulent("cloned_card counter_repeats vdv:901:301", issuance("901:301"), card("901:301", "02 08:00", "d1", counter(7)), card("901:301", "04 08:00", "d2", counter(7))),
	"a counter falls":            fraudulent("cloned_card counter_falls vdv:901:302", issuance("901:302", subscription), card("901:302", "2026-10-30T08:00:00", "d3", counter(40)), card("901:302", "02 08:00", "d4", counter(12))),
	"a counter wraps":            honest(issuance("901:303"), card("901:303", "02 08:00", "d5", counter(65535)), card("901:303", "03 08:00", "d5", counter(1))),
	"one clock set back":         doubtful("cloned_card counter_falls vdv:901:310", "Neighbouring counts", issuance("901:310"), card("901:310", "02 08:00", "d20", counter(8)), card("901:310", "02 08:20", "d20", counter(6))),
	"two counts change places":   honest(issuance("901:304"), card("901:304", "02 08:00", "d6", counter(6)), card("901:304", "02 08:03", "d7", counter(5))),
	"one record under two types": honest(issuance("901:305"), card("901:305", "02 08:00", "d8", counter(3)), card("901:305", "02 08:00", "d8", counter(3), `"type":"TXEMBER"`)),
	"a card issued again": honest(issuance("901:306"), card("901:306", "02 08:00", "d9", counter(30)),
		issuance("901:306", timed("10 09:00"), `"valid_from":"2026-11-10T00:00:00"`), card("901:306", "12 08:00", "d9", counter(2))),

	"another product than issued": fraudulent("conflicting_ticket product vdv:901:401", issuance("901:401", single), card("901:401", "02 08:00", "e1")).saying("sold_product:70:1001"),
	"renewed as another product": honest(issuance("901:402", single, `"valid_from":"2026-10-01T00:00:00","valid_until":"2026-11-01T03:00:00"`),
		issuance("901:402"), card("901:402", "02 08:00", "e2")),

	"many sales under a placeholder": honest(append(times(101, func(i int) []string {
		return []string{issuance("901:499", single, timed(later("02 08:10", 60*i)), fmt.Sprintf(`"valid_from":%q`, later("02 07:00", 60*i)))}
	}), card("901:499", "02 08:00", "e3"))...),

	"a seller whose report is not due": honest(card("908:1", "10 08:00", "b5")),
	"a seller that has stopped":        fraudulent("silent_seller stopped 905", card("905:1", "2026-10-10T08:00:00", "b4"), card("905:1", "2026-10-12T08:00:00", "b4")),
	"an operator without a list": fraudulent("blocked_accepted operator 953", times(3, func(i int) []string {
		return []string{card("901:603", later("13 08:00", 600*i), fmt.Sprint("g", i), `"operator":953,"accepted":true`)}
	})...).saying("accepting_terminals:3"),
	"a gap while the year was wrong": doubtful("counter_anomaly gap 14", "950/far has reported controls in a wrong year", append(times(12, func(i int) []string {
		return []string{card("901:831", later("02 08:00", 7200*i), "far", fmt.Sprintf(`"sam":14,"sam_sequence":%d`, 1+i+i/6*3))}
	}), issuance("901:831"))...),

	"used after its return":        fraudulent("used_after_return returned vdv:901:501", issuance("901:501"), returned("901:501", "05 10:00"), card("901:501", "06 08:00", "f1")),
	"used before its return":       honest(issuance("901:502"), card("901:502", "04 08:00", "f2"), returned("901:502", "05 10:00")),
	"a subscription's last month":  honest(issuance("901:503", subscription), returned("901:503", "05 10:00"), card("901:503", "15 08:00", "f3")),
	"after a subscription's end":   fraudulent("used_after_return returned vdv:901:504", issuance("901:504", subscription), returned("901:504", "2026-10-10T10:00:00"), card("901:504", "02 08:00", "f4")),
	"returned and bought again":    honest(issuance("901:505"), returned("901:505", "05 10:00"), issuance("901:505", timed("08 07:00"), `"valid_from":"2026-11-08T00:00:00"`), card("901:505", "09 08:00", "f5")),
	"listed and refused":           fraudulent("used_after_block listed vdv:901:601", issuance("901:601"), card("901:601", "10 08:00", "g1", `"accepted":false`), card("901:601", "05 12:00", "g2", `"accepted":true`)),
	"used before it was listed":    honest(issuance("901:602"), card("901:602", "04 08:00", "g3", `"accepted":true`)),
	"accepted after a day's list":  fraudulent("blocked_accepted terminal 950/g5", card("901:603", "06 06:00", "g5", `"accepted":true`)),
	"listed":                       fraudulent("used_after_block listed vdv:901:603", issuance("901:603")),
	"accepted long after the list": fraudulent("blocked_accepted terminal 950/g4", card("901:603", "12 08:00", "g4", `"accepted":true`)),

	"bought after a refusal":   fraudulent("issued_after_control after_failure vdv:901:701", card("901:701", "03 08:00", "h1", `"accepted":false`), issuance("901:701", timed("03 08:03"))),
	"bought after its control": fraudulent("issued_after_control after_control vdv:901:702", card("901:702", "03 08:00", "h2"), issuance("901:702", timed("03 08:30"))),
	"bought before boarding": honest(issuance("901:703", timed("03 07:58")), issuance("901:704"),
		card("901:704", "03 08:00", "h3", `"trip":"1"`), card("901:703", "03 08:04", "h3", `"trip":"1"`)),
	"bought with the inspector aboard": fraudulent("issued_after_control during_check vdv:901:705", issuance("901:705", timed("03 08:03")), issuance("901:706"),
		card("901:706", "03 08:00", "h4", `"trip":"2"`), card("901:705", "03 08:04", "h4", `"trip":"2"`)),
	"bought between two stops, and scanned five minutes later": fraudulent("issued_after_control during_check vdv:901:708", append(trips(3000, "h6", 10),
		issuance("901:708", timed("03 08:02")), card("901:708", "03 08:07", "h6", `"trip":"0","stop":"b"`))...).saying("check_began_at:2026-11-03 08:00:00"),
	"bought before the next stop": doubtful("issued_after_control during_check vdv:901:709", "bought at a stop", append(trips(3100, "h7", 60),
		issuance("901:709", timed("03 08:02")), card("901:709", later("03 08:02", 25), "h7", `"trip":"0","stop":"c"`))...),
	"bought before a check-in": honest(append(crowd(3200, 1, func(int) string { return "03 08:00" }, "h8", `"trip":"1","transaction_type":2`),
		issuance("901:710", timed("03 08:02")), card("901:710", "03 08:03", "h8", `"trip":"1","transaction_type":2`))...),
	"next month's ticket": honest(issuance("901:707"), card("901:707", "18 08:00", "h5"),
		issuance("901:707", timed("18 09:00"), `"valid_from":"2026-12-01T00:00:00","valid_until":"2027-01-01T03:00:00"`)),

	"a test organisation's card": fraudulent("specimen test_ticket vdv:32838:1", card("32838:1", "02 08:00", "i1", cologne), card("32838:1", "02 08:10", "i2", munich)),
	"without its container": fraudulent("motics_copy no_container vdv:901:801", issuance("901:801"),
		card("901:801", "02 08:00", "i3", `"type":"TXESTBER","transaction_type":41`), card("901:801", "03 08:00", "i3", `"type":"TXESTBER","transaction_type":27`)),

	"a SAM's number twice": fraudulent("counter_anomaly repeat 11", issuance("901:811"), issuance("901:812"),
		card("901:811", "02 08:00", "j1", `"sam":11,"sam_sequence":5`), card("901:812", "03 08:00", "j2", `"sam":11,"sam_sequence":5`)),
	"a gap in a SAM's sales": fraudulent("counter_anomaly gap 12", times(10, func(i int) []string {
		return []string{issuance(fmt.Sprint("901:82", i), timed(later("01 08:00", 600*i)), fmt.Sprintf(`"sam":12,"sam_sequence":%d`, 1+i+i/5*20))}
	})...).saying("missing_count:20 missing_numbers:6-25"),
	"some of a SAM's controls": honest(append(times(5, func(i int) []string {
		return []string{card("901:830", later("02 08:00", 86400*i), "j3", fmt.Sprintf(`"sam":13,"sam_sequence":%d`, 1+40*i))}
	}), issuance("901:830"))...),

	"two scans a second": fraudulent("terminal_anomaly too_fast 950/k1", crowd(1000, 30, func(i int) string { return later("02 08:00", i/2) }, "k1")...),
	"a school bus":       honest(crowd(1100, 30, func(i int) string { return later("02 08:00", 3*i) }, "k2")...),
	"a set, over and over": fraudulent("terminal_anomaly replay 950/k3", times(4, func(round int) []string {
		return crowd(1200, 10, func(i int) string { return later("02 08:00", 3600*round+20*i) }, "k3")
	})...),
	"a set, replayed far from one of its holders": fraudulent("terminal_anomaly replay 950/k5", append(times(4, func(round int) []string {
		return crowd(1400, 10, func(i int) string { return later("02 08:00", 3600*round+20*i) }, "k5", cologne)
	}), card("901:1400", "02 11:10", "k6", munich))...).and("lead impossible_travel too_far vdv:901:1400"),
	"there and back": honest(times(2, func(round int) []string {
		return crowd(1300, 10, func(i int) string { return later("02 08:00", 30000*round+20*i) }, "k4")
	})...),
	"few Deutschlandtickets": fraudulent("terminal_anomaly product_mix 952/m0", times(4, func(terminal int) []string {
		moment, name, singles := func(i int) string { return later("03 08:00", 120*i) }, fmt.Sprint("m", terminal), []int{32, 8, 12, 8}[terminal]
		return slices.Concat(crowd(4000+100*terminal, singles, moment, name, `"operator":952`, single),
			crowd(4000+100*terminal+singles, 80-singles, func(i int) string { return moment(i + singles) }, name, `"operator":952`))
	})...),
	"only Deutschlandtickets": fraudulent("terminal_anomaly product_mix 951/l0", times(4, func(terminal int) []string {
		moment, name := func(i int) string { return later("03 08:00", 120*i) }, fmt.Sprint("l", terminal)
		lines := crowd(2000+100*terminal, 15, moment, name, `"operator":951`)
		if terminal == 0 {
			return slices.Concat(lines, crowd(2050, 15, func(i int) string { return moment(i + 15) }, name, `"operator":951`))
		}
		return slices.Concat(lines, crowd(2050+100*terminal, 15, func(i int) string { return moment(i + 15) }, name, `"operator":951`, single))
	})...),
}

// busStops is a control at each of a town's three stops, on the town's line.
func busStops(first int, terminal, town string) []string {
	return times(3, func(i int) []string {
		return crowd(first+i, 1, func(int) string { return later("03 12:00", 120*i) }, terminal, fmt.Sprintf(`"line":%q,"stop":"de:%[1]s:%d"`, town, i+1))
	})
}

// trainCheck names Cologne from its first two scans until 08:00 on the 5th. The ticket
// scanned then is in Dortmund, 73 km away, two minutes later.
func trainCheck(number int, terminal, began string) []string {
	const onTrain = `"line":"RE1","trip":"7","stop":"de:05315:1"`
	ticket := fmt.Sprint("901:", number)
	return append(crowd(number+1, 2, func(i int) string { return later(began, 20*i) }, terminal, onTrain),
		issuance(ticket), card(ticket, "05 08:00", terminal, onTrain), card(ticket, "05 08:02", terminal+"b", `"lat":51.5177,"lon":7.4593`))
}

// trips is four hourly trips, each with a control at stop a and, so many seconds later, one at stop b.
func trips(first int, terminal string, pause int) []string {
	return times(8, func(i int) []string {
		return crowd(first+i, 1, func(int) string { return later("03 08:00", i/2*3600+i%2*pause) }, terminal, fmt.Sprintf(`"trip":"%d","stop":"%c"`, i/2, 'a'+i%2))
	})
}

// crowd is so many issued cards, each checked once.
func crowd(first, size int, moment func(i int) string, terminal string, more ...string) []string {
	return times(size, func(i int) []string {
		ticket := fmt.Sprint("901:", first+i)
		product := slices.DeleteFunc(slices.Clone(more), func(field string) bool { return field != single })
		return []string{issuance(ticket, product...), card(ticket, moment(i), terminal, more...)}
	})
}
