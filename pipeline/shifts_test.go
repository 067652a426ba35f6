package pipeline_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"

	"kontrollwerk/internal/lab/kafkatest"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/internal/store/undo"
	"kontrollwerk/pipeline"
	"kontrollwerk/tariffs"
)

const (
	supply = `<OePVTarifDB xmlns="http://husst.de/Versorgungsdaten/3_8_0">
<Sorten><ID_Zeitraum>1</ID_Zeitraum><ID_Sorte>17</ID_Sorte><KA_ProdOrgID>70</KA_ProdOrgID><KA_ProdNr>1</KA_ProdNr></Sorten>
<Sorten><ID_Zeitraum>2</ID_Zeitraum><ID_Sorte>17</ID_Sorte><KA_ProdOrgID>70</KA_ProdOrgID><KA_ProdNr>2</KA_ProdNr></Sorten>
<Sorten><ID_Zeitraum>1</ID_Zeitraum><ID_Sorte>18</ID_Sorte><KA_ProdOrgID>70</KA_ProdOrgID><KA_ProdNr>3</KA_ProdNr></Sorten>
<Preise><ID_Zeitraum>1</ID_Zeitraum><ID_Preis>5</ID_Preis><ID_Sorte>18</ID_Sorte><ID_Preisstufe>3</ID_Preisstufe><KA_ProdOrgID>70</KA_ProdOrgID><KA_ProdNr>9999</KA_ProdNr></Preise>
<Preisstufen><ID_Zeitraum>1</ID_Zeitraum><ID_Preisstufe>3</ID_Preisstufe><BezeichnungKurz>A</BezeichnungKurz></Preisstufen>
<Linien><ID_Zeitraum>1</ID_Zeitraum><ID_Linie>42</ID_Linie><Bezeichnung>U42</Bezeichnung></Linien>
<Ortspunkte><ID_Zeitraum>1</ID_Zeitraum><ID_Ortspunkt>11</ID_Ortspunkt><Ortsnummer>501</Ortsnummer><ReferenzExtern>de:05914:2007</ReferenzExtern></Ortspunkte>
<Zeitraeume><ID_Zeitraum>1</ID_Zeitraum><ZeitraumVon>2026-01-01T00:00:00+01:00</ZeitraumVon><HauptZeitraumNr>1</HauptZeitraumNr></Zeitraeume>
<Zeitraeume><ID_Zeitraum>2</ID_Zeitraum><ZeitraumVon>2027-01-01T00:00:00+01:00</ZeitraumVon><HauptZeitraumNr>2</HauptZeitraumNr></Zeitraeume>
</OePVTarifDB>`
	mandants = "kind;number;value\noperator;1;901\n"
	income   = "SELECT sum(gross_cents) FROM sales_totals"
)

func shiftSample(t *testing.T, version string) []byte {
	content, err := os.ReadFile("internal/husst/testdata/" + version + ".xml")
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func (r *rig) importNumbers(contents ...string) {
	var options importer.Options
	for _, content := range contents {
		options.Paths = append(options.Paths, writeFile(r.t, "numbers", []byte(content)))
	}
	if _, err := importer.Import(r.t.Context(), r.db, tariffs.HUSST.Importer(), options); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) expectSample() {
	r.t.Helper()
	r.expect("SELECT operator, terminal, line, stop, trip, check_mode FROM controls ORDER BY time",
		"901 1:MT:17 7 de:05914:2007 300 door 901 1:MT:17 U42 de:05914:2007 300 roving")
	r.expect("SELECT report, seller, product, price_level, vat_rate, tickets, gross_cents FROM sales_totals ORDER BY product, tickets",
		"2026-11 901 70:1 A 7 -1 -350 2026-11 901 70:1 A 7 3 1050 2026-11 901 70:9999 A 7 -1 -6300 2026-11 901 sorte 19 A 7 1 500")
	r.expect("SELECT line, trip, odometer, ons, offs FROM husst_counts ORDER BY time", "7 300 1000 10 0 7 300 3000 0 4 7 300 4500 0 6")
	// 2 of 40 and 0 of 60 vary like 34.03 passengers picked singly, for whom Wilson's interval is this.
	r.expect("SELECT month, operator, line, inspections, checked, penalty_fares, rate, round(rate_low, 4), round(rate_high, 4), penalty_fares_outside FROM evasion_rates ORDER BY line",
		`2026-11 901 7 0 0 0 \N \N \N 1 2026-11 901 U42 2 100 2 0.02 0.0027 0.1347 0`)
	r.expect("SELECT shift, mode, live, records, passed_over, missing, closed FROM husst_shifts ORDER BY shift",
		"A Echtbetrieb true 22 1 2 true B Schulungsbetrieb false 4 4 0 true")
	r.expect("SELECT day, terminal, first_missing, last_missing FROM husst_gaps", "2026-11-03 1:MT:17 14 15")
	r.expect("SELECT kind, number, records, cents FROM husst_unmapped ORDER BY kind", "line 7 5 0 product 19 1 500 stop_number 502 2 0")
}

func TestShiftsFromFiles(t *testing.T) {
	testenv.Slow(t, "loads many files")
	t.Parallel()
	r := newRig(t)
	var archive bytes.Buffer
	zipped := zip.NewWriter(&archive)
	for name, content := range map[string][]byte{"a/old.xml": shiftSample(t, "2_24"), "LIESMICH": []byte("text")} {
		member, _ := zipped.Create(name)
		_, _ = member.Write(content)
	}
	_ = zipped.Close()
	files := pipeline.Files{Paths: []string{writeFile(t, "old.zip", archive.Bytes())}}
	if _, err := r.open().RunFiles(t.Context(), files); !strings.Contains(fmt.Sprint(err), "a/old.xml: line 6: the Mandant 1 is no org id") {
		t.Errorf("without an operator: %v", err)
	}
	r.importNumbers(supply)
	p := r.open()
	files.Table.Set = map[string]string{"operator": "901"}
	r.expectCounts("19 19 0 0")(p.RunFiles(t.Context(), files))
	r.expectSample()
	r.expectCounts("19 0 19 0")(p.RunFiles(t.Context(), files))
	files.Paths = []string{writeFile(t, "new.xml", shiftSample(t, "3_8_0"))}
	r.expectCounts("19 0 19 0")(p.RunFiles(t.Context(), files))
	r.expectAccounts("38 19 19 0 0")

	files.Paths, files.Correct = []string{writeFile(t, "fix.xml", bytes.Replace(shiftSample(t, "2_24"), []byte(`"500"`), []byte(`"700"`), 1))}, true
	if counts, err := p.RunFiles(t.Context(), files); err != nil || counts.Replaced != 1 {
		t.Errorf("a correction: %+v, %v", counts, err)
	}
	r.expect(income, "-4900")
	withdraw := func(name string) {
		if _, err := undo.Withdraw(t.Context(), r.db, name, undo.Options{}); err != nil {
			t.Fatal(err)
		}
	}
	withdraw("fix.xml")
	r.expect("SELECT action, kind, events, removed FROM event_changes ORDER BY changed_at", "correct sale 1 0 undo sale 1 0")
	withdraw("old.zip")
	r.expect("SELECT sum(stored), sum(duplicate) FROM deliveries", "19 0")
	r.expectSample()
	r.expectAccounts("19 19 0 0 0")
	withdraw("new.xml")
	r.expect("SELECT count() FROM husst_records", "0")
}

func TestShiftsFromKafka(t *testing.T) {
	t.Parallel()
	r, broker := newRig(t), kafkatest.StartFake(t, kfake.SeedTopics(1, topic, "dead"))
	whole := shiftSample(t, "3_8_0")
	faulty := bytes.Replace(whole, []byte(">500<"), []byte(">5,00<"), 1)
	kafkatest.Produce(t, broker.Client(t), topic, whole, whole[:350], returns(0, 1)[0])
	settings := kafkaSettings(broker.Broker, "group")
	settings.DeadLetterTopic = "dead"
	r.expectCounts("3 1 0 2")(r.consume(settings))
	r.importNumbers(supply, mandants)
	r.expectCounts("21 20 0 1")(r.open().ReplayRejects(t.Context()))
	kafkatest.Produce(t, broker.Client(t), topic, faulty)
	r.expectCounts("20 1 18 1")(r.consume(settings))
	r.expectCounts("0 0 0 0")(r.consume(settings))
	r.expectSample()
	r.expect("SELECT source, reason FROM rejects ORDER BY source",
		"events line 6: the XML breaks off events#3 shift A, DsNr 22: Warenkorb: Betrag is missing or no whole number")
	r.expectAccounts("42 22 18 2 0")
	letters := broker.ReadAll(t, "dead")
	for _, letter := range letters {
		if len(letter.Value) > 0 {
			t.Errorf("the dead letter %s has a value", letter.Key)
		}
	}
	if len(letters) != 3 {
		t.Errorf("%d dead letters; want 3", len(letters))
	}
}

func TestShiftsOnTheOldestServer(t *testing.T) {
	t.Parallel()
	r := rigOn(t, storetest.OpenWith(t, storetest.StartOldest(t)))
	r.importNumbers(supply, mandants)
	r.expectCounts("19 19 0 0")(r.open().RunFiles(t.Context(), pipeline.Files{Paths: []string{writeFile(t, "new.xml", shiftSample(t, "3_8_0"))}}))
	r.expectSample()
}
