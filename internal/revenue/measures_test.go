package revenue

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
	"github.com/google/uuid"
	"github.com/spf13/pflag"

	"kontrollwerk/internal/revenue/counts"
	"kontrollwerk/internal/revenue/keys"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/schemas/model"
)

func TestMeasures(t *testing.T) {
	w := newWorld(t)
	for name, test := range map[string]func(world){
		"shares are mixed and converted by a survey": mixingMeasures,
		"both kinds of check give a ratio":           checkingBothWays,
		"trip chaining gives a ratio":                chainingTrips,
		"each room goes by its own rides":            sharingEachRoom,
		"a table's most specific key holds":          sharingByTable,
		"a line has spellings and a dated payee":     spellingLines,
	} {
		t.Run(name, func(t *testing.T) { test(w.emptied(t)) })
	}
}

// sighting is n controls, each of its own ticket. By default they are valid, and of product 70:1.
type sighting struct {
	n                                           int
	operator, room                              uint32
	line, tickets, product, level, stop, moment string
	door, barcode                               bool
}

func (w world) see(sightings ...sighting) {
	w.Helper()
	columns := strings.Fields("event_id type has_payload time operator line trip stop ticket product room price_level transaction_type verdict write_id")
	writeID := rand.Uint64()
	w.must(w.db.Insert(w.Context(), "control_rows", columns, func(batch driver.Batch) (err error) {
		for _, s := range sightings {
			transaction := map[bool]uint8{true: 2, false: 27}[s.door]
			for i := range s.n {
				err = cmp.Or(err, batch.Append(uuid.New(), "TXEBER", s.barcode, at("2025-11-"+cmp.Or(s.moment, "03 08:00")), s.operator, cmp.Or(s.line, "A"),
					fmt.Sprint(s, i), s.stop, fmt.Sprint(cmp.Or(s.tickets, fmt.Sprint(s)), i), cmp.Or(s.product, "70:1"), s.room, s.level, &transaction, "valid", writeID))
			}
		}
		return err
	}))
}

// roomSale is n issuances of product 70:1 by seller 9.
type roomSale struct {
	n                            int
	tickets, level, product, day string
	room                         uint32
	cents                        int64
}

func (w world) sellRooms(sales ...roomSale) {
	w.Helper()
	columns := strings.Fields("time ticket product seller valid_from valid_until price_cents room price_level")
	w.must(w.db.Insert(w.Context(), "issuance_rows", columns, func(batch driver.Batch) (err error) {
		for _, s := range sales {
			from := at("2025-11-" + cmp.Or(s.day, "01"))
			for i := range max(1, s.n) {
				err = cmp.Or(err, batch.Append(from, fmt.Sprint(cmp.Or(s.tickets, fmt.Sprint(s)), i), cmp.Or(s.product, "70:1"), uint32(9), from, november.End(), &s.cents, s.room, s.level))
			}
		}
		return err
	}))
}

const otherProduct = "70:2"

func measuredBy(measure string) string {
	return onePool(`products: "70:1", split: {by: usage, measure: ` + measure + "}")
}

// halfAndHalf has operator 2's inspectors see the pool's ticket with every second passenger.
func (w world) halfAndHalf() {
	w.sellRooms(roomSale{cents: 100000})
	w.see(sighting{n: 40, operator: 2}, sighting{n: 40, operator: 2, product: otherProduct})
}

func mixingMeasures(w world) {
	w.halfAndHalf()
	w.see(sighting{n: 40, operator: 1}, sighting{n: 40, operator: 1, product: otherProduct})
	w.load(usage.Boardings(), "month,operator,line,boardings\n2025-11,1,A,1000\n2025-11,2,A,3000\n")
	w.wantShares(w.settle(november, measuredBy("person_km")), "unallocated=100000")

	// Boardings are 25 to 75, and person-kilometres 62.5 to 37.5.
	w.load(usage.Boardings(), "Monat;VU;Linie;Einsteiger;Pkm\n2025-11;1;A;1.000;10.000,0\n2025-11;2;A;3.000;6.000,0\n")
	s := w.settle(november, measuredBy("{boardings: 3, person_km: 7}"))
	w.wantShares(s, "1=51250 2=48750")
	w.wantWarning(s, warnNoRatio, "would move 5.49 EUR") // 30 % of 550/2050 − 500/2000
	if len(s.Advice) != 2 || s.Advice[0].More+s.Advice[1].More < 99 || s.Advice[0].MarginAfter >= s.Advice[0].Margin {
		w.Errorf("advice: %+v", s.Advice)
	}

	w.load(usage.Boardings(), "month,operator,line,boardings,person_km,check_mode,length_ratio,transfer_factor\n2025-11,1,A,1000,10000,door,1.2,\n2025-11,2,A,3000,6000,roving,1.25,2\n")
	s = w.settle(november, measuredBy("{person_km: 1}"))
	w.wantShares(s, "1=66667 2=33333") // 5000 × 1.2 to 3000
	w.equal(usage.Ratio{Value: 1.2, Source: usage.FromSurvey}, s.Strata[0].Ratios["p"])
	w.wantShares(w.settle(november, measuredBy("{boardings: 1}")), "1=45455 2=54545") // 500 to 1500 ÷ 1.25 ÷ 2
	s = w.settle(november, onePool(`products: "70:1", split: {by: usage}`))
	w.wantShares(s, "1=25000 2=75000")
	w.wantWarning(s, warnCheckMode, "Operator 2")
}

func checkingBothWays(w world) {
	w.halfAndHalf()
	w.see(sighting{n: 40, operator: 1, door: true}, sighting{n: 60, operator: 1, door: true, product: otherProduct},
		sighting{n: 60, operator: 1}, sighting{n: 40, operator: 1, product: otherProduct},
		sighting{n: 30, operator: 1, line: "B", door: true}, sighting{n: 70, operator: 1, line: "B", door: true, product: otherProduct})
	w.load(usage.Boardings(), "month,operator,line,boardings,person_km\n2025-11,1,A,1000,10000\n2025-11,1,B,1000,10000\n2025-11,2,A,3000,6000\n")
	s := w.settle(november, measuredBy("person_km"))
	w.wantShares(s, "1=77778 2=22222") // 6000 + 3000 × 1.5 to 3000
	w.equal("both 1.500 both_checks operator", fmt.Sprintf("%s %.3f %s %s", s.Strata[0].Checks, s.Strata[1].Ratios["p"].Value, s.Strata[1].Ratios["p"].Source, s.Strata[1].Ratios["p"].Scope))
	w.equal("1/A=44445 1/B=33333 2/A=22222", linesText(s))

	// Now only cards are seen at the door, and they are no sample of line A's passengers.
	w.see(sighting{n: 1, operator: 1, barcode: true})
	s = w.settle(november, measuredBy("person_km"))
	w.equal(usage.Mixed, s.Strata[0].Checks)
	w.wantWarning(s, warnNoRatio, "A (201 rides), B (100 rides)")
}

func linesText(s *Statement) string {
	var texts []string
	for _, row := range s.ByLine {
		texts = append(texts, fmt.Sprintf("%s/%s=%d", row.Receiver, row.Line, row.Cents))
	}
	return strings.Join(texts, " ")
}

// The pool's passengers ride 3 km and the others 1 km, so the pool has 75 of the trip's 100.
func chainingTrips(w world) {
	w.halfAndHalf()
	w.load(usage.Boardings(), "month,operator,line,boardings,person_km\n2025-11,2,A,1000,50\n")
	w.load(counts.Kind(), "date,operator,line,trip,stop,boardings,alightings,distance\n"+
		"2025-11-03,1,A,1,de:05913:10,500,0,0\n2025-11-03,1,A,1,de:05913:11,0,250,100\n2025-11-03,1,A,1,de:05913:12,0,0,100\n2025-11-03,1,A,1,de:05913:13,0,250,100\n")
	ride := func(tickets, product, stop, moment string) sighting {
		return sighting{n: 40, operator: 1, door: true, tickets: tickets, product: product, stop: "de:05913:" + stop, moment: moment}
	}
	w.see(ride("far", "", "10:0:1", "03 08:00"), ride("far", "", "13:0:2", "03 17:00"), ride("near", otherProduct, "10:0:1", "03 08:00"), ride("single", otherProduct, "11", "03 17:00"))
	// The others do not ride back, so the counts give the mean length.
	s := w.settle(november, measuredBy("person_km"))
	w.wantShares(s, "1=75000 2=25000")
	w.equal(usage.Ratio{Value: 1.5, Source: usage.FromChaining, Scope: usage.OwnRate}, s.Strata[0].Ratios["p"])

	w.exec("ALTER TABLE control_rows DELETE WHERE startsWith(ticket, 'single') SETTINGS mutations_sync = 2")
	w.see(ride("near", otherProduct, "11", "03 17:00"))
	s = w.settle(november, measuredBy("person_km"))
	w.wantShares(s, "1=75000 2=25000")
	w.equal(int64(160), s.Strata[0].Chained.Rides)
}

func roomsText(rows []RoomAmount) string {
	var texts []string
	for _, row := range rows {
		texts = append(texts, fmt.Sprintf("%s%d/%s/%s=%d", row.PriceLevel, row.Room, row.Basis, row.Receiver, row.Cents))
	}
	return strings.Join(texts, " ")
}

func (w world) loadKeys(content string) []string {
	w.Helper()
	kind, flags := keys.Kind(), &pflag.FlagSet{}
	kind.Flags(flags)
	w.must(flags.Set("name", "survey"))
	return w.load(kind, content)
}

// wantRecorded splits the sales again from the stored form of the evidence.
func (w world) wantRecorded(text string) {
	w.Helper()
	rules := w.scheme(text)
	s := w.settle(november, text)
	stored, err := json.Marshal(s.Proof.Evidence)
	w.must(err)
	var record split.Record
	w.must(json.Unmarshal(stored, &record))
	again, err := split.Pool(&rules.Pools[0], s.Sales, record.Evidence(rules, false))
	w.must(err)
	if !slices.EqualFunc(s.Pools[0].Leaves(), again.Leaves(), func(a, b split.Leaf) bool { return a.Receiver == b.Receiver && a.Cents == b.Cents }) {
		w.Errorf("the record gives %v, want %v", again.Leaves(), s.Pools[0].Leaves())
	}
}

func sharingEachRoom(w world) {
	w.sellRooms(roomSale{n: 40, tickets: "card", room: 1, level: "A", cents: 100}, roomSale{room: 2, level: "A", cents: 1600},
		roomSale{room: 3, level: "B", cents: 900}, roomSale{room: 4, level: "C", cents: 1300, product: otherProduct})
	// Room 1's cards name no room. Each ride stands for 10 boardings with operator 1, and 30 with operator 2.
	w.see(sighting{n: 30, operator: 1, tickets: "card"}, sighting{n: 10, operator: 2, tickets: "card", moment: "04 08:00"},
		sighting{n: 20, operator: 1, room: 2}, sighting{n: 30, operator: 2, room: 3, level: "b"})
	w.load(usage.Boardings(), "month,operator,line,boardings,person_km\n2025-11,1,A,500,500\n2025-11,2,A,1200,1200\n")
	perRoom := onePool("split: {by: usage, per: room, measure: person_km}")
	s := w.settle(november, perRoom)
	w.wantShares(s, "1=3382 2=4418")
	w.equal("A1/room/1=2000 A1/room/2=2000 A2/price_level/1=1000 A2/price_level/2=600 B3/room/2=900 C4/pool/1=382 C4/pool/2=918", roomsText(s.ByRoom))
	w.equal("A0//1=3000 A0//2=2600 B0//2=900 C0//1=382 C0//2=918", roomsText(s.ByPriceLevel()))
	w.wantWarning(s, warnBorrowedRooms, "room 70:2 (20 rides) from its price level, room 70:4 (0 rides) from the whole pool")
	w.equal("A1/room/1=2000 A2/price_level/1=1000 C4/pool/1=382", roomsText(s.ForPartner(1).ByRoom))
	w.wantRecorded(perRoom)
	w.wantShares(w.settle(november, "min_rides: 20\n"+perRoom), "1=3982 2=3818")
	w.wantShares(w.settle(november, onePool("split: {by: usage, per: price_level, then: {2: {by: seller}}}")), "1=3882 9=3918")

	w.see(sighting{n: 50, operator: 1, product: otherProduct})
	w.equal("C4/product/1=1300", roomsText(w.settle(november, onePool("split: {by: usage, per: product}")).ByRoom[6:]))

	// The key of room 1 is right, and that of room 3 has aged.
	w.load(usage.Boardings(), "month,operator,line,boardings,person_km\n2025-11,1,A,1000,1000\n")
	w.loadKeys("room,receiver,weight\n1,1,1\n1,2,1\n3,1,1\n3,2,1\n")
	aged, _ := AgedKeys(w.settle(november, onePool("split: {by: table, table: survey}")), w.settle(november, perRoom))
	aged = keep(aged, func(key AgedKey) bool { return key.Room != 0 })
	w.equal("3/1 450 0, 3/2 450 900", fmt.Sprintf("%d/%s %d %d, %d/%s %d %d", aged[0].Room, aged[0].Receiver, aged[0].ByKey, aged[0].Cents, aged[1].Room, aged[1].Receiver, aged[1].ByKey, aged[1].Cents))
}

func sharingByTable(w world) {
	w.sellRooms(roomSale{room: 1, level: "A", cents: 1000}, roomSale{room: 1, level: "A", cents: 200, day: "16"}, roomSale{room: 2, level: "A", cents: 30},
		roomSale{room: 3, level: "B", cents: 4}, roomSale{room: 4, product: otherProduct, cents: 50000}, roomSale{room: 1, product: "77:1", cents: 600000})
	byTable := func(more string) string { return onePool("split: {by: table, table: survey" + more + "}") }
	w.wantError(november, byTable(""), `no key table is named "survey"`)
	w.loadKeys(`PV;Raum;Preisstufe;Produkt;gültig ab;gültig bis;Empfänger;Anteil
70;1;;;;15.11.2025;1;12,5 %
70;1;;;;15.11.2025;2;87,5 %
70;1;;;16.11.2025;;3;1
;;a;1;;;4;1
;;;70:1;;;Kreis;1
70;;;;;;5;1
`)
	s := w.settle(november, byTable(""))
	w.wantShares(s, "1=125 2=875 3=200 4=30 5=50000 Kreis=4 unallocated=600000")
	w.wantWarning(s, warnNoKey, "room 77:1 (6000.00 EUR)")
	withFallback := byTable(", fallback: {by: seller}, hold_back: {percent: 50}, then: {Kreis: {by: key, shares: {1: 1}}}")
	s = w.settle(november, withFallback)
	w.wantShares(s, "1=65 2=437 3=100 4=15 5=25000 9=300000 balance=325617")
	var sum model.Cents
	for _, row := range s.ByRoom {
		sum += row.Cents
	}
	w.equal(s.Cents, sum)
	w.wantRecorded(withFallback)

	if warnings := w.loadKeys("pv,room,valid_from,receiver,weight\n70,1,2025-11-10,1,1\n"); len(warnings) == 0 || !strings.Contains(warnings[0], "tie") {
		w.Errorf("got %q", warnings)
	}
	w.wantError(november, byTable(""), "two keys tie on 2025-11-16")
}

func spellingLines(w world) {
	w.sellRooms(roomSale{cents: 30000})
	w.see(sighting{n: 5, operator: 901, line: "U 42"}, sighting{n: 5, operator: 901, line: "u42"}, sighting{n: 5, operator: 902})
	warnings := w.load(usage.Boardings(), "Monat;VU;Linie;Fahrt;Einsteiger\n2025-11;901;U42;1;10\n2025-11;901;U42;2;60\n2025-11;901;U42;3;80\n2025-11;901;U42;3;80\n2025-11;902;A;1;150\n")
	if len(warnings) != 1 || !strings.HasPrefix(warnings[0], "5: duplicate") {
		w.Errorf("got %q", warnings)
	}
	plain := onePool("split: {by: usage}")
	s := w.settle(november, plain)
	w.equal([]string{"901/U42=10/10/0", "902/A=5/5/0"}, ridesText(s))
	w.equal(int64(150), s.Strata[0].Boardings)

	w.load(register.Lines(), "operator,line,aliases,partner,valid_from\n901,Stadtbahn,U42,903,2025-11-21\n")
	s = w.settle(november, plain)
	w.equal("901/Stadtbahn=10000 902/A=15000 903/Stadtbahn=5000", linesText(s))
	w.equal(1, len(s.ForPartner(903).Strata))

	w.see(sighting{n: 2, operator: 901, line: "another"})
	explanation, err := s.Explain("903", "")
	w.must(err)
	events, err := explanation.Events(w.Context(), w.db, 0, 100)
	w.must(err)
	if controls := rowsText(events[1]); len(events[1].Rows) != 10 || strings.Count(controls, "|U 42|") != 5 || strings.Count(controls, "|u42|") != 5 {
		w.Errorf("the controls behind the payee's amount are\n%s", controls)
	}
}

func TestMeasuresOfASchemeAreChecked(t *testing.T) {
	for rule, want := range map[string]string{
		"{by: usage, measure: {boardings: 0}}": "must have a weight above zero",
		"{by: usage, measure: {km: 1}}":        `unknown field "km"`,
		"{by: usage, per: line}":               "want room or price_level or product",
		"{by: ticket, per: room}":              "a split by ticket has no per",
		"{by: table}":                          "needs the name of its table",
	} {
		if _, err := scheme.Parse("scheme", onePool("split: "+rule)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %q", rule, err, want)
		}
	}
}
